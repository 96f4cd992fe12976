import { expect, test } from "vitest";
import { parseConfig } from "../../src/core/config/load.ts";
import { placeOf } from "../../src/core/findings/finding.ts";
import { reportOf } from "../support/process.ts";
import { Project } from "../support/project.ts";

const CONFIG = ".github/bugteam.yml";
const TOKEN = ["ghp", "wWPw5k4aXcaT4fNP0UcnZwJUVFk6LO0pINUx"].join("_");
const configOf = (...rules: object[]) => JSON.stringify({ rules });

test("rules apply to added lines in their paths, show no secret, and report a bounded number", async () => {
  const config = configOf(
    { name: "no-log", pattern: "log\\(\\)$", paths: ["src/"], message: "Use the logger", severity: "P1" },
    { pattern: "hack", ignoreCase: true, paths: ["!docs/"], message: "No hacks" },
    { pattern: "\\p{Script=Greek}", message: "Latin names only" },
    { name: "many", pattern: "^row", message: "No rows", severity: "P3" },
  );
  const project = Project.with(
    { [CONFIG]: config, "src/a.js": "log()\n// hack\n" },
    {
      [CONFIG]: `${config}\n# hack\n`,
      "src/a.js": "log()\nlog()\r\nLOG()\n",
      "lib/.b.js": "log()\n// HACK\nλ\n",
      "docs/c.md": "hack\n",
      ".env": "HACK=hunter2hunter2\n",
      "long.js": `${"hack ".repeat(75)}"${TOKEN}"\n`,
      "rows.txt": "row\n".repeat(100_000),
    },
  );
  const { status, stdout, report } = await reportOf(project, ["audit"]);
  const found = report.findings.filter(({ reviewers, origin }) => reviewers.includes("rules") && origin === "check");
  const few = found.filter(({ category }) => category !== "many");
  expect(few.map((finding) => `${placeOf(finding)} ${finding.severity} ${finding.title}`).sort()).toEqual([
    ".env:1 P2 No hacks",
    "lib/.b.js:2 P2 No hacks",
    "lib/.b.js:3 P2 Latin names only",
    "long.js:1 P2 No hacks",
    "src/a.js:2 P1 Use the logger",
  ]);
  expect(found.length - few.length).toBe(20);
  expect(report.coverage.notes).toContain("The rule many matches 99,980 more lines than the 20 shown.");
  expect(stdout).not.toMatch(/hunter2|ghp_wW/);
  expect(status).toBe(1);
});

test("a runaway pattern neither hangs nor passes, and the other rules still run", async () => {
  const config = configOf(
    { pattern: "(a+)+$", message: "Runs away" },
    { pattern: "!", message: "Calm", severity: "P3" },
  );
  const project = Project.with({ [CONFIG]: config }, { "a.txt": `b\n${"a".repeat(80)}!\n` });
  const { status, report } = await reportOf(project, ["audit"]);
  expect([status, report.verdict]).toEqual([2, "incomplete"]);
  expect(report.coverage.failedReviewers).toEqual([
    { reviewer: "rules", kind: "timeout", reason: expect.stringMatching(/\(a\+\)\+\$.*a\.txt:2\. Remove nested/) },
  ]);
  expect(report.findings.map(({ title }) => title)).toEqual(["Calm"]);
});

test.each([
  ["'log('", "Unterminated group"],
  ["'(?i)todo'", "ignoreCase: true"],
  ['"\\btodo"', "single quotes"],
  ["|\n      todo", "line break"],
])("the pattern %j is refused with its file and line", (pattern, problem) => {
  const bytes = Buffer.from(`rules:\n  - message: No\n    pattern: ${pattern}\n`);
  expect(() => parseConfig({ name: CONFIG, bytes })).toThrow(new RegExp(`${CONFIG}:3: rules.0.pattern: .*${problem}`));
});
