import fc from "fast-check";
import { expect, test } from "vitest";
import {
  AUTOFIX_CLASSES,
  isBlocking,
  type NewFinding,
  OWNERS,
  SEVERITIES,
} from "../../../src/core/findings/finding.ts";
import { mergeFindings } from "../../../src/core/findings/merge.ts";
import { found, ONE_BUG, TWO_BUGS } from "./samples.ts";

const merge = (...newFindings: NewFinding[]) => mergeFindings(newFindings, { protectedPaths: ["docs/plans"] });
const findings = (...newFindings: NewFinding[]) => merge(...newFindings).merged.map(({ newFinding }) => newFinding);
const TITLE = "Total ignores the quantity";
const NOWHERE = { file: "", line: 0, end_line: 0 };

test.each(ONE_BUG)("one bug in %s: %s / %s", (excerpt, one, other) => {
  expect(findings(found("a", one, { excerpt }), found("b", other, { excerpt, line: 12 }))).toHaveLength(1);
  expect(findings(found("a", one), found("b", other))).toHaveLength(1);
});

test.each(TWO_BUGS)("two bugs in %s: %s / %s", (excerpt, one, other) => {
  expect(findings(found("a", one, { excerpt }), found("b", other, { excerpt }))).toHaveLength(2);
  expect(findings(found("a", one), found("b", other))).toHaveLength(2);
});

test("one mistake in two places is two findings, even when a third with no place is like both", () => {
  for (const elsewhere of [{ file: "src/tax.ts" }, { line: 80 }]) {
    expect(findings(found("a", TITLE), found("b", TITLE, elsewhere), found("c", TITLE, NOWHERE))).toHaveLength(2);
  }
  expect(findings(found("a", TITLE), found("a", TITLE, { line: 11 }))).toHaveLength(2);
  expect(findings(found("a", TITLE, { ...NOWHERE, severity: "P0" }), found("b", TITLE))).toMatchObject([
    { file: "src/cart.ts", line: 10, severity: "P0" },
  ]);
});

test("text with no spaces is compared too", () => {
  const titles = ["购物车总价没有乘以数量", "计算总价时没有乘以商品数量", "密码被写入日志"];
  const { merged } = merge(...titles.map((title, index) => found(`r${index}`, title)));
  expect(merged.map(({ members }) => members).sort()).toEqual([[0, 1], [2]]);
});

test("confidence is gated before agreement can raise it", () => {
  const { merged, dropped } = merge(
    found("a", TITLE, { confidence: 0.59 }),
    found("b", TITLE, { confidence: 0.6 }),
    found("c", TITLE, { confidence: 0.5, severity: "P0", line: 50 }),
    found("d", TITLE, { confidence: 0.49, severity: "P0", line: 50 }),
    found("lint", TITLE, { confidence: 0.1, origin: "analyzer", line: 90 }),
  );
  expect(merged.map(({ newFinding }) => newFinding.confidence)).toEqual([0.5, 0.6, 0.1]);
  expect(dropped.map(({ index }) => index).sort()).toEqual([0, 3]);
});

test("agreement adds confidence once, and differences are shown", () => {
  expect(
    findings(
      found("a", TITLE, { severity: "P2", autofix_class: "safe_auto", owner: "review-fixer", evidence: ["x"] }),
      found("b", TITLE, { severity: "P1", autofix_class: "safe_auto", owner: "review-fixer", evidence: ["y", "x"] }),
      found("c", TITLE, { severity: "P2", autofix_class: "manual", owner: "review-fixer" }),
    ),
  ).toMatchObject([
    {
      severity: "P1",
      confidence: 0.8,
      autofix_class: "manual",
      owner: "human",
      evidence: ["y", "x"],
      reviewers: ["a", "b", "c"],
      disagreements: ["severity: b P1, c P2, a P2", "route: b safe_auto, c manual, a safe_auto"],
    },
  ]);
  expect(findings(found("a", TITLE), found("a", TITLE))).toMatchObject([{ confidence: 0.7 }]);
  expect(findings(found("a", TITLE, { confidence: 0.95 }), found("b", TITLE))).toMatchObject([{ confidence: 0.99 }]);
});

