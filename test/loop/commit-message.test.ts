import { expect, test } from "vitest";
import { commitMessage, isBugteamCommit, pinMessage } from "../../src/loop/commit-message.ts";
import { RICH } from "../core/report/fixture.ts";

const STAMP = { runId: "a", patch: "b" };
const LONG =
  "record the parameter source before processing the value, so that callbacks can tell a default from what the user typed";
const DEEP = `src/${"nested/".repeat(16)}`;

function messageFor(...fixed) {
  const findings = fixed.map((fields, index) => ({
    ...RICH.findings[0],
    id: `loop1-${index + 1}`,
    title: LONG,
    ...fields,
  }));
  const fixes = findings.map(({ id, summary = LONG }) => ({ id, summary, status: "proven", note: "", commit: null }));
  return commitMessage(STAMP, findings, fixes);
}

test.each([
  ["fix: round up; keep zero", [{ summary: "Round up." }, { summary: "keep zero" }]],
  ['fix: resolve "The source is lost"', [{ title: "The source is lost" }]],
  ["fix: resolve 1 finding in src/core.py", [{ file: "src/core.py" }]],
  ["fix: resolve 2 findings in src/core.py", [{ file: "src/core.py" }, { file: "src/core.py" }]],
  ["fix: resolve 2 findings in a.js and src/b.js", [{ file: "a.js" }, { file: "src/b.js" }]],
  ["fix: resolve 1 finding in a.js", [{ file: `${DEEP}a.js` }]],
  ["fix: resolve 3 findings in src", [{ file: "src/a/x.js" }, { file: "src/ab/y.js" }, { file: "src/a/z.js" }]],
  ["fix: resolve 3 findings", [{ file: "a/x.js" }, { file: "b/y.js" }, { file: "z.js" }]],
  ["feat: meet 1 requirement", [{ file: "", origin: "plan" }]],
])("the subject is the whole phrase %s", (subject, fixed) => {
  const lines = messageFor(...fixed).split("\n");
  expect(lines[0]).toBe(subject);
  expect(lines.filter((line) => line.length > 100 || line.includes("…"))).toEqual([]);
});

test("the body wraps a summary and loses no word", () => {
  expect(messageFor({ file: "a.js" }).replaceAll("\n  ", " ")).toContain(`\n\n- loop1-1 (proven) a.js:2: ${LONG}\n\n`);
  expect(messageFor({ file: `${DEEP}a.js` }).replaceAll("\n  ", "")).toContain(`${DEEP}a.js`);
});

test("a long repair moves to the body", () => {
  expect(commitMessage(STAMP, [], [], "Import the helper")).toMatch(/^fix: import the helper\n\nBugteam-Patch/);
  expect(commitMessage(STAMP, [], [], LONG).replaceAll("\n  ", " ")).toContain(
    `fix: repair the failing gate\n\n- ${LONG}\n\n`,
  );
});

test("many pins are counted in the subject and listed in the body", () => {
  expect(pinMessage(["lib to 1.2.0"], ["acme/lib#1"])).toBe(
    "chore(deps): update lib to 1.2.0\n\nBugteam-Pin: acme/lib#1\n",
  );
  const message = pinMessage(["@acme/billing-client to 12.0.0", "@acme/shipping-client to 3.1.0"], ["acme/lib#1"]);
  expect(message).toMatch(/^chore\(deps\): update 2 dependencies\n\n- update @.*billing-client to 12.0.0\n- update @/);
  expect(isBugteamCommit(message)).toBe(true);
});
