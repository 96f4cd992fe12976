import { describe, expect, test } from "vitest";
import { isTestGap } from "../../src/core/findings/test-gap.ts";
import { MEND_TAX, run, TAX, taxClaim } from "../loop/setup.ts";
import { reportOf } from "../support/process.ts";
import * as sample from "../support/shop.ts";

const { claim, edit, finds, fixWith, PROOF, shop, team, testOf, write } = sample;

const says =
  (fields = {}) =>
  ({ ids }) => ({ submit: { verdicts: ids.map((id) => ({ id, keep: true, reason: "Read.", ...fields })) } });

async function audited(scripts, project = shop(), args: string[] = []) {
  const model = await team(scripts);
  return { model, ...(await reportOf(project, ["audit", ...args], model.env())) };
}

describe("the validator", () => {
  test("may lower a severity and correct a title", async () => {
    const { report, status } = await audited({ verdicts: says({ severity: "P3", title: "The comment is wrong" }) });
    expect([status, report.findings]).toMatchObject([
      0,
      [{ severity: "P3", title: "The comment is wrong", disagreements: [expect.stringContaining("validator P3")] }],
    ]);
  });

  test("cannot raise a severity", async () => {
    const { report } = await audited({ verdicts: says({ severity: "P0" }) });
    expect(report.findings).toMatchObject([{ severity: "P1" }]);
  });

  test("cannot merge two faults that each have a failing test", async () => {
    const files = { "loop1-1": PROOF[1].path, "loop1-2": "test/tax.test.js" };
    const verdicts = ({ ids, step }) => {
      if (step === 0) return { calls: [PROOF, write(files["loop1-2"], testOf("tax", "shop.taxed(100), 120"))] };
      const merged = (id) => ({ id, keep: true, duplicate_of: "loop1-1", test_file: files[id], reason: "Same." });
      return { submit: { verdicts: ids.map(merged) } };
    };
    const scripts = { review: finds(claim(), taxClaim()), verdicts };
    const { report } = await audited(scripts, shop({ change: TAX }), ["--reproduce"]);
    expect(report.findings.map(({ reproduction }) => reproduction?.file)).toEqual(Object.values(files));
  });

  test("is not asked again about an unchanged P3", async () => {
    const asked: string[][] = [];
    const verdicts = (call) => {
      asked.push(call.ids);
      return says()(call);
    };
    const review = finds(claim({ severity: "P3" }), taxClaim());
    const { report } = await run(
      shop({ change: TAX }),
      { review, verdicts, fix: (call) => fixWith(call, [MEND_TAX]) },
      ["--no-reproduce"],
    );
    expect([asked, report.loops.length]).toEqual([[["loop1-1", "loop1-2"]], 2]);
    expect(report.findings).toMatchObject([{ id: "loop1-2", validation: "confirmed" }]);
  });
});

test("a fixed finding is not counted as refuted, and another fault on its line gets an id of its own", async () => {
  const guard = "if (count === 10) return 90;";
  const other = claim({ title: "Ten items cost 90 whatever their price", autofix_class: "manual" });
  const { report } = await run(
    shop(),
    {
      review: (call) => finds(call.context.includes(guard) ? other : claim())(call),
      verdicts: ({ ids, instructions }) => {
        const isFixed = (id) => id === "loop1-1" && instructions.includes("fix_attempted");
        return { submit: { verdicts: ids.map((id) => ({ id, keep: !isFixed(id), reason: "Read." })) } };
      },
      fix: (call) => fixWith(call, [edit("src/discount.js", "count) {", `count) {\n  ${guard}`), PROOF]),
    },
    ["--no-reproduce"],
  );
  expect(report.findings).toMatchObject([{ id: "loop2-1", title: other.title }]);
  expect(report.loops[1].closed).toMatchObject([{ id: "loop1-1", as: "fixed" }]);
  expect(report.coverage.rejectedFindings).toEqual([]);
});

test("a missing test does not block, and owner and verification are derived and not asked for", async () => {
  const gap = taxClaim({ title: "taxed has no test", category: "testing", owner: "nobody" });
  const bug = claim({ autofix_class: "gated_auto", owner: "release", requires_verification: false });
  const { report, model } = await audited({ review: finds(bug, gap) }, shop({ change: TAX }));
  expect(report.findings).toMatchObject([
    { severity: "P1", owner: "downstream-resolver", requires_verification: true },
    { severity: "P3", owner: "review-fixer", requires_verification: false },
  ]);
  expect(JSON.stringify(model.calls[0].body)).not.toMatch(/requires_verification|review-fixer/);
});

test.each([
  ["testing", "The refund branch is untested", false, true],
  ["testing", "Sleeps for a fixed time", true, true],
  ["correctness", "No test covers the refund", false, true],
  ["testing", "refund pays twice", false, false],
  ["correctness", "Missing equality test for ten items overcharges", false, false],
  ["correctness", "Untested branch pays twice", false, false],
  ["correctness", "Missing test file crashes the runner", false, false],
])("a finding of category %s, %j, is a gap in the tests or not", (category, title, isInTestFile, expected) => {
  expect(isTestGap({ category, title }, isInTestFile)).toBe(expected);
});
