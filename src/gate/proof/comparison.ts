import type { TestComparison } from "../../core/report/schema.ts";
import { errorOf } from "../describe.ts";
import { commandId, type Failure, failuresOf, testsOf } from "../failures.ts";
import { LANGUAGES } from "../languages/index.ts";
import { byTestId, type TestResult } from "../results/test-result.ts";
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

/** One test, with the fix and without it. A command that reports no single tests counts as one test. */
export interface Compared extends TestComparison {
  isCommand: boolean;
}

type ResultBefore = Pick<TestComparison, "before" | "error">;

const MISSING_NAME = LANGUAGES.flatMap(({ missingName = [] }) => missingName);
const COMPILE_ERROR = LANGUAGES.flatMap(({ compileError }) => compileError ?? []);
const MISSING_FILE = /ENOENT|no such file|cannot find|no module named|MODULE_NOT_FOUND/i;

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

export function showsTheBug({ before, after }: TestComparison): boolean {
  return after === "passed" && (before === "failed" || before === "crashed" || before === "hung");
}

/** A row for a report. */
export function withoutKind({ isCommand: _, ...row }: Compared): TestComparison {
  return row;
}

/** Each test's result with the fix, beside its result without the fix. */
export function compare(withFix: readonly StepRun[], without: readonly StepRun[], rules: ComparisonRules): Compared[] {
  const comparison = new Comparison(withFix, without, rules);
  const tests = comparison.ofTests();
  return [...tests, ...comparison.ofCommands(tests.some(showsTheBug))];
}

class Comparison {
  private readonly after: Map<string, TestResult>;
  private readonly before: Map<string, TestResult>;
  /** The failures, without the fix, of tests that also ran with the fix. */
  private readonly direct: Failure[];
  /** The other failures without the fix: of a file, a build or a command. They may have kept tests from running. */
  private readonly interruptions: Failure[];

  constructor(
    private readonly withFix: readonly StepRun[],
    private readonly without: readonly StepRun[],
    private readonly rules: ComparisonRules,
  ) {
    this.after = byTestId(testsOf(withFix));
    this.before = byTestId(testsOf(without));
    const failingAnyway = new Set(failuresOf(withFix).map(({ id }) => id));
    const failures = failuresOf(without).filter(({ id }) => !failingAnyway.has(id));
    this.direct = failures.filter(({ id }) => this.after.has(id));
    this.interruptions = failures.filter(({ id }) => !this.after.has(id));
  }

  ofTests(): Compared[] {
    return [...this.after].map(([id, result]): Compared => {
      const row = { test: id, file: result.file, isCommand: false };
      if (this.hasExitedEarly(result)) return { ...row, before: "not_run", after: "skipped" };
      return { ...row, ...this.resultBefore(id, result), after: result.status };
    });
  }

  /** Rows for the commands that report no tests, and for those that ended badly where no test shows why. */
  ofCommands(isShownByTest: boolean): Compared[] {
    const { isNarrow } = this.rules;
    const rows: Compared[] = [];
    for (const run of this.withFix.filter(({ step }) => !step.role)) {
      const failure = this.interruptions.find(({ id }) => id === commandId(run));
      const isOpaque = run.tests.length === 0 && run.suites.length === 0 && (isNarrow || mayRunTests(run.step));
      const hasEndedBadly = failure !== undefined && (isNarrow || failure.run.timedOut) && !isShownByTest;
      if (!isOpaque && !hasEndedBadly) continue;
      const result = failure ? this.resultOfInterruption(failure) : this.exitBefore(run);
      // A command with no single tests has no other way to fail.
      if (isOpaque && result.before === "crashed") result.before = "failed";
      const test = isNarrow ? run.command : commandId(run);
      rows.push({ test, ...result, after: run.ok ? "passed" : "failed", isCommand: true });
    }
    return rows;
  }

  /** A file that exits early passes as a whole, though none of the tests that failed in it has run. */
  private hasExitedEarly({ name, file }: TestResult): boolean {
    return !name && this.interruptions.some(({ test }) => test?.name && test.file === file && !test.isLoadFailure);
  }

  private resultBefore(id: string, { file }: TestResult): ResultBefore {
    const failures = this.direct.filter((failure) => failure.id === id);
    const telling = failures.find((failure) => !this.cannotRun(failure, true));
    if (telling) return { before: "failed", error: errorOf(telling) };
    if (failures[0]) return { before: "could_not_run", error: errorOf(failures[0]) };
    const status = this.before.get(id)?.status;
    if (status) return { before: status };
    const cause = this.interruptions.find(({ test }) => !test?.file || !file || test.file === file);
    return cause ? this.resultOfInterruption(cause) : { before: "not_run" };
  }

  private resultOfInterruption(failure: Failure): ResultBefore {
    const isBlocked = !this.rules.crashesCount || this.interruptions.some((one) => this.cannotRun(one, false));
    if (isBlocked) return { before: "could_not_run", error: errorOf(failure) };
    return failure.run.timedOut ? { before: "hung" } : { before: "crashed", error: errorOf(failure) };
  }

  private exitBefore({ command }: StepRun): ResultBefore {
    const run = this.without.find((other) => other.command === command);
    if (!run) return { before: "not_run" };
    return { before: run.ok ? "passed" : "failed" };
  }

  /** Whether a failure comes from before the code under test was reached. */
  private cannotRun(failure: Failure, isOwnError: boolean): boolean {
    const { run, test } = failure;
    if (run.step.role || couldNotStart(run)) return true;
    const isBuild = !test && !this.rules.isNarrow && run.suites.length === 0 && !mayRunTests(run.step);
    const hasFailedToBuild = this.interruptions.some((other) => other.run.step.role);
    // A test that needs the output of a failed build fails for want of a file, which shows nothing.
    const lacksOutput = hasFailedToBuild && MISSING_FILE.test(test?.error ?? run.output);
    return isBuild || lacksOutput || lacksName(failure, isOwnError, this.rules);
  }
}
