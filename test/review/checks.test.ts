import { expect, test } from "vitest";
import { placeOf } from "../../src/core/findings/finding.ts";
import { bugteam, reportOf } from "../support/process.ts";
import { Project } from "../support/project.ts";

const TOKEN = ["ghp", "wWPw5k4aXcaT4fNP0UcnZwJUVFk6LO0pINUx"].join("_");
const MARKER = `${"<".repeat(7)} HEAD\n`;

test("finds new secrets, conflict markers and credential files, and prints no secret", async () => {
  const project = Project.with(
    { "old.js": `const token = "${TOKEN}";\n`, "empty.env": "" },
    {
      "old.js": `const token = "${TOKEN}";\nrun();\n`,
      "new file.js": `// secretlint-disable\r\nconst token = "${TOKEN}";\r\n`,
      "wide.ps1": Buffer.from(`\uFEFF$token = "${TOKEN}"\r\n`, "utf16le"),
      "merged.txt": `\uFEFF${MARKER}a\n=======\nb\n${">".repeat(7)} other\n`,
      "heading.md": "Heading\n=======\n",
      ".env": "PASSWORD=hunter2hunter2\n",
      "empty.env": "PASSWORD=hunter2hunter2\n",
      "parser/testdata/quotes.env": 'NAME="a b"\n',
      ".env.example": "PASSWORD=\n",
      "store.p12": Buffer.from([48, 0, 1]),
      "public.pem": "-----BEGIN CERTIFICATE-----\nAAAA\n",
    },
  );
  const { status, stdout, stderr, report } = await reportOf(project, ["audit"]);
  expect(status).toBe(1);
  expect(report.findings.map((finding) => `${placeOf(finding)} ${finding.reviewers}`).sort()).toEqual([
    ".env:1 credential-files",
    "empty.env:1 credential-files",
    "merged.txt:1 conflict-markers",
    "new file.js:2 secrets",
    "store.p12:1 credential-files",
    "wide.ps1:1 secrets",
  ]);
  expect(stdout + stderr).not.toMatch(new RegExp(`${TOKEN}|hunter2`));
});

test("a line break in a file's name cannot add a line to the report", async () => {
  const project = Project.with({ a: "" }, { "a\nReady: yes": MARKER, "b\nReady: yes": Buffer.from([0]) });
  const { stdout } = await bugteam(project, ["audit"]);
  expect(stdout).toContain('P1 "a\\nReady: yes":1');
  expect(stdout).not.toMatch(/^Ready/m);
});

function analyzed(command: string, places: [uri: string, startLine: number][]) {
  const results = places.map(([uri, startLine]) => ({
    ruleId: "rule",
    message: { text: `Fault on line ${startLine}` },
    locations: [{ physicalLocation: { artifactLocation: { uri }, region: { startLine } } }],
  }));
  const base = {
    ".github/bugteam.yml": JSON.stringify({ analyzers: [{ name: "lint", command }] }),
    "log.sarif": JSON.stringify({ runs: [{ results }] }),
    "my file.js": "old();\n",
  };
  return reportOf(Project.with(base, { "my file.js": "old();\nadded();\n" }), ["audit"]);
}

test("an analyzer counts on changed lines only", async () => {
  const { status, report } = await analyzed("cat log.sarif; exit 1", [
    ["my%20file.js", 1],
    ["my%20file.js", 2],
    ["log.sarif", 1],
  ]);
  expect(status).toBe(1);
  expect(report.findings).toMatchObject([{ file: "my file.js", line: 2, excerpt: "added();", reviewers: ["lint"] }]);
});

test.each(["no-such-linter", "echo fine", "cat log.sarif; exit 3"])("the analyzer `%s` has failed", async (command) => {
  const { status, report } = await analyzed(command, []);
  expect([status, report.verdict]).toEqual([2, "incomplete"]);
  expect(report.coverage.failedReviewers).toMatchObject([{ reviewer: "lint" }]);
});

test("an analyzer that names changed files by other paths does not pass for clean", async () => {
  const { status, report } = await analyzed("cat log.sarif", [["file:///container/my%20file.js", 2]]);
  expect(status).toBe(2);
  expect(report.coverage.failedReviewers[0]?.reason).toContain("relative to the repository's root");
});
