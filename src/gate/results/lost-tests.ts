import { testsOf } from "../failures.ts";
import type { StepRun } from "../step-run.ts";
import { byTestId, type TestResult, testId } from "./test-result.ts";

/** The tests that ran before, and have now not run. One that has moved to another file is not lost. */
export function lostTests(before: readonly StepRun[], now: readonly StepRun[]): TestResult[] {
  const old = byTestId(testsOf(before));
  const ran = [...byTestId(testsOf(now)).values()].filter(({ status }) => status !== "skipped");
  const ids = new Set(ran.map(testId));
  const newNames = new Set(ran.filter((test) => !old.has(testId(test))).map(({ name }) => name));
  const hadRun = [...old.values()].filter(({ status, isLoadFailure }) => status !== "skipped" && !isLoadFailure);
  return hadRun.filter((test) => !ids.has(testId(test)) && !(test.name && newNames.has(test.name)));
}

/** The rows of a table of cases are named by their position or their values, so one more row renames the others. */
function withoutRow(test: TestResult): string {
  return testId(test)
    .replace(/\[.*\]$| with data set .*$/s, "")
    .replace(/\d+/g, "");
}

/** For a test: how many more tests run now than before, in its table of cases and in its file. */
export function gainsBetween(
  before: readonly StepRun[],
  now: readonly StepRun[],
): Record<"inTable" | "inFile", (test: TestResult) => number> {
  const gainBy = (keyOf: (test: TestResult) => string | undefined): ((test: TestResult) => number) => {
    const gains = new Map<string | undefined, number>();
    const add = (steps: readonly StepRun[], amount: number): void => {
      const ran = [...byTestId(testsOf(steps)).values()].filter(({ status, name }) => status !== "skipped" && name);
      for (const test of ran) gains.set(keyOf(test), (gains.get(keyOf(test)) ?? 0) + amount);
    };
    add(now, 1);
    add(before, -1);
    return (test) => gains.get(keyOf(test)) ?? 0;
  };
  return { inTable: gainBy(withoutRow), inFile: gainBy(({ file }) => file) };
}

/** The lost tests that passed, and that no other test has taken the place of. */
export function vanishedTests(before: readonly StepRun[], now: readonly StepRun[]): TestResult[] {
  const gains = gainsBetween(before, now);
  const passed = lostTests(before, now).filter(({ status }) => status === "passed");
  return passed.filter((test) => gains.inTable(test) < 0 && gains.inFile(test) < 0);
}
