import { someOf } from "../describe.ts";
import { type Failure, failuresOf, testsOf } from "../failures.ts";
import type { Gate, GateRun } from "../gate.ts";
import { byTestId, type TestResult } from "../results/test-result.ts";
import { stepsFor, testFilesFor } from "../selection.ts";
import { type GateStep, isLintStep, type StepRun } from "../step-run.ts";
import { type Compared, type ComparisonRules, compare, showsTheBug } from "./comparison.ts";
import { codeOf, loadsCode } from "./loads-code.ts";
import { notLoadedNote, noWitnessNote, proofNote } from "./notes.ts";
import type { Patch } from "./patch.ts";
import { confirm, type Experiment, runWithoutFix } from "./stages.ts";

export interface ProofRequest {
  gate: Gate;
  patch: Patch;
  /** What has been run with the patch: the whole checks, or the related tests. */
  gateRun: GateRun;
  /** The file that the patch's author names. */
  testFile?: string;
  /** The same as `gateRun`, before the patch, where that has been run. Then the new tests are tried first, by name. */
  runBefore?: readonly StepRun[];
  /** Whether a test that the patch leaves alone may prove it, by failing before it. That takes a run of the whole suite. */
  acceptsOldTests?: boolean;
  /** What fails before the patch, with none of its tests. */
  failingBefore(steps: readonly GateStep[]): Promise<readonly Failure[]>;
}

export interface Proof {
  /** The tests that fail twice without the fix and pass twice with it. None means no proof. */
  witnesses: Compared[];
  /** All that was compared. */
  tests: Compared[];
  /** What was shown, or why nothing was. */
  note: string;
  /** How the tests were run. */
  steps: GateStep[];
  /** Tests of the patch that the gate does not run, and that fail with the fix. */
  ownFailures: Failure[];
}

/** Some tests to try: a few files, or a project's whole suite. */
interface Selection {
  steps: GateStep[];
  isNarrow: boolean;
}

const MAX_NAMED_TESTS = 30;

const noProof = (note: string): Proof => ({ witnesses: [], tests: [], note, steps: [], ownFailures: [] });

/** Looks for a test that shows the bug: among the new tests, then in their files, and only then in the whole suite. */
export async function prove(request: ProofRequest): Promise<Proof> {
  const { gate, patch, gateRun, testFile, acceptsOldTests } = request;
  if (patch.testPaths.length === 0 && !acceptsOldTests) return noProof("No test came with the change.");
  if ((await patch.changedCode()).length === 0)
    return noProof(`Only tests, comments or white space changed. These count as tests: ${someOf(patch.testPaths)}.`);

  const named = testFile && patch.after.entry(testFile) ? [testFile] : [];
  const { files, isComplete } = await testFilesFor([...named, ...patch.testPaths], patch.after, gate.seen);
  let narrow: Proof | undefined;
  for (const steps of await narrowSelections(request, files)) {
    narrow = await tryTests(request, { steps, isNarrow: true });
    if (narrow.witnesses.length > 0) return narrow;
  }
  if (narrow && isSettled(narrow, isComplete && !acceptsOldTests)) return narrow;

  const projects = acceptsOldTests ? gateRun.projects : gate.projectsRunning(patch.testPaths);
  const wholeSteps = await gate.wholeSteps(patch.after.id, projects);
  const steps = wholeSteps.filter((step) => !isLintStep(step));
  if (steps.length === 0) return narrow ?? noProof("There is no way to run the test; set gate.testFile.");
  const whole = await tryTests(request, { steps, isNarrow: false });
  const isTelling = whole.witnesses.length > 0 || couldNotRun(whole);
  const best = narrow && hasPassingTest(narrow.tests) && !isTelling ? narrow : whole;
  return { ...best, ownFailures: narrow?.ownFailures ?? [] };
}

const hasPassingTest = (tests: readonly Compared[]): boolean => tests.some(({ after }) => after === "passed");
const couldNotRun = ({ tests }: Proof): boolean => tests.some(({ before }) => before === "could_not_run");

/** Whether the whole suite could show nothing that the patch's own test files have not. */
function isSettled(narrow: Proof, isComplete: boolean): boolean {
  const failsAlone = narrow.tests.some(({ after }) => after === "failed");
  return couldNotRun(narrow) || (isComplete && hasPassingTest(narrow.tests) && !failsAlone);
}

/** The new tests by name, where the framework can choose so, and then their whole files. */
async function narrowSelections(request: ProofRequest, files: string[]): Promise<GateStep[][]> {
  const { gate, patch } = request;
  const byFile = await gate.stepsAlone(patch.after.id, files);
  if (!byFile) return [];
  const added = addedTests(request);
  const canBeNamed = added.length > 0 && added.length <= MAX_NAMED_TESTS && added.every(({ selector }) => selector);
  const byName = canBeNamed ? await stepsFor(gate, patch.after, files, added) : undefined;
  const commandsOf = (steps: GateStep[]): string => steps.map(({ command }) => command).join("\n");
  return byName && commandsOf(byName) !== commandsOf(byFile) ? [byName, byFile] : [byFile];
}

