import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { pathMatcher, pathSelector } from "../../src/util/globs.ts";

test.each([
  [["app/(admin)/"], "app/(admin)/page.tsx", true],
  [["app/(admin)/"], "app/admin/page.tsx", false],
  [["app/\\[id\\]/"], "app/[id]/page.tsx", true],
  [["build/"], "scripts/build", false],
  [["build/"], "web/build/a.js", true],
  [["[!a].js"], "a.js", false],
  [["[!a].js"], "b.js", true],
  [["docs/", "!docs/a.md"], "docs/a.md", true],
  [["docs/*", "!docs/a.md"], "docs/a.md", false],
  [["*.md"], "A.MD", false],
  [["./src"], "src/a.js", true],
  [["./src"], "web/src/a.js", false],
  [["*.js", "!./a.js"], "a.js", false],
  [["*.{js,ts}"], "src/a.ts", true],
  [["*.js", "!{a,b}.js"], "b.js", false],
  [["{src,lib/{a,b}}/*.js"], "lib/b/c.js", true],
  [["a{,.min}.js"], "a.js", true],
  [["v{1..3}/"], "v2/a.js", true],
  [["{{name}}/"], "{{name}}/a.py", true],
  [["\\{a,b\\}"], "{a,b}", true],
  [["\\{a,b\\}"], "a", false],
  [["src/**/*.js"], "src/line\nbreak/a.js", true],
  [["src/**"], "src/line\nbreak.js", true],
  [["*.js"], "line\nbreak/a.js", true],
  [["*"], "", false],
  [["*.js"], "../a.js", true],
])("%j on %j is %s", (patterns, path, matches) => expect(pathMatcher(patterns)(path)).toBe(matches));

test("braces with too many combinations are refused", () => {
  expect(() => pathMatcher(["{a,b}".repeat(40)])).toThrow("too many combinations");
});

test("a selection may make exceptions inside a folder", () => {
  const selects = pathSelector(["src/", "!*.test.ts", "!src/old/", "src/old/kept.ts"]);
  const paths = ["src/a.ts", "src/a.test.ts", "src/old/a.ts", "src/old/kept.ts", "lib/a.ts"];
  expect(paths.filter(selects)).toEqual(["src/a.ts", "src/old/kept.ts"]);
});

test("patterns match what `git check-ignore` matches", () => {
  const cwd = mkdtempSync(join(tmpdir(), "globs-"));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  const env = { PATH: process.env.PATH, HOME: cwd, GIT_CONFIG_NOSYSTEM: "1" };
  const git = (args: string[], input = "") => spawnSync("git", args, { cwd, env, input, encoding: "utf8" });
  git(["init"]);

  const names = ["a", "b", "A", "ab", "a.js", ".a", "(a)", "[a]", "a b", "a+", "@(a|b)", "$a", "!a", "#a"];
  const wildcards = ["*", "**", "?", "a*", "*b", "*.js", "[ab]", "[!a]", "[^a]", "[a-c]*", "\\[a\\]", "\\!a", "\\#a"];
  const pathOf = (parts: string[]) =>
    fc.array(fc.constantFrom(...parts), { minLength: 1, maxLength: 3 }).map((chosen) => chosen.join("/"));
  const pattern = fc
    .tuple(
      fc.constantFrom("", "", "!"),
      fc.constantFrom("", "", "/"),
      pathOf([...names, ...wildcards, ...wildcards]),
      fc.constantFrom("", "", "/", " "),
    )
    .map((parts) => parts.join(""));
  const patternLists = fc.array(pattern, { minLength: 1, maxLength: 5 });
  const pathLists = fc.uniqueArray(pathOf(names), { minLength: 60, maxLength: 80 });

  fc.assert(
    fc.property(patternLists, pathLists, (patterns, paths) => {
      writeFileSync(join(cwd, ".gitignore"), `${patterns.join("\n")}\n`);
      const { stdout, stderr } = git(
        ["-c", "core.ignoreCase=false", "check-ignore", "-z", "--stdin"],
        paths.join("\0"),
      );
      expect(stderr).toBe("");
      expect(paths.filter(pathMatcher(patterns))).toEqual(stdout.split("\0").filter(Boolean));
    }),
    { numRuns: 100 },
  );
});
