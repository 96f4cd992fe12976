import type { TestComparison } from "../../core/report/schema.ts";
import { errorOf } from "../describe.ts";
import { type Failure, failuresOf, testsOf } from "../failures.ts";
import { LANGUAGES } from "../languages/index.ts";
import { byTestId } from "../results/test-result.ts";
import { couldNotStart } from "../same-output.ts";
import { mayRunTests, type StepRun } from "../step-run.ts";

export interface ComparisonRules {
  /** Whether a failure for want of this name says nothing about the code. */
  isExcused(name: string): boolean;
  /** Only a few tests ran, so a command that fails after them failed because of them. */
  isNarrow: boolean;
  /** False where a crash may come from something other than the source, such as other dependencies. */
  crashesCount: boolean;
}

const MISSING_NAME = LANGUAGES.flatMap(({ missingName = [] }) => missingName);
const COMPILE_ERROR = LANGUAGES.flatMap(({ compileError }) => compileError ?? []);

/** Whether a failure is a compiler's complaint, or is for want of an excused name. */
export function lacksName(
  { test, run }: Failure,
  isOwnError: boolean,
  { isExcused }: Pick<ComparisonRules, "isExcused">,
): boolean {
  const text = isOwnError && test?.error ? test.error : `${test?.error ?? ""}\n${run.output}`;
  if (COMPILE_ERROR.some((pattern) => pattern.test(text))) return true;
  return MISSING_NAME.some((pattern) => [...text.matchAll(pattern)].some(([, name = ""]) => isExcused(name)));
}

const stepId = ({ command }: StepRun): string => `\`${command}\``;

/** Each test with the fix and without it. A command with no results of single tests counts as one test. */
export function compare(
  withFix: readonly StepRun[],
  without: readonly StepRun[],
  rules: ComparisonRules,
): TestComparison[] {
  const [after, before] = [byTestId(testsOf(withFix)), byTestId(testsOf(without))];
  const failingAnyway = new Set(failuresOf(withFix).map(({ id }) => id));
  const failures = failuresOf(without).filter(({ id }) => !failingAnyway.has(id));
  const isDirect = ({ id }: Failure): boolean => after.has(id);
  const cannotRun = (failure: Failure): boolean => {
    const { run, test } = failure;
    const isBuild = !test && !rules.isNarrow && run.suites.length === 0 && !mayRunTests(run.step);
    return Boolean(run.isSetup) || couldNotStart(run) || isBuild || lacksName(failure, isDirect(failure), rules);
  };
  const interruptions = failures.filter((failure) => !isDirect(failure));
  const isBlocked = !rules.crashesCount || interruptions.some(cannotRun);

  const outcomeOf = (failure: Failure): Pick<TestComparison, "before" | "error"> => {
    const error = errorOf(failure);
    if (isDirect(failure)) return { before: cannotRun(failure) ? "could_not_run" : "failed", error };
    if (isBlocked) return { before: "could_not_run", error };
    return failure.run.timedOut ? { before: "hung" } : { before: "crashed", error };
  };
  const tests = [...after].map(([test, { status, file, name }]): TestComparison => {
    // A file that exits early passes as a whole, though none of the tests that failed in it has run.
    if (
      !name &&
      failures.some((one) => one.test?.name && one.test.file === file && !isDirect(one) && !one.test.isLoadFailure)
    )
      return { test, file, before: "not_run", after: "skipped" };
    const own = failures.filter(({ id }) => id === test);
    const cause = before.has(test)
      ? undefined
      : interruptions.find((one) => !one.test?.file || !file || one.test.file === file);
    const failure = own.find((one) => !cannotRun(one)) ?? own[0] ?? cause;
    const outcome = failure ? outcomeOf(failure) : { before: before.get(test)?.status ?? ("not_run" as const) };
    return { test, file, ...outcome, after: status };
  });

  const commands = withFix.flatMap((run): TestComparison[] => {
    const failure = interruptions.find(({ id }) => id === stepId(run));
    const isOpaque = run.tests.length === 0 && run.suites.length === 0 && (rules.isNarrow || mayRunTests(run.step));
    const hasEndedBadly = failure && (rules.isNarrow || failure.run.timedOut) && !tests.some(showsTheBug);
    if (!isOpaque && !hasEndedBadly) return [];
    const other = without.find(({ command }) => command === run.command);
    const outcome = failure
      ? outcomeOf(failure)
      : ({ before: other ? (other.ok ? "passed" : "failed") : "not_run" } as const);
    const before = isOpaque && outcome.before === "crashed" ? "failed" : outcome.before;
    return [
      { test: rules.isNarrow ? run.command : stepId(run), ...outcome, before, after: run.ok ? "passed" : "failed" },
    ];
  });
  return [...tests, ...commands];
}

export function showsTheBug({ before, after }: TestComparison): boolean {
  return after === "passed" && (before === "failed" || before === "crashed" || before === "hung");
}
