import { expect, test } from "vitest";
import { approachSections } from "../../../src/core/report/markdown.ts";
import { render } from "../../../src/core/report/render.ts";
import { emptyCoverage, type Report } from "../../../src/core/report/schema.ts";
import { teamLines } from "../../../src/core/report/summary.ts";
import { RICH } from "./fixture.ts";

test.each(["text", "markdown", "sarif", "html"] as const)("a rich report as %s", (format) => {
  const rendered = render([RICH], format);
  expect(rendered).not.toContain("\u001b");
  const visible = rendered.replaceAll("\u202e", "‹RLO›").replaceAll("\u200b", "‹ZWSP›");
  expect(visible.replace(/(<style>).*(<\/style>)|(sha256-)[^']+/gs, "$1$3…$2")).toMatchSnapshot();
});

test("hostile text forges no verdict, mention or element", () => {
  expect(render([RICH], "text")).not.toMatch(/^Ready/m);
  expect(render([RICH], "markdown")).not.toMatch(/^Ready|<img|<b>|@all|fixes #1/m);
  expect(render([RICH], "html")).not.toMatch(/<img|<script|<b>|\u202e/);
});

test("an audit with no team adds nothing to a review", () => {
  expect([approachSections({}), teamLines({})]).toEqual(["", []]);
});

test("several reports are several SARIF runs, successful only when complete, and one HTML page", () => {
  const clean: Report = { ...RICH, verdict: "ready", findings: [], coverage: emptyCoverage() };
  const reports: Report[] = [clean, RICH, { ...clean, failed: true }, { ...clean, verdict: "incomplete" }];
  const unsuccessful = {
    executionSuccessful: false,
    toolExecutionNotifications: expect.arrayContaining([expect.objectContaining({ level: "error" })]),
  };
  expect(JSON.parse(render(reports, "sarif")).runs).toMatchObject(
    [{ executionSuccessful: true }, unsuccessful, unsuccessful, unsuccessful].map((one) => ({ invocations: [one] })),
  );
  const page = render(reports, "html");
  expect([/<!doctype/g, /<h1>/g, /could not be done/g].map((part) => page.match(part)?.length)).toEqual([1, 4, 1]);
});

test("a run's text repeats neither a committed test nor an outcome", () => {
  const reproduction = { file: "a.test.js", content: "check();", output: `gave 100\n${"at frame\n".repeat(20)}end` };
  const textWith = (testFile) => {
    const [first] = RICH.loops;
    const findings = [{ ...first.findings[0], reproduction }];
    const loop = { ...first, findings, fixes: [{ ...first.fixes[0], testFile }] };
    return render([{ ...RICH, loops: [loop, loop] }], "text");
  };
  expect(textWith("a.test.js")).toContain("Shown by a test, a.test.js:\n   > gave 100");
  expect(textWith("a.test.js")).not.toContain("> end");
  expect(textWith(undefined)).toMatch(/check\(\);.*> end/s);
  expect(textWith(undefined).match(/proven: loop1-1/g)).toHaveLength(1);
});