function addedTests({ gateRun, runBefore }: ProofRequest): TestResult[] {
  if (!runBefore) return [];
  const old = byTestId(testsOf(runBefore));
  const now = [...byTestId(testsOf(gateRun.steps))];
  return now.filter(([id]) => !old.has(id)).map(([, test]) => test);
}

async function tryTests(request: ProofRequest, selection: Selection): Promise<Proof> {
  const { gate, patch, gateRun, runBefore = [] } = request;
  const experiment = await experimentFor(request, selection);
  const { withFix, rules } = experiment;
  const ownFailures = selection.isNarrow ? failuresOf(withFix).filter((one) => isOutsideGate(one, gateRun)) : [];
  const unproven = (note: string, tests: Compared[]): Proof => ({ ...noProof(note), ...selection, tests, ownFailures });
  const withFixOnly = compare(withFix, [], rules);
  if (!hasPassingTest(withFixOnly)) return unproven("The test did not pass when it was run.", withFixOnly);

  const faulty = await runWithoutFix(experiment);
  const isOld = await oldFailuresAmong(request, selection, faulty.tests);
  const canProve = (row: Compared): boolean => experiment.canProve(row) && !isOld(row);
  const { witnesses, reason } = await confirm({ ...experiment, canProve }, faulty);
  if (witnesses.length === 0) return unproven(reason ?? noWitnessNote(faulty.tests, patch.testPaths), faulty.tests);

  // Where only code changed, the failure without the fix has shown already that the tests load that code.
  const code = codeOf(patch);
  const mayRestOnData = code.length > 0 && code.length < patch.sources.length;
  if (mayRestOnData && !(await loadsCode(gate, patch.after.id, code, selection.steps, withFix)))
    return unproven(notLoadedNote(code), faulty.tests);

  const oldTests = byTestId(testsOf(runBefore));
  const note = proofNote(witnesses, patch.testPaths, (test) => oldTests.has(test));
  return { witnesses, tests: faulty.tests, note, steps: selection.steps, ownFailures };
}

async function experimentFor({ gate, patch, gateRun }: ProofRequest, selection: Selection): Promise<Experiment> {
  const { steps, isNarrow } = selection;
  const run = (tree: string, limit?: number): Promise<StepRun[]> => gate.runSteps(tree, steps, limit);
  const rules: ComparisonRules = {
    isNarrow,
    crashesCount: !patch.changesDependencies,
    isExcused: (name) => patch.inline.length > 0 || patch.addsName(name),
  };
  // A whole suite that has just run with the fix is not paid for again, unless there is a proof to confirm.
  const alreadyRun = gateRun.steps.filter(({ step }) => steps.some(({ command }) => command === step.command));
  const isReused = !isNarrow && alreadyRun.length === steps.length;
  const inGate = byTestId(testsOf(gateRun.steps));
  const isFlaky = (test: string): boolean => gate.flaky.has(test) || gateRun.flaky.some(({ id }) => id === test);
  return {
    patch,
    rules,
    run,
    fixedTree: patch.after.id,
    withFix: isReused ? alreadyRun : await run(patch.after.id),
    canProve: ({ test }) => !isFlaky(test) && inGate.get(test)?.status !== "failed",
    hasPassedElsewhere: ({ test }) => !isReused && inGate.get(test)?.status === "passed",
  };
}

/** In a whole suite, a test outside the patch's files may have failed before the patch was written. */
async function oldFailuresAmong(
  { patch, failingBefore, acceptsOldTests }: ProofRequest,
  { steps, isNarrow }: Selection,
  tests: readonly Compared[],
): Promise<(row: Compared) => boolean> {
  // A command, or a whole file, may have failed for want of a script or a package, so only a single test is accepted.
  const isAccepted = ({ isCommand, before }: Compared): boolean =>
    acceptsOldTests === true && !isCommand && before === "failed";
  const isOutside = (row: Compared): boolean => !patch.testPaths.includes(row.file ?? "") && !isAccepted(row);
  const isInDoubt = !isNarrow && tests.some((row) => showsTheBug(row) && isOutside(row));
  const failing = new Set(isInDoubt ? (await failingBefore(steps)).map(({ id }) => id) : []);
  return (row) => isOutside(row) && failing.has(row.test);
}

/** Where the gate ran the test itself, the gate's result is the truer one. */
function isOutsideGate({ id, test, run }: Failure, gateRun: GateRun): boolean {
  if (run.step.role || gateRun.steps.some(({ step }) => step.command === run.step.command)) return false;
  const inGate = testsOf(gateRun.steps);
  if (test && !test.isLoadFailure) return !byTestId(inGate).has(id);
  const files = test?.file ? [test.file] : run.command.split(" ");
  const namesFiles = inGate.length === 0 || inGate.some(({ file }) => file);
  return namesFiles && !inGate.some(({ file }) => files.includes(file ?? ""));
}