test("a tool's findings stay apart and keep their words and place", () => {
  const lint = found("lint", TITLE, { origin: "analyzer", category: "no-unused", severity: "P3" });
  expect(findings(lint, { ...lint, reviewers: ["scan"] })).toHaveLength(2);
  expect(findings(found("a", "Quantity is ignored", { line: 11, severity: "P1" }), lint)).toMatchObject([
    { origin: "analyzer", title: TITLE, category: "no-unused", line: 10, severity: "P1" },
  ]);
});

test.each([
  ["docs/plans/cart.md", "Remove this stale plan file", null, true],
  ["docs/plans/cart.md", "Delete cart.md before merging", null, true],
  ["docs/plans/cart.md", "Stale plan file", "Delete it.", true],
  ["docs/plans/cart.md", "Plan is obsolete and should be deleted", null, true],
  ["docs/plans/cart.md", "This file should not be committed", null, true],
  ["README.md", "Clutter", "Add `docs/plans/` to .gitignore", true],
  ["README.md", "Remove the docs/plans directory", null, true],
  ["docs/plans/cart.md", "Remove the leaked token from docs/plans/cart.md", null, false],
  ["docs/plans/cart.md", "A live password is in the plan", "Remove it and rotate it.", false],
  ["docs/plans/cart.md", "The plan has a live password", "It should be removed.", false],
  ["clean.sh", "The script deletes docs/plans", "Do not delete docs/plans", false],
  ["clean.sh", "The script can wipe and delete docs/plans", null, false],
  ["docs/plans-old/cart.md", "Remove this stale plan file", null, false],
])("%s: %s (%s) is discarded: %s", (file, title, suggested_fix, isDiscarded) => {
  const { dropped } = merge(found("a", title, { file, suggested_fix }));
  expect(dropped.map(({ kind }) => kind)).toEqual(isDiscarded ? ["protected_path"] : []);
});

test("order does not matter, nothing is lost, and merging neither makes nor lifts a block", () => {
  const newFinding = fc
    .tuple(
      fc.constantFrom("a", "b", "c"),
      fc.constantFrom(...ONE_BUG.slice(0, 4).flatMap(([, ...titles]) => titles)),
      fc.record({
        file: fc.constantFrom("", "a.ts", "b.ts"),
        line: fc.constantFrom(0, 10, 14, 18),
        severity: fc.constantFrom(...SEVERITIES),
        confidence: fc.constantFrom(0.55, 0.7),
        autofix_class: fc.constantFrom(...AUTOFIX_CLASSES),
        owner: fc.constantFrom(...OWNERS),
        pre_existing: fc.boolean(),
        origin: fc.constantFrom("model", "model", "check"),
      }),
    )
    .map(([reviewer, title, fields]) => found(reviewer, title, fields));
  const orders = fc
    .array(newFinding, { maxLength: 25, size: "max" })
    .chain((list) => fc.tuple(fc.constant(list), fc.shuffledSubarray(list, { minLength: list.length })));
  fc.assert(
    fc.property(orders, ([list, shuffled]) => {
      expect(findings(...shuffled)).toEqual(findings(...list));
      const { merged, dropped } = merge(...list);
      const seen = [...merged.flatMap(({ members }) => members), ...dropped.map(({ index }) => index)];
      expect(seen.sort((a, b) => a - b)).toEqual([...list.keys()]);
      for (const { newFinding, members } of merged) {
        const blocks = list.some((member, index) => members.includes(index) && isBlocking(member, "P2"));
        expect(isBlocking(newFinding, "P2")).toBe(blocks);
      }
    }),
    { seed: 1, numRuns: 300 },
  );
});

test("thousands of findings merge", () => {
  const many = Array.from({ length: 3000 }, (_, index) =>
    found(`r${index % 3}`, TITLE, { file: `${index % 1000}.ts` }),
  );
  expect(findings(...many)).toHaveLength(1000);
});

test("with no place, naming one function does not make two bugs one", () => {
  const unplaced = (one: string, other: string) => findings(found("a", one, NOWHERE), found("b", other, NOWHERE));
  expect(unplaced("applyDiscount does not round", "applyDiscount accepts a negative percent")).toHaveLength(2);
  expect(unplaced("SQL injection in the user query", "The user query may return null")).toHaveLength(2);
  expect(unplaced("applyDiscount does not round", "No rounding of cents in applyDiscount")).toHaveLength(1);
});
