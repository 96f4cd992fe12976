import { unique } from "../util/collections.ts";
import { type Failure, failuresOf, testsOf } from "./failures.ts";
import type { Gate, GateRun } from "./gate.ts";
import type { Project } from "./plan/project.ts";
import { codeOf, loadsCode } from "./proof/loads-code.ts";
import type { Patch } from "./proof/patch.ts";
import { type Reach, relatedTests } from "./related-tests.ts";
import { byTestId } from "./results/test-result.ts";
import { isAssertionFailure } from "./running-alone.ts";
import { testFilesFor } from "./selection.ts";
import { type GateStep, isLintStep, type StepRun } from "./step-run.ts";

/** The same tests before a patch and with it: its own and the related ones, or else the affected projects' checks. */
export interface Trial {
  projects: Project[];
  before: StepRun[];
  run: GateRun;
  isWhole: boolean;
}

export interface TrialRequest {
  gate: Gate;
  patch: Patch;
  /** The file that the patch's author names as its test. */
  testFile?: string;
  /** The trial of the patch that this one builds on. */
  previous?: Trial;
}

/** Tries a patch on as few tests as can tell. */
export async function runTrial(request: TrialRequest): Promise<Trial> {
  const { gate, patch } = request;
  const projects = await gate.affectedBy(patch.after.id, patch.paths);
  await gate.ensureBaseline(patch.before.id, projects);
  const narrow = await narrowTrial(request, projects);
  if (narrow && (await isConclusive(request, narrow))) return narrow;

  const whole = await wholeTrial(request, projects);
  if (!narrow) return whole;
  const inSuite = byTestId(testsOf(whole.run.steps));
  const failsOnlyAlone = ({ id, test }: Failure): boolean =>
    inSuite.get(id)?.status === "passed" ||
    (test?.file !== undefined && !inSuite.has(id) && [...inSuite.values()].some(({ file }) => file === test.file));
  for (const { run } of narrow.run.failures.filter(failsOnlyAlone)) gate.wholeOnly.add(run.step.project);
  return whole;
}

/** Runs the whole checks of the projects. */
export async function wholeTrial({ gate, patch, previous }: TrialRequest, projects: Project[]): Promise<Trial> {
  const runBefore = (project: Project): StepRun[] => {
    const isNewer = previous?.isWhole && previous.projects.includes(project);
    return isNewer ? previous.run.steps.filter(({ step }) => step.project === project) : gate.baselineOf([project]);
  };
  const run = await gate.check(patch.after.id, projects, { tree: patch.before.id });
  return { projects, before: projects.flatMap(runBefore), run, isWhole: true };
}

/** Undefined if the patch's own tests cannot be run alone. */
async function narrowTrial({ gate, patch, testFile }: TrialRequest, projects: Project[]): Promise<Trial | undefined> {
  const named = testFile && patch.after.entry(testFile) ? [testFile] : [];
  const removed = patch.testFiles.filter(({ after }) => !after).map(({ path }) => path);
  const own = await testFilesFor([...named, ...patch.testPaths], patch.after, gate.seen);
  if (!own.isComplete || removed.length > 0) return undefined;

  const files = unique([...own.files, ...(await relatedFiles(gate, patch, "direct"))]);
  const oldFiles = files.filter((path) => patch.before.entry(path));
  const steps = await stepsOrNone(gate, patch.after.id, files);
  const oldSteps = await stepsOrNone(gate, patch.before.id, oldFiles);
  if (!steps || !oldSteps) return undefined;
  const before = await gate.runSteps(patch.before.id, oldSteps);
  const after = await gate.runSteps(patch.after.id, steps);
  // A file that fails alone without the patch too is for the whole checks to judge.
  const run = await gate.sortOut(patch.after.id, after, { tree: patch.before.id }, { excused: failuresOf(before) });
  return { projects, before, run, isWhole: false };
}

async function stepsOrNone(gate: Gate, tree: string, files: readonly string[]): Promise<GateStep[] | undefined> {
  return files.length > 0 ? gate.stepsAlone(tree, files) : [];
}

async function relatedFiles(gate: Gate, patch: Patch, reach: Reach): Promise<string[]> {
  const related = await relatedTests(gate, patch.after, patch.paths, reach);
  const isAffordable = (path: string): boolean => !gate.wholeChecks.unfinished.has(path);
  const isTrusted = (path: string): boolean => !gate.projectsRunning([path]).some((one) => gate.wholeOnly.has(one));
  return related.filter(isAffordable).filter(isTrusted);
}

/** A new test may fail only because it runs alone, without its suite's set-up or build. Then the suite must decide. */
async function isConclusive({ gate, patch }: TrialRequest, { before, run, projects }: Trial): Promise<boolean> {
  const old = byTestId(testsOf(before));
  const hasBrokenOldTest = run.failures.some(({ id }) => old.get(id)?.status === "passed");
  if (run.failures.length === 0 || hasBrokenOldTest) return true;
  if (run.failures.some((failure) => failure.run.step.role || failure.run.timedOut)) return true;
  if ((await gate.wholeSteps(patch.after.id, projects)).every(isLintStep)) return true;
  if (!run.failures.every(isAssertionFailure)) return false;
  const code = codeOf(patch);
  const steps = unique(run.failures.map((failure) => failure.run.step));
  return code.length === 0 || loadsCode(gate, patch.after.id, code, steps, run.steps);
}

/** The patch's code, if no test loads it. Tries the trial's tests, then those that reach the code less directly. */
export async function unloadedCode(gate: Gate, patch: Patch, trial: Trial): Promise<string[] | undefined> {
  const code = codeOf(patch);
  if (code.length === 0) return undefined;
  const tree = patch.after.id;
  const loads = async (steps: readonly GateStep[], usual: readonly StepRun[]): Promise<boolean> => {
    const ofTests = steps.filter((step) => !isLintStep(step) && !gate.wholeChecks.unfinished.has(step.label));
    return ofTests.length > 0 && loadsCode(gate, tree, code, ofTests, usual);
  };
  const trialSteps = trial.run.steps.map(({ step }) => step);
  if (await loads(trialSteps, trial.run.steps)) return undefined;
  if (trial.isWhole) return code;

  const related = (await stepsOrNone(gate, tree, await relatedFiles(gate, patch, "indirect"))) ?? [];
  if (await loads(related, await gate.runSteps(tree, related))) return undefined;
  const whole = await gate.wholeSteps(tree, trial.projects);
  return (await loads(whole, gate.baselineOf(trial.projects))) ? undefined : code;
}
