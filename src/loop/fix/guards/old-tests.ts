import type { Refusal } from "../../../core/report/schema.ts";
import { failuresDetail, someOf } from "../../../gate/describe.ts";
import { type Failure, failuresOf, newFailures, testsOf, uniqueIds } from "../../../gate/failures.ts";
import type { Gate } from "../../../gate/gate.ts";
import type { Patch } from "../../../gate/proof/patch.ts";
import { gainsBetween, lostTests } from "../../../gate/results/lost-tests.ts";
import { byTestId, type TestResult, testId } from "../../../gate/results/test-result.ts";
import { testFilesFor } from "../../../gate/selection.ts";
import { isTestRun, type StepRun } from "../../../gate/step-run.ts";
import { isSharedTestSetup, isTestSupport } from "../../../gate/test-files.ts";
import type { Trial } from "../../../gate/trial.ts";
import type { Change } from "../../../platform/git/change.ts";

export interface OldTestsRequest {
  gate: Gate;
  patch: Patch;
  trial: Trial;
  change: Change;
  isApproved: boolean;
}

export type OldTestsVerdict =
  | { refusal: Refusal; detail?: string }
  /** The tests whose expectations the patch changes, and who allowed that. */
  | { changed: string[]; allowedBy?: "change" | "approval" };

interface OldRun {
  runs: StepRun[];
  failures: Failure[];
}

const NO_RUN: OldRun = { runs: [], failures: [] };

/** Without the fix's own tests, its new lines are not covered. That breaks no old test. */
const COVERAGE_SHORTFALL = /coverage.*threshold|threshold.*not met|Required test coverage|coverage .*does not meet/i;

/** Guards the tests by running them: their old versions must pass with the fix, and all that ran must still run. */
export async function checkOldTests(request: OldTestsRequest): Promise<OldTestsVerdict> {
  const { gate, patch, trial, change, isApproved } = request;
  const lost = lostTests(trial.before, trial.run.steps);
  const edited = editedTests(request, lost.length > 0);
  const old = edited.length > 0 ? await runOldTests(request, await patch.withOldTests(), edited) : NO_RUN;

  const { dropped, replaced } = sortOutLost(request, lost, old);
  if (dropped.length > 0) {
    const reason = `${someOf(dropped)} would no longer run, and a fix may not remove or skip a test.`;
    return { refusal: { rule: "tests_must_run", reason } };
  }
  // A test that is set aside can be made to pass by editing it, too.
  const now = byTestId(testsOf(trial.run.steps));
  const rewritten = failuresOf(old.runs).filter(({ id }) => now.get(id)?.status === "passed" && !gate.flaky.has(id));
  const failing = uniqueIds([...old.failures, ...rewritten]);
  const changed = [...failing, ...replaced];
  if (changed.length === 0) return { changed };

  const base = await change.repository.tree(change.mergeBase);
  const pathOf = (path: string): string => change.files.find((file) => file.path === path)?.oldPath ?? path;
  const onBase = edited.filter((path) => base.entry(pathOf(path)));
  const isUnchanged = edited.every((path) => base.entry(pathOf(path))?.id === patch.before.entry(path)?.id);
  let ofBase = onBase.length > 0 ? old : NO_RUN;
  if (onBase.length > 0 && !isUnchanged)
    ofBase = await runOldTests(request, await patch.withOldTests({ tree: base, pathOf }), onBase);
  const failsOnBaseVersion =
    failuresOf(ofBase.runs).some(({ id }) => failing.includes(id)) ||
    (failing.length > 0 && ofBase.failures.some(({ test }) => !test || test.isLoadFailure));
  const isOnBase = [...testsOf(ofBase.runs).map(testId), ...onBase].some((id) => replaced.includes(id));
  if (!failsOnBaseVersion && !isOnBase) return { changed, allowedBy: "change" };
  if (isApproved) return { changed, allowedBy: "approval" };
  const cause =
    failing.length > 0
      ? `The old version of ${someOf(failing)} fails with the fix.`
      : `${someOf(replaced)} would be renamed, replaced or shortened.`;
  const reason = `${cause} Changing what an existing test pins needs approval: --fix all, or /bugteam fix with this finding's id.`;
  return { refusal: { rule: "pinned_test", reason }, detail: failuresDetail(old.failures) };
}

