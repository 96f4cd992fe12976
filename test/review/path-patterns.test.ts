import { expect, test } from "vitest";
import { configSchema } from "../../src/core/config/schema.ts";
import { deletionAdviceTest } from "../../src/core/findings/deletion-advice.ts";
import { Repository } from "../../src/platform/git/repository.ts";
import { ownRules } from "../../src/review/unmatched-patterns.ts";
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
