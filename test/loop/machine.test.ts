import fc from "fast-check";
import { expect, test } from "vitest";
import { verdictOf } from "../../src/core/findings/verdict.ts";
import { emptyCoverage, isKept } from "../../src/core/report/schema.ts";
import { advance, begin } from "../../src/loop/machine.ts";
import { claim } from "../support/shop.ts";

const STATUSES = ["proven", "verified", "unverified", "rejected", "could_not_address"];

/** Answers each effect by the dice, as any world might. */
function outcomeOf(state, roll) {
  const { next, head, loops } = state;
  const tree = `tree ${roll(12)}`;
  const failing = roll(4) === 0 ? { ...claim(), id: "gate" } : undefined;
  const halt = roll(15) === 0 ? { exit: "cap_reached", reason: "", limit: "cost" } : undefined;
  if (roll(40) === 0) return { was: "halted", ending: { exit: "cancelled", reason: "" } };
  switch (next.do) {
    case "gate":
      return { was: "gated", failing };
    case "repair":
      return { was: "repaired", tree, failing, note: "", halt };
    case "audit": {
      const loop = loops.length + 1;
      const findings = Array.from({ length: roll(4) }, (_, n) =>
        claim({ id: `loop${loop}-${n}`, autofix_class: roll(5) ? "safe_auto" : "manual" }),
      );
      const failedReviewers = roll(8) === 0 ? [{ reviewer: "a", kind: "failed", reason: "" }] : [];
      const verdict = verdictOf(findings, "P2", failedReviewers.length === 0);
      return {
        was: "audited",
        halt,
        audit: { loop, sha: head.commit, verdict, findings, coverage: { ...emptyCoverage(), failedReviewers } },
      };
    }
    case "fix":
      return {
        was: "fixed",
        tree,
        halt,
        fixes: next.findings.map(({ id }) => ({ id, status: STATUSES[roll(5)], commit: null, note: "" })),
      };
    case "commit":
      return {
        was: roll(8) ? "committed" : "overtaken",
        head: { commit: `${head.commit}+`, tree: next.tree },
        fixes: next.fixes,
      };
    default:
      return { was: next.do === "publish" ? "published" : "replied" };
  }
}

test("every run ends, is clean only after a whole audit of its last commit, and calls fixed only what is committed", () => {
  const exits = new Set();
  const property = fc.property(
    fc.infiniteStream(fc.noBias(fc.nat(9999))),
    fc.integer({ min: 1, max: 10 }),
    (dice, maxLoops) => {
      const rules = {
        maxLoops,
        repairRounds: 5,
        blockOn: "P2",
        mayFix: ({ autofix_class }) => autofix_class === "safe_auto",
      };
      let state = begin({ commit: "start", tree: "tree 0" });
      const [steps, commits] = [[], new Set()];
      while (state.next.do !== "finish") {
        expect(steps.push(state.next.do)).toBeLessThan(200);
        if (state.next.do === "fix") expect(state.next.findings.every(rules.mayFix)).toBe(true);
        const event = outcomeOf(state, (sides) => dice.next().value % sides);
        if (event.was === "committed") commits.add(event.head.commit);
        state = advance(state, event, rules);
      }
      const { exit } = state.next.ending;
      exits.add(exit);
      expect(state.loops.length).toBeLessThanOrEqual(maxLoops);
      expect(steps.filter((step) => step === "publish")).toHaveLength(state.loops.length);
      for (const fix of state.loops.flatMap(({ fixes }) => fixes)) expect(commits.has(fix.commit)).toBe(isKept(fix));
      if (exit === "converged") {
        expect(state.lastAudit).toMatchObject({
          sha: state.head.commit,
          findings: [],
          coverage: { failedReviewers: [] },
        });
        expect(state.failing).toBeUndefined();
      }
    },
  );
  fc.assert(property, { seed: 8, numRuns: 3000 });
  expect([...exits].sort()).toEqual(["cancelled", "cap_reached", "converged", "error", "needs_human", "stuck"]);
});

test("a run stays clean when the fix of a named P3 is rejected", () => {
  const findings = [claim({ id: "loop1-1", fingerprint: "a", severity: "P3" })];
  const rules = { maxLoops: 5, repairRounds: 0, blockOn: "P2", mayFix: () => true, approved: new Set(["a"]) };
  const events = [
    { was: "gated" },
    { was: "audited", audit: { loop: 1, verdict: "ready", findings, coverage: emptyCoverage() } },
    { was: "published" },
    { was: "fixed", tree: "first", fixes: [{ id: "loop1-1", status: "rejected" }] },
    { was: "replied" },
  ];
  const state = events.reduce((now, event) => advance(now, event, rules), begin({ commit: "c", tree: "first" }));
  expect(state.next.ending.exit).toBe("converged");
});
