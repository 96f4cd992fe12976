import { expect, test } from "vitest";
import { failuresOf } from "../../src/gate/failures.ts";
import { triage } from "../../src/gate/triage.ts";
import { ran } from "./runs.ts";

const WRONG = "AssertionError: 1 == 2";
const OUTCOMES = { p: true, f: WRONG, x: "TypeError: no database" };

/** Each letter is the test's next result, and the last one repeats. Gives the verdict, and the whole steps it cost. */
async function verdictOf(
  { aloneAfter, aloneBefore, stepAfter = "f", stepBefore = "p" },
  { error = WRONG, isBase = false, isKnownFlaky = false } = {},
) {
  const dealer = (letters: string) => {
    let next = 0;
    return () => [ran({ one: OUTCOMES[letters[Math.min(next++, letters.length - 1)]] })];
  };
  const alone = { after: aloneAfter && dealer(aloneAfter), before: aloneBefore && dealer(aloneBefore) };
  const inStep = { after: dealer(stepAfter), before: dealer(stepBefore) };
  let wholeRuns = 0;
  const reruns = {
    alone: async (version) => alone[version]?.(),
    async inStep(version) {
      wholeRuns += 1;
      return inStep[version]();
    },
  };
  const history = { hasPassedBefore: !isBase, isKnownFlaky: () => isKnownFlaky };
  const result = await triage(failuresOf([ran({ one: error })]), reruns, history);
  return [
    Object.keys(result)
      .filter((verdict) => result[verdict].length > 0)
      .join(),
    wholeRuns,
  ];
}

test.each([
  ["always fails with the fix, and never without", { aloneAfter: "f", aloneBefore: "p" }, {}, ["broken", 0]],
  ["fails twice more, and then passes", { aloneAfter: "ffp", aloneBefore: "p" }, {}, ["flaky", 0]],
  ["fails now and then without the fix too", { aloneAfter: "f", aloneBefore: "ppf" }, {}, ["flaky", 0]],
  [
    "overruns a time limit only in the suite",
    { aloneAfter: "p" },
    { error: "Timeout of 100ms exceeded" },
    ["flaky", 0],
  ],
  ["fails once in the suite", { aloneAfter: "p", stepAfter: "p" }, {}, ["flaky", 1]],
  ["fails in the suite each time, and only with the fix", { aloneAfter: "p" }, {}, ["broken", 2]],
  ["fails in the suite without the fix too, this time", { aloneAfter: "p", stepBefore: "f" }, {}, ["flaky", 2]],
  ["cannot run alone, and is broken in the suite", { aloneAfter: "x", aloneBefore: "x" }, {}, ["broken", 2]],
  ["cannot be chosen alone, and fails again", {}, {}, ["broken", 2]],
  ["was flaky, and now always fails", { aloneAfter: "f", aloneBefore: "p" }, { isKnownFlaky: true }, ["broken", 0]],
  ["was flaky, and passes alone", { aloneAfter: "p" }, { isKnownFlaky: true }, ["flaky", 0]],
  ["fails alike on the base", { aloneAfter: "f", aloneBefore: "f" }, { isBase: true }, ["failedBefore", 0]],
  ["fails on the base only when alone", { aloneAfter: "x", aloneBefore: "x" }, { isBase: true }, ["broken", 2]],
  ["cannot be chosen alone, and fails on the base", { stepBefore: "f" }, { isBase: true }, ["failedBefore", 1]],
])("a failing test that %s", async (_, results, circumstances, expected) => {
  expect(await verdictOf(results, circumstances)).toEqual(expected);
});

test("a hang is not run again", async () => {
  const never = () => Promise.reject(new Error("it was run again"));
  const failures = failuresOf([ran({}, { timedOut: true })]);
  const history = { hasPassedBefore: true, isKnownFlaky: () => false };
  expect((await triage(failures, { alone: never, inStep: never }, history)).broken).toEqual(failures);
});
