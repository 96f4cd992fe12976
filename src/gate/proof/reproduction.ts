import { posix } from "node:path";
import { stripVTControlCharacters } from "node:util";
import type { RawFinding } from "../../core/findings/finding.ts";
import { editTree } from "../../platform/git/edit-tree.ts";
import { FILE_MODE } from "../../platform/git/tree.ts";
import { clip, tail } from "../../util/phrases.ts";
import { syntaxErrorIn } from "../../util/syntax/code-text.ts";
import { grammarFor } from "../../util/syntax/parser.ts";
import { isDependencyFile } from "../dependency-files.ts";
import { failuresDetail } from "../describe.ts";
import { type Failure, failuresOf, newFailures, testsOf } from "../failures.ts";
import type { Gate } from "../gate.ts";
import { isPrintedCut, printedBy, showingOutput } from "../printed.ts";
import { testId } from "../results/test-result.ts";
import { isAssertionFailure, needsWholeSuite } from "../running-alone.ts";
import { couldNotStart, failsTheSameWay } from "../same-output.ts";
import { type GateStep, isLintStep, type StepRun } from "../step-run.ts";
import { lacksName } from "./comparison.ts";
import { withUnloadable } from "./loads-code.ts";
import { READS_SOURCE } from "./patch.ts";

/** One new test file that needs nothing else. */
export interface LoneTest {
  file: string;
  content: string;
}

/** `unclear` is any result that says nothing about the code. `output` then says why. */
export interface TestOutcome {
  is: "failing" | "passing" | "unclear";
  output: string;
  failures: Failure[];
  /** The ids of the single tests that passed. */
  passed?: string[];
  /** All that the runner printed, where that was asked for. */
  printed?: string;
  isPrintedCut?: boolean;
}

const MAX_OUTPUT = 3000;

export const unclear = (output: string): TestOutcome => ({ is: "unclear", output, failures: [] });

export async function withFile({ runner: { repository } }: Gate, tree: string, test: LoneTest): Promise<string> {
  const id = await repository.store.writeBlob(Buffer.from(test.content));
  return editTree(repository, tree, new Map([[test.file, { mode: FILE_MODE, id }]]));
}

/** Runs the test once on `tree`. `bugCode` is the code that it is about, whose own missing names are real failures. */
export async function runLoneTest(gate: Gate, tree: string, test: LoneTest, bugCode = ""): Promise<TestOutcome> {
  const outcome = await runOnce(gate, tree, test, bugCode);
  if (outcome.is === "passing" || !outcome.isAlone || outcome.failures.some(isAssertionFailure)) return outcome;
  const isSuiteNeeded = await needsWholeSuite(gate, tree, test.file);
  return isSuiteNeeded ? runOnce(gate, tree, test, bugCode) : outcome;
}

/** Runs the test once on `tree`, for what it prints. */
export async function runForOutput(gate: Gate, tree: string, test: LoneTest): Promise<TestOutcome> {
  const { runs, ...outcome } = await runOnce(gate, tree, test, "", showingOutput);
  const printed = withoutWorktree(gate, printedBy(runs));
  // A runner that reports assertions counts no test in a file that only prints.
  const hasEndedWell = runs.length > 0 && runs.every(({ ok }) => ok) && outcome.isAlone;
  return { ...outcome, is: hasEndedWell ? "passing" : outcome.is, printed, isPrintedCut: runs.some(isPrintedCut) };
}

async function runOnce(
  gate: Gate,
  tree: string,
  test: LoneTest,
  bugCode: string,
  adjust = (step: GateStep): GateStep => step,
): Promise<TestOutcome & { isAlone: boolean; runs: StepRun[] }> {
  const tested = await withFile(gate, tree, test);
  const alone = await gate.stepsAlone(tested, [test.file]);
  if (!alone && !gate.exists) return { ...unclear("There is no way to run a test here."), isAlone: false, runs: [] };
  const projects = gate.projectsRunning([test.file]);
  const steps = alone ?? (await gate.wholeSteps(tested, projects)).filter((step) => !isLintStep(step));
  const runs = await gate.runSteps(tested, steps.map(adjust));
  const seen = alone ? undefined : gate.baselineOf(projects);
  return { ...(await outcomeOf(gate, { runs, seen }, test, bugCode)), isAlone: alone !== undefined, runs };
}

