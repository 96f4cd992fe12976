import { surplus } from "../util/collections.ts";
import { type TestResult, testId } from "./results/test-result.ts";
import { failsTheSameWay } from "./same-output.ts";
import type { StepRun } from "./step-run.ts";

/** A test that failed, or a command that failed with no test to show for it. */
export interface Failure {
  id: string;
  run: StepRun;
  test?: TestResult;
}

export const testsOf = (runs: readonly StepRun[]): TestResult[] => runs.flatMap(({ tests }) => tests);

export const commandId = ({ command }: StepRun): string => `\`${command}\``;

export function failuresOf(runs: readonly StepRun[]): Failure[] {
  return runs.flatMap((run): Failure[] => {
    const failed = run.tests.filter(({ status }) => status === "failed");
    const tests = failed.map((test) => ({ id: testId(test), run, test }));
    const isUnexplained = !run.ok && (failed.length === 0 || run.timedOut);
    return isUnexplained ? [...tests, { id: commandId(run), run }] : tests;
  });
}

/** The failures that `known` does not account for. One more failed assertion in a test that failed before is new. */
export function newFailures(failures: readonly Failure[], known: readonly Failure[]): Failure[] {
  const idsOf = (all: readonly Failure[]): string[] => all.flatMap(({ id, test }) => (test ? id : []));
  const fresh = new Set(surplus(idsOf(failures), idsOf(known)));
  return failures.filter(({ id, run, test }) =>
    test ? fresh.has(id) : !known.some((old) => !old.test && failsTheSameWay(run, old.run)),
  );
}

export function uniqueIds(failures: readonly Failure[]): string[] {
  return [...new Set(failures.map(({ id }) => id))];
}
