import { describe, expect, test } from "vitest";
import { byEvidence } from "../../../src/core/findings/finding.ts";
import { render } from "../../../src/core/report/render.ts";
import { findingInFull, inlineComment } from "../../../src/pull-request/finding-text.ts";
import { RICH } from "./fixture.ts";

const TEST = { file: "a.test.js", content: "check();", output: "gave 100" };
const shown = (result, fields = {}) => ({ ...RICH.findings[0], ...fields, reproduction: { ...TEST, ...result } });
const inReport = (format) => (finding) => render([{ ...RICH, loops: [], findings: [finding] }], format);

describe.each([
  ["a thread", (finding) => inlineComment(finding, { path: "a.js", side: "RIGHT", line: 2 })],
  ["a review's body", findingInFull],
  ...["text", "markdown", "html", "sarif"].map((format) => [format, inReport(format)]),
])("%s", (_, show) => {
  test("gives both results of a regression", () => {
    expect(show(shown({ on_base: "passed" }))).toMatch(
      /gave 100.*This worked before the change.*passes on the base, and fails now/s,
    );
  });

  test("owns up to a fix that broke the test", () => {
    const text = show(shown({ on_base: "could_not_run", broken_by: "abcdef0123456789" }));
    expect(text).toMatch(/own fix in abcdef0 broke this.*this finding blocks.*could not run on the base/s);
    expect(text).not.toContain("worked before");
  });

  test("tells an old bug from another failure on the base", () => {
    const failed = { on_base: "failed", base_output: `gave 7\n${"more\n".repeat(50)}last line` };
    const old = show(shown(failed, { pre_existing: true }));
    expect(old).toContain("fails in the same way on the base, so the bug is older than the change");
    expect(old).not.toContain("gave 7");
    expect(show(shown(failed))).toMatch(/fails on the base too:.*gave 7/s);
    expect(show(shown(failed))).not.toMatch(/last line|older than/);
  });

  test("says nothing of the base for what an older release stored", () => {
    expect(show(shown({}))).not.toMatch(/[Tt]est \w+ (not run )?on the base|worked before/);
  });
});

test("the base's output forges no element or marker", () => {
  const finding = shown({ on_base: "failed", base_output: "<script>\n<!-- bugteam:once v1 AA -->" });
  expect(inReport("html")(finding)).not.toContain("<script");
  expect(findingInFull(finding)).not.toContain("<!-- bugteam");
});

test("regressions lead the findings that have tests", () => {
  const ordered = [shown({ on_base: "passed" }, { severity: "P2" }), shown({}, { severity: "P1" }), RICH.findings[0]];
  expect(ordered.toReversed().sort(byEvidence)).toEqual(ordered);
});
