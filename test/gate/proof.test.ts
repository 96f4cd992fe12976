import { describe, expect, test } from "vitest";
import { compare } from "../../src/gate/proof/comparison.ts";
import { noticesSabotage } from "../../src/gate/proof/loads-code.ts";
import { proofNote } from "../../src/gate/proof/notes.ts";
import { confirm, runWithoutFix } from "../../src/gate/proof/stages.ts";
import { vanishedTests } from "../../src/gate/results/lost-tests.ts";
import { isHang, timeForFixers, wouldOverrun } from "../../src/gate/time-limits.ts";
import { ran } from "./runs.ts";

const WRONG = "AssertionError: 1 == 2";
const LACKS_NAME = "TypeError: p.added is not a function";
const RULES = { isNarrow: true, crashesCount: true, isExcused: (name) => name === "added" };
const PASSES = [ran({ one: true })];
const FAILS = [ran({ one: WRONG })];
const FAILED_BUILD = ran({}, { command: "npm run build", role: "build", ok: false });

describe("a test that passes with the fix", () => {
  test.each([
    ["fails", FAILS, {}, "failed"],
    ["passes", PASSES, {}, "passed"],
    ["lacks a name that the fix adds", [ran({ one: LACKS_NAME })], {}, "could_not_run"],
    ["lacks another name", [ran({ one: "TypeError: p.older is not a function" })], {}, "failed"],
    ["does not compile", [ran({ "": "a.ts(1,1): error TS2345: no" })], {}, "could_not_run"],
    ["takes its file down", [ran({ "": "RangeError: too deep" })], {}, "crashed"],
    ["crashes under other dependencies", [ran({ "": "RangeError" })], { crashesCount: false }, "could_not_run"],
    ["runs out of time", [ran({}, { timedOut: true })], {}, "hung"],
    ["is not installed", [ran({}, { command: "npm ci", role: "setup", ok: false })], {}, "could_not_run"],
    ["lacks the output of a failed build", [FAILED_BUILD, ran({ one: "ENOENT: dist/a.js" })], {}, "could_not_run"],
    ["fails by itself beside a failed build", [FAILED_BUILD, ...FAILS], {}, "failed"],
    ["is left out", [ran({ other: true })], {}, "not_run"],
  ])("and without it %s", (_, without, rules, before) => {
    expect(compare(PASSES, without, { ...RULES, ...rules })[0]).toMatchObject({ before, after: "passed" });
  });
});

test("a command with no single tests counts as one test, and a type check as none", () => {
  const commands = (ok: boolean) => ["make check", "tsc --noEmit"].map((command) => ran({}, { command, ok }));
  const rows = compare(commands(true), [commands(false)[0], commands(true)[1]], { ...RULES, isNarrow: false });
  expect(rows).toMatchObject([{ test: "`make check`", before: "failed", isCommand: true }]);
  expect(proofNote(rows, ["t.sh"], () => false)).toBe(
    "With t.sh, `make check` fails without the fix and passes with it",
  );
});

/** `results` has the runs of each tree in turn, and the last one repeats. */
async function proveWith(results, more = {}) {
  const experiment = {
    patch: {
      withoutFix: async () => "old",
      withOnlyNewNames: async () => results.named && "named",
      withCommentedVersions: async () => results.oldWithComments && { old: "oldWithComments", now: "newWithComments" },
    },
    rules: RULES,
    fixedTree: "fixed",
    withFix: PASSES,
    run: async (tree) => (results[tree].length > 1 ? results[tree].shift() : results[tree][0]),
    canProve: () => true,
    hasPassedElsewhere: () => true,
    ...more,
  };
  const { witnesses, reason } = await confirm(experiment, await runWithoutFix(experiment));
  return witnesses.length > 0 ? "proven" : (reason ?? "no witness");
}

const HANGS = [ran({}, { timedOut: true })];

test.each([
  ["fails twice", { old: [FAILS] }, {}, /proven/],
  ["passes without the fix", { old: [PASSES] }, {}, /no witness/],
  ["fails only once", { old: [FAILS, PASSES] }, {}, /same result twice/],
  ["passes only once", { old: [FAILS], fixed: [FAILS] }, { hasPassedElsewhere: () => false }, /same result twice/],
  ["is known to be flaky", { old: [FAILS] }, { canProve: () => false }, /flaky or failed before/],
  ["hangs on a machine that has become slow", { old: [HANGS], fixed: [HANGS] }, {}, /same result twice/],
  ["passes once the old code has the new names", { old: [FAILS], named: [PASSES] }, {}, /no witness/],
  ["fails once the old code has the new names", { old: [[ran({ one: LACKS_NAME })]], named: [FAILS] }, {}, /proven/],
  ["passes on a comment", { old: [FAILS], oldWithComments: [PASSES] }, {}, /reads the source/],
  ["fails on a comment", { old: [FAILS], oldWithComments: [FAILS], newWithComments: [FAILS] }, {}, /reads the source/],
])("the stages of a proof, for a test that %s", async (_, results, more, expected) => {
  expect(await proveWith(results, more)).toMatch(expected);
});

test.each([
  ["a test that stops passing", PASSES, [ran({ "": "SyntaxError" })], true],
  ["a test that fails in another way", FAILS, [ran({ one: "SyntaxError" })], true],
  ["a test that fails as it did", FAILS, FAILS, false],
  ["a failed build", PASSES, [FAILED_BUILD, ...PASSES], false],
  ["a linter", PASSES, [ran({}, { command: "cd ./web && eslint .", ok: false }), ...PASSES], false],
])("unusable code is shown to be loaded by %s: %j", (_, usual, sabotaged, expected) => {
  expect(noticesSabotage(usual, sabotaged)).toBe(expected);
});

test("a test has vanished only if no other has taken its place", () => {
  const before = [ran({ "row 1": true, gone: true })];
  expect(vanishedTests(before, [ran({ "row 2": true })])).toMatchObject([{ name: "gone" }]);
  expect(vanishedTests(before, [ran({ "row 1": true, renamed: true })])).toEqual([]);
});

test("a suite near its limit is slow, and a quick one that reaches the limit hangs", () => {
  const minutes = (amount: number, more = {}) => ran({}, { seconds: amount * 60, ...more });
  const cutOff = minutes(15, { timedOut: true });
  expect([undefined, minutes(14), minutes(1)].map((earlier) => isHang(cutOff, earlier))).toEqual([false, false, true]);
  expect([15, 30].map((left) => wouldOverrun(minutes(14), left * 60))).toEqual([true, false]);
  expect([45, 20].map((left) => timeForFixers([minutes(14)], left * 60))).toEqual([17 * 60, undefined]);
});
