import { errorOf } from "./describe.ts";
import { type Failure, failuresOf, newFailures, testsOf } from "./failures.ts";
import { byTestId } from "./results/test-result.ts";
import type { StepRun } from "./step-run.ts";

/** With the change that is judged, or without it. */
export type Version = "after" | "before";

/** The ways to run failures again. */
export interface Reruns {
  /** Runs only the files of these tests. Undefined if they cannot be run alone. */
  alone(version: Version, failures: readonly Failure[]): Promise<StepRun[] | undefined>;
  /** Runs the steps in which they failed. */
  inStep(version: Version, failures: readonly Failure[]): Promise<StepRun[]>;
}

export interface History {
  /** The failures' steps have been run before the change, where these failures did not happen. */
  hasPassedBefore: boolean;
  isKnownFlaky(failure: Failure): boolean;
}

export interface Triage {
  broken: Failure[];
  flaky: Failure[];
  failedBefore: Failure[];
}

/** One test's results when its file ran alone. A run in which the test did not take part is `absent`. */
type Result = "passed" | "failed" | "failed alike" | "absent";

/** A test is blamed on a change only if this many runs with the change, and as many without it, agree. */
const RUNS_ALONE = 3;
const TIMING = /timed? ?out|exceeded|deadline|too (?:slow|long)|\b\d+(?:\.\d+)? ?ms\b/i;

/** Tells what a change broke from what is flaky or failed before. It runs whole steps only where files alone cannot tell. */
export async function triage(failures: readonly Failure[], reruns: Reruns, history: History): Promise<Triage> {
  const result: Triage = { broken: [], flaky: [], failedBefore: [] };
  const tests = failures.filter(({ test }) => test?.file);
  const alone = await runAlone(tests, reruns);
  const undecided: Failure[] = [];
  for (const failure of failures) {
    const results = alone.get(failure);
    const verdict = results && verdictAlone(failure, results, history);
    if (verdict) result[verdict].push(failure);
    else if (failure.test && history.isKnownFlaky(failure)) result.flaky.push(failure);
    else undecided.push(failure);
  }
  await (history.hasPassedBefore ? repeatThenCompare : compareThenRepeat)(undecided, reruns, result);
  return result;
}

type ResultsAlone = Record<Version, Result[]>;

/** Each version's runs come together, since a change of version means another build. */
async function runAlone(tests: readonly Failure[], reruns: Reruns): Promise<Map<Failure, ResultsAlone>> {
  const all = new Map<Failure, ResultsAlone>(tests.map((failure) => [failure, { after: [], before: [] }]));
  const runWhile = async (version: Version, isOpen: (results: ResultsAlone) => boolean): Promise<void> => {
    for (let round = 0; round < RUNS_ALONE; round++) {
      const open = [...all].filter(([, results]) => results[version].length < RUNS_ALONE && isOpen(results));
      const failures = open.map(([failure]) => failure);
      const runs = open.length > 0 ? await reruns.alone(version, failures) : undefined;
      if (!runs) return;
      for (const [failure, results] of open) results[version].push(resultIn(runs, failure));
    }
  };
  await runWhile("after", ({ after }) => after.length === 0);
  await runWhile("before", ({ after, before }) => after.some(isFailed) && before.every(isPassed));
  await runWhile(
    "after",
    ({ after, before }) => !isMixed(after) && !after.includes("absent") && before.every(isPassed),
  );
  return all;
}

const isFailed = (result: Result): boolean => result === "failed" || result === "failed alike";
const isPassed = (result: Result): boolean => result === "passed";
const isMixed = (results: Result[]): boolean => results.some(isPassed) && results.some(isFailed);

function resultIn(runs: readonly StepRun[], failure: Failure): Result {
  const wording = (one: Failure): string => errorOf(one).replace(/\d+/g, "");
  const failures = failuresOf(runs);
  const own = failures.filter(({ id }) => id === failure.id);
  if (own.length > 0) return own.some((one) => wording(one) === wording(failure)) ? "failed alike" : "failed";
  const tests = testsOf(runs);
  if (byTestId(tests).get(failure.id)?.status === "passed") return "passed";
  const isFileLoaded = tests.some(({ file, isLoadFailure }) => file === failure.test?.file && !isLoadFailure);
  return failure.test?.isLoadFailure && isFileLoaded ? "passed" : "absent";
}

/** Undefined where the runs alone cannot tell: a file may fail only when alone, or only after other files. */
function verdictAlone(failure: Failure, { after, before }: ResultsAlone, history: History): keyof Triage | undefined {
  if (isMixed(after) || isMixed(before)) return "flaky";
  if (after.length === 0 || after.includes("absent")) return undefined;
  // A time limit that holds alone and not in the whole suite measures the machine's load.
  if (after.every(isPassed)) return TIMING.test(errorOf(failure)) ? "flaky" : undefined;
  if (before.length === 0) return undefined;
  if (before.every(isPassed)) return "broken";
  if (history.hasPassedBefore) return undefined;
  return before.includes("failed alike") ? "failedBefore" : undefined;
}

async function repeatThenCompare(failures: Failure[], reruns: Reruns, result: Triage): Promise<void> {
  const steady = await repeat(failures, reruns, result);
  const tests = steady.filter(({ test }) => test);
  const failedBefore = await failingBefore(tests, reruns);
  result.flaky.push(...failedBefore);
  result.broken.push(...steady.filter((failure) => !failedBefore.includes(failure)));
}

async function compareThenRepeat(failures: Failure[], reruns: Reruns, result: Triage): Promise<void> {
  const failedBefore = await failingBefore(failures, reruns);
  result.failedBefore.push(...failedBefore);
  const others = failures.filter((failure) => !failedBefore.includes(failure));
  result.broken.push(...(await repeat(others, reruns, result)));
}

async function failingBefore(failures: Failure[], reruns: Reruns): Promise<Failure[]> {
  if (failures.length === 0) return [];
  const fresh = newFailures(failures, failuresOf(await reruns.inStep("before", failures)));
  return failures.filter((failure) => !fresh.includes(failure));
}

/** Gives the failures that happen again. A time-out, a set-up and a build are not repeated. */
async function repeat(failures: Failure[], reruns: Reruns, result: Triage): Promise<Failure[]> {
  const repeatable = failures.filter(({ run }) => !run.timedOut && !run.step.role);
  if (repeatable.length === 0) return failures;
  const runs = await reruns.inStep("after", repeatable);
  const failingAgain = new Set(failuresOf(runs).map(({ id }) => id));
  const isCutShort = ({ run, id }: Failure): boolean =>
    !byTestId(testsOf(runs)).has(id) && !runs.some(({ command, ok }) => ok && command === run.command);
  const flaky = repeatable.filter((failure) => !failingAgain.has(failure.id) && !isCutShort(failure));
  result.flaky.push(...flaky);
  return failures.filter((failure) => !flaky.includes(failure));
}
