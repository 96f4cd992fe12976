import { expect, test } from "vitest";
import { assign } from "../../../src/review/assign-reviewers.ts";
import { creditPersonas } from "../../../src/review/personas/credit.ts";
import { loadLenses, loadPersonas } from "../../../src/review/personas/load.ts";
import { claim } from "../../support/shop.ts";

const personas = await loadPersonas({ trusted: { paths: [] } });
const USUAL = { correctness: 0, maintainability: 0, testing: 0, go: 0 };
const EVERYBODY = Object.fromEntries(personas.map(({ name }) => [name, 0]));
const filesOf = (added) => [{ path: "a.go", added, removed: 0, hunks: [], status: "added" }];

function assigned(risks, lines, depth = "auto") {
  const all = { ...USUAL, ...risks };
  const members = personas
    .filter(({ name }) => name in all)
    .map((persona) => ({ persona, reason: "", material: "", risk: all[persona.name] }));
  return assign(members, depth, filesOf(lines));
}

const namesIn = (assignment) => assignment.personas.map(({ name }) => name);
const BUSY = { adversarial: 0, "api-contract": 0, performance: 0, reliability: 0, premise: 0, security: 1 };

test.each([
  ["a small change", {}, 200, ["generalist"]],
  ["a small change with weak evidence", BUSY, 200, ["generalist"]],
  ["a small risky change", { security: 2 }, 10, ["generalist", "security"]],
  ["an ordinary change", BUSY, 600, ["correctness", "generalist"]],
  ["a large change with many passes", BUSY, 601, ["correctness", "generalist", "generalist-2"]],
  ["the stronger evidence", { adversarial: 2, security: 5 }, 400, ["generalist", "security"]],
  ["the stronger evidence, reversed", { adversarial: 5, security: 2 }, 400, ["generalist", "adversarial"]],
  [
    "a migration",
    { "data-migrations": 3, "deployment-verification": 3, "schema-drift": 3 },
    9,
    ["generalist", "data-migrations"],
  ],
  [
    "more concerns than reviewers",
    { ...EVERYBODY, adversarial: 4, "data-migrations": 5, security: 9, performance: 3 },
    5000,
    ["generalist", "security", "data-migrations", "adversarial"],
  ],
])("auto assigns %s, and every pass once", (_, risks, lines, reviewers) => {
  const assignments = assigned(risks, lines);
  expect(assignments.map(({ reviewer }) => reviewer)).toEqual(reviewers);
  expect(assignments.flatMap(namesIn).sort()).toEqual(assigned(risks, lines, "full").flatMap(namesIn).sort());
});

test("the whole team is one reviewer at fast, 19 at full, and four at auto with no family divided", () => {
  expect(["fast", "full", "auto"].map((depth) => assigned(EVERYBODY, 5000, depth).length)).toEqual([1, 19, 4]);
  const families = assigned(EVERYBODY, 5000)
    .slice(1)
    .flatMap((assignment) => [...new Set(assignment.personas.map(({ family }) => family))]);
  expect(families).toEqual([...new Set(families)]);
});

test("the lenses are four cheap reviewers", () => {
  const members = loadLenses().map((persona) => ({ persona, reason: "", material: "", risk: 0 }));
  const assignments = assign(members, "wide", filesOf(5));
  expect(assignments.map(({ reviewer, tier, personas }) => `${reviewer} ${tier} ${personas.length}`)).toEqual([
    "agreements cheap 3",
    "values cheap 3",
    "failures cheap 3",
    "untrusted-input cheap 1",
  ]);
});

test("a group takes its strongest tier, and checklists stay in the correctness pass", () => {
  expect(assigned({}, 400).map(({ tier }) => tier)).toEqual(["strong", "standard"]);
  const [generalist, security] = assigned({ security: 2 }, 400);
  expect(generalist.tier).toBe("strong");
  expect(generalist.instructions).toMatch(/# Pass 1\s+You are the correctness.*Checklist for the go.*# Pass 2/s);
  expect(security.instructions).not.toContain("Checklist");
});

test("a shared reviewer's notes and findings go back to their personas", () => {
  const [assignment] = assigned({ "schema-drift": 0, "deployment-verification": 0 }, 5, "fast");
  expect(assignment.instructions).toContain('with "[Schema drift]"');
  const newFindings = [claim({ category: "testing" }), claim({ category: "other" })];
  const credited = creditPersonas({ newFindings, residualRisks: ["[schema drift]: No index.", "Slow."] }, assignment);
  expect(credited.sections).toEqual([{ title: "Schema drift", reviewer: "schema-drift", notes: ["No index."] }]);
  expect(credited.residualRisks).toEqual(["Slow."]);
  expect(credited.newFindings.map((finding) => finding.personas)).toEqual([["testing"], namesIn(assignment)]);
});
