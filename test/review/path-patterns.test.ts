import { expect, test } from "vitest";
import { configSchema } from "../../src/core/config/schema.ts";
import { deletionAdviceTest } from "../../src/core/findings/deletion-advice.ts";
import { render } from "../../src/core/report/render.ts";
import { Repository } from "../../src/platform/git/repository.ts";
import { ownRules, patternWarnings } from "../../src/review/pattern-warnings.ts";
import { bugteam, reportOf } from "../support/process.ts";
import { Project } from "../support/project.ts";
import { claim, review, team } from "../support/shop.ts";

const CONFIG = ".github/bugteam.yml";
const rule = (paths: string) => `rules: [{ name: no-eval, pattern: eval, message: No eval., paths: ${paths} }]\n`;

test("a rule fires in a folder with parentheses, and `build/` hides no file of that name", async () => {
  const project = Project.with(
    { [CONFIG]: `ignore: [build/]\n${rule('["app/(admin)/", "!*.test.js"]')}` },
    {
      "app/(admin)/a.js": "eval(a);\n",
      "app/(admin)/a.test.js": "eval(a);\n",
      "scripts/build": `${"<".repeat(7)} HEAD\n`,
      "build/a.js": `${"<".repeat(7)} HEAD\n`,
    },
  );
  const { report } = await reportOf(project, ["audit"]);
  expect(report.findings.map(({ file }) => file).sort()).toEqual(["app/(admin)/a.js", "scripts/build"]);
  expect(report.warnings).toBeUndefined();
});

test("the report and doctor warn of the project's own patterns that match no file", async () => {
  const project = Project.with(
    {
      [CONFIG]: rule('[src/, scr/, "!*.test.js"]'),
      ".github/bugteam/personas/money.md":
        "---\njoins: { paths: [billing/], within: ['*.{js,ts}'] }\n---\nCheck sums.\n",
      ".github/bugteam/personas/rust.md": "---\ntier: cheap\n---\n",
    },
    { "src/a.js": "export const a = 1;\n" },
  );
  const expected = [
    expect.stringContaining('The rule no-eval has the path pattern "scr/", which matches no file.'),
    expect.stringContaining('The persona money has the path pattern "billing/", which matches no file.'),
  ];
  const model = await team({ review: () => review() });
  const { report, stderr } = await reportOf(project, ["audit"], model.env());
  expect(report.warnings).toEqual(expected);
  for (const format of ["html", "sarif"] as const) expect(render([report], format)).toContain("matches no file");
  expect(stderr).toContain('"scr/"');

  const { checks } = JSON.parse((await bugteam(project, ["doctor", "--no-gate", "--format", "json"])).stdout);
  const warned = checks.filter(({ name, status }) => name === "patterns" && status === "warn");
  expect(warned.map(({ message }) => message)).toEqual(expected);
});

test.each([
  ["depth: auto\n", 0],
  [rule("[src/]"), 1],
])("under an organisation, %j has %i rules of its own", async (config, own) => {
  const project = Project.with({ [CONFIG]: config });
  const tree = await (await Repository.open(project.dir, project.env)).tree(project.head());
  const { rules } = configSchema.parse({ rules: [{ pattern: "a", message: "b" }] });
  expect(await ownRules(rules, { trusted: tree, organisation: tree })).toHaveLength(own);
});

test("a protected folder that is written with a slash is known in advice without one", () => {
  const advice = claim({ title: "Delete docs/plans", suggested_fix: "" });
  expect(deletionAdviceTest(["docs/plans/"])(advice)).toBe(true);
});

test.each([
  [{ ignore: ["docs/", "!docs/a.md"] }, /ignore .*"!docs\/a.md".*folder docs\/\. Write "docs\/\*"/],
  [{ protectedPaths: ["docs/*", "!docs/sub/b.md"] }, /protectedPaths .*put "!docs\/sub\/" and "docs\/sub\/\*"/],
  [{ fixer: { readOnlyPaths: ["*.md", "!docs/"] } }, /readOnlyPaths .*Add "!docs\/\*\*"/],
  [{ ignore: ["*.@(md|txt)"] }, /plain text.*braces/],
  [{ ignore: ["!(src)"] }, /plain text.*braces/],
  [{ rules: [{ pattern: "a", message: "b", paths: ["src/*.(js|ts)"] }] }, /The rule .*plain text/],
  [{ ignore: ["docs/*", "!docs/a.md"] }, undefined],
  [{ ignore: ["docs/*", "!docs/sub/", "docs/sub/*", "!docs/sub/b.md"] }, undefined],
  [{ ignore: ["*", "!*/", "!*.js"] }, undefined],
  [{ ignore: ["app/*", "!(admin)/", "(shop)/"] }, undefined],
])("the settings %j get the warning %s", (settings, warning) => {
  const paths = ["docs/a.md", "docs/sub/b.md", "src/a.js", "app/(admin)/a.js"];
  const warnings = patternWarnings({ config: configSchema.parse(settings) }, [{ paths }]);
  const sentences = warnings.map(({ message, remedy }) => `${message} ${remedy}`);
  expect(sentences).toEqual(warning ? [expect.stringMatching(warning)] : []);
});

test("the report and doctor warn of an exception inside an ignored folder, and of an extglob", async () => {
  const project = Project.with({ [CONFIG]: 'ignore: [docs/, "!docs/a.md", "@(a|b)"]\n' }, { "docs/a.md": "a\n" });
  const expected = [expect.stringContaining("no exception for docs/a.md"), expect.stringContaining('"@(a|b)"')];
  expect((await reportOf(project, ["audit"])).report.warnings).toEqual(expected);
  const { checks } = JSON.parse((await bugteam(project, ["doctor", "--no-gate", "--format", "json"])).stdout);
  expect(checks.filter(({ name }) => name === "patterns").map(({ message }) => message)).toEqual(expected);
});