/** `seen` is the suite's usual run, where the test ran within the whole suite. */
async function outcomeOf(
  gate: Gate,
  { runs, seen }: { runs: StepRun[]; seen: StepRun[] | undefined },
  test: LoneTest,
  bugCode: string,
): Promise<TestOutcome> {
  const usual = failuresOf(seen ?? gate.seen.filter(({ step }) => step.role === "build"));
  const failures = newFailures(failuresOf(runs), usual).filter(({ id }) => !gate.flaky.has(id));
  const output = outputOf(gate, failures);

  if (runs.some(({ timedOut }) => timedOut)) return unclear("It ran out of time, which shows nothing.");
  if (failures.some(({ run }) => run.isSetup || couldNotStart(run))) return unclear(`It could not start:\n${output}`);
  if (failures.length === 0)
    return hasRun(runs, seen)
      ? { is: "passing", output, failures, passed: passedIn(runs) }
      : unclear("No test of it ran.");
  if (failures.some(({ run }) => run.step.role))
    return unclear(`The build fails with it, which shows nothing:\n${output}`);
  const isExcused = (name: string): boolean => test.content.includes(name) && !bugCode.includes(name);
  const isUnparsed = /SyntaxError|Parse error/i.test(output) && (await syntaxErrorIn(test.file, test.content));
  const isOwnError = (failure: Failure): boolean => failure.test?.name !== "" && !failure.test?.isLoadFailure;
  if (isUnparsed || failures.some((failure) => lacksName(failure, isOwnError(failure), { isExcused })))
    return unclear(`It does not compile, or uses a name that does not exist, which shows nothing:\n${output}`);
  return { is: "failing", output, failures, passed: passedIn(runs) };
}

const passedIn = (runs: readonly StepRun[]): string[] =>
  testsOf(runs).flatMap((test) => (test.status === "passed" ? testId(test) : []));

/** A command that reports no single tests can only be taken at its word, and then only if it was given this file. */
function hasRun(runs: readonly StepRun[], seen: readonly StepRun[] | undefined): boolean {
  if (runs.length === 0) return false;
  if (seen) return testsOf(runs).length === 0 || passedIn(runs).length > passedIn(seen).length;
  return passedIn(runs).length > 0 || runs.every(({ tests, suites }) => tests.length + suites.length === 0);
}

function withoutWorktree({ runner }: Gate, text: string): string {
  return stripVTControlCharacters(text)
    .replaceAll(`file://${runner.directory}/`, "")
    .replaceAll(`${runner.directory}/`, "");
}

function outputOf(gate: Gate, failures: readonly Failure[]): string {
  const text = withoutWorktree(gate, failuresDetail(failures)).trim();
  return (failures.some(({ test }) => test?.error) ? clip : tail)(text, MAX_OUTPUT);
}

function readsAsText({ content }: LoneTest, path: string): boolean {
  return content
    .split("\n")
    .some((line) => line.includes(posix.basename(path)) && READS_SOURCE.test(line) && !/exec|spawn/i.test(line));
}

/** A test shows a bug if it fails twice alike, and ends otherwise once the file with the bug is made unusable. */
export async function reproduce(
  gate: Gate,
  tree: string,
  test: LoneTest,
  bug: Pick<RawFinding, "file" | "excerpt">,
): Promise<TestOutcome> {
  if (grammarFor(bug.file) && readsAsText(test, bug.file))
    return unclear(`It reads ${bug.file} as text, which shows nothing about what that code does.`);
  const first = await runLoneTest(gate, tree, test, bug.excerpt);
  if (first.is !== "failing") return first;
  const second = await runLoneTest(gate, tree, test, bug.excerpt);
  if (second.is === "unclear") return second;
  if (!second.failures.some(({ id }) => first.failures.some((failure) => failure.id === id)))
    return unclear("It failed once and then did not, which shows nothing.");

  const { repository } = gate.runner;
  if (!(await repository.tree(tree)).entry(bug.file) || isDependencyFile(bug.file)) return first;
  const without = await runOnce(gate, await withUnloadable(gate, tree, [bug.file]), test, "");
  const isAlike = (failure: Failure): boolean =>
    without.failures.some(
      ({ id, run }) => id === failure.id && failsTheSameWay(run, failure.run) && failsTheSameWay(failure.run, run),
    );
  return first.failures.every(isAlike)
    ? unclear(`It fails in the same way when ${bug.file} is made unusable, so it shows nothing about that file.`)
    : first;
}