/** The files whose old state has to be run. A new file counts where it could switch other tests off unseen. */
function editedTests({ patch, trial }: OldTestsRequest, hasLostTests: boolean): string[] {
  const isBlind = testsOf(trial.run.steps).length === 0 && !trial.projects.some(({ testFile }) => testFile);
  const files = patch.testFiles.filter(
    ({ path, before }) => before || isBlind || hasLostTests || isSharedTestSetup(path),
  );
  const inline = patch.inline.filter(({ old, now }) =>
    old.declarations.some(({ isTest, text }) => isTest && !now.text.includes(text)),
  );
  return [...files, ...inline].map(({ path }) => path);
}

async function runOldTests({ gate, trial, patch }: OldTestsRequest, id: string, paths: string[]): Promise<OldRun> {
  const isOfTests = ({ test, run }: Failure): boolean =>
    test !== undefined || run.timedOut || (isTestRun(run) && !COVERAGE_SHORTFALL.test(run.output));
  const failuresIn = (runs: StepRun[]): Failure[] => gate.unexpected(runs).filter(isOfTests);
  const tree = await patch.repository.tree(id);
  const { files, isComplete } = await testFilesFor(paths, tree, [...gate.seen, ...trial.run.steps]);
  const isEach = isComplete && paths.every((path) => tree.entry(path));
  const steps = isEach ? await gate.stepsAlone(id, files) : undefined;
  const runs = steps && (await gate.runSteps(id, steps));
  const hasResults = runs?.every(({ tests, suites }) => tests.length > 0 || suites.length === 0);
  if (runs && hasResults && failuresIn(runs).length === 0) return { runs, failures: [] };

  if (runs && hasResults) {
    // A failure counts if it happens twice, and the same files pass alone without the fix.
    const again = new Set(failuresIn(await gate.runSteps(id, steps)).map((failure) => failure.id));
    const steady = failuresIn(runs).filter((failure) => again.has(failure.id));
    const beforeFix = failuresOf(await gate.runSteps(patch.before.id, steps));
    const failures = newFailures(steady, beforeFix);
    if (failures.length === steady.length) return { runs, failures };
  }
  const whole = await gate.runTests(id, gate.projectsRunning(paths));
  return { runs: whole, failures: failuresIn(whole) };
}

/**
 * A test that no longer runs is excused if its old version fails with the fix, or if its name is made of a position, a
 * value or the time. One that passes may be `replaced` only by more tests in its file. The rest are `dropped`.
 */
function sortOutLost(
  { trial, patch }: OldTestsRequest,
  lost: TestResult[],
  old: OldRun,
): { dropped: string[]; replaced: string[] } {
  const withOldTests = byTestId(testsOf(old.runs));
  const now = byTestId(testsOf(trial.run.steps));
  const { inTable: gainOfRows, inFile: gainOfFile } = gainsBetween(trial.before, trial.run.steps);
  const isCutShort = ({ file }: TestResult): boolean =>
    old.failures.some(({ test }) => !test?.file || !file || test.file === file);

  const dropped: string[] = [];
  const replaced: string[] = [];
  for (const test of lost) {
    const id = testId(test);
    const status = withOldTests.get(id)?.status;
    if (now.has(id)) dropped.push(id);
    else if (old.failures.some((failure) => failure.id === id) || (test.name && gainOfRows(test) >= 0)) continue;
    else if (status) (gainOfFile(test) > 0 ? replaced : dropped).push(id);
    else if (test.status === "passed" && !isCutShort(test) && gainOfFile(test) < 0) dropped.push(id);
  }
  // With no results of single tests, only a file that is gone or has shrunk shows.
  const isBlind = now.size === 0 && old.failures.length === 0;
  for (const { path, after } of patch.testFiles.filter((diff) => isBlind && !isTestSupport(diff.path))) {
    const [was = 0, is = 0] = [patch.before, patch.after].map((tree) => tree.entry(path)?.size);
    if (is < was) (after ? replaced : dropped).push(path);
  }
  return { dropped, replaced };
}
