import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { markedGenerated } from "../../src/review/generated.ts";
import { Project } from "../support/project.ts";

const NAMES = ["a", "b", "A", "ab", "a.js", ".a", "(a)", "[a]", "a b", "a+", "a|b", "{a,b}", "!a", "#a", "éa"];
const PATHS = NAMES.flatMap((name) => [name, `a/${name}`, `${name}/b`, `sub/${name}`, `sub/a/${name}/a.js`]);
const PATTERNS = [
  ...NAMES.filter((name) => name !== "a b"),
  ...[
    "*",
    "**",
    "a/",
    "a/*",
    "a/**",
    "**/a",
    "/a",
    "./a",
    "a/**/a.js",
    "a**",
    "**.js",
    "*/",
    "*/b",
    "(a)/**",
    "@(a|b)",
  ],
  ...[
    "[ab]",
    "[!a]",
    "[^a]",
    "[a-c]*",
    "\\[a\\]",
    "\\!a",
    "\\#a",
    "[attr]a",
    '"a b"',
    '"\\303\\251a"',
    '"#a"',
    "a[[:space:]]b",
  ],
];
const LINES = [
  ...PATTERNS.map((pattern) => `${pattern} linguist-generated`),
  "* linguist-generated\na* -linguist-generated\n*.js linguist-generated=true\nab !linguist-generated",
  "  a\ttext linguist-generated -linguist-generated\nb -linguist-generated linguist-generated",
];

test.each([".gitattributes", "sub/.gitattributes"])("%s marks what `git check-attr` marks", async (source) => {
  const project = Project.with({ "README.md": "a\n" });
  for (const text of LINES) {
    project.write({ [source]: `${text}\n` });
    const options = { cwd: project.dir, env: project.env, input: PATHS.join("\0"), stdio: "pipe" } as const;
    const fields = execFileSync("git", ["check-attr", "-z", "--stdin", "linguist-generated"], options)
      .toString()
      .split("\0");
    const marked = PATHS.filter((_, index) => ["set", "true"].includes(fields[index * 3 + 2]));
    const isGenerated = await markedGenerated({ paths: [source], read: async () => text });
    expect.soft(PATHS.filter(isGenerated), text).toEqual(marked);
  }
});
