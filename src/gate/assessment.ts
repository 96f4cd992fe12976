import type { GateReport } from "../core/report/schema.ts";
import { unique } from "../util/collections.ts";
import { changedPaths } from "./affected.ts";
import { errorOf, failureBrief, failuresBrief, someOf } from "./describe.ts";
import { diagnose, saveLog, serviceProblems } from "./diagnosis.ts";
import { type Failure, failuresOf, testsOf, uniqueIds } from "./failures.ts";
import type { Gate, GateRun } from "./gate.ts";
import { gateCommands } from "./plan/lines.ts";
import type { Project } from "./plan/project.ts";
import { couldNotStart } from "./same-output.ts";
import { mayRunTests, type StepRun } from "./step-run.ts";
import { unfinishedNote } from "./time-limits.ts";

/** What the gate says of a change before anything is fixed. */
export interface Assessment {
  run: GateRun;
  /** What fails on the head and not on the base. */
  broken: Failure[];
  /** Why the gate cannot judge any fix, with the remedy. */
  problem?: string;
  report: GateReport;
}

const LISTED = 50;

/** Whether some test gave a result, or a project's commands that may hold tests passed. */
export function hasRunTests(steps: readonly StepRun[]): boolean {
  if (testsOf(steps).some(({ status, isLoadFailure }) => status !== "skipped" && !isLoadFailure)) return true;
  const opaque = steps.filter(({ step }) => mayRunTests(step));
  if (opaque.length === 0) return steps.some(({ ok }) => ok);
  const failing = new Set(opaque.filter(({ ok }) => !ok).map(({ step }) => step.project));
  return opaque.some(({ step }) => !failing.has(step.project));
}

/** The projects that the change can affect. A sibling repository can affect any. */
export async function projectsOfChange(gate: Gate, head: string, base: string): Promise<Project[]> {
  const { repository, hasSiblings } = gate.runner;
  if (hasSiblings || gate.projects.length === 1) return gate.projects;
  const paths = changedPaths(await repository.tree(base), await repository.tree(head));
  return gate.affectedBy(head, paths);
}

/** Runs the affected projects on the head, sets aside what fails on the base too, and makes that run the baseline. */
export async function assess(gate: Gate, head: string, base: string): Promise<Assessment> {
  gate.forget();
  const projects = await projectsOfChange(gate, head, base);
  const commands = gateCommands(projects);
  if (commands.length > 0) gate.runner.context.log(`Gate: ${someOf(commands)}`);
  const setup = await commonSetupFailure(gate, head, projects);
  const run = setup
    ? { tree: head, projects, steps: [setup], failures: [], flaky: [], unfinished: [] }
    : await gate.check(head, projects, { tree: base, isBase: true });
  gate.accept(run);

  const failing = [...run.failures, ...gate.setAside];
  const hasNoTests = run.failures.length === 0 && failing.length > 0 && !hasRunTests(run.steps);
  const isUnusable = setup !== undefined || hasNoTests || lacksService(gate, run);
  const report = await gateReport(gate, run, isUnusable ? [] : gate.setAside);
  if (!isUnusable) return { run, broken: run.failures, report };
  return { run, broken: [], report, problem: describeProblem(gate, setup, failing, report) };
}

/** The failure of set-up, if no project with checks can be installed. */
async function commonSetupFailure(gate: Gate, tree: string, projects: Project[]): Promise<StepRun | undefined> {
  let first: StepRun | undefined;
  for (const project of projects.filter(({ checks }) => checks.length > 0)) {
    const failure = await gate.runner.prepare(tree, [project]);
    if (!failure) return undefined;
    first ??= failure;
  }
  return first;
}

/** Whether a missing service explains all that the change seems to break, or why no test gave a result. */
function lacksService(gate: Gate, { failures, steps }: GateRun): boolean {
  const isClosed = gate.wholeChecks.closedServices.length > 0;
  const isUnreachable = (failure: Failure): boolean =>
    serviceProblems(gate.runner, [failure]).length > 0 || (isClosed && /time(?:d )?out/i.test(errorOf(failure)));
  if (failures.length === 0) return isClosed && steps.some(({ timedOut }) => timedOut) && !hasRunTests(steps);
  return failures.every(isUnreachable) && (isClosed || gate.setAside.some(isUnreachable));
}

function describeProblem(gate: Gate, setup: StepRun | undefined, failing: Failure[], report: GateReport): string {
  const services = servicesMissing(gate, failing);
  const hints = report.hints.filter((hint) => !services.includes(hint));
  const log = report.log ? [`The full log is in ${report.log}.`] : [];
  if (services.length > 0) return [...services, ...hints, ...log].join(" ");

  const ofTests = failing.filter(({ run }) => mayRunTests(run.step));
  const brief = failuresBrief(ofTests.length > 0 ? ofTests : failing);
  const cause = setup
    ? `The gate's set-up failed: ${failureBrief(setup)}.`
    : `The gate runs no test, and fails in the same way on the base: ${brief}.`;
  const install = failing.some(({ run }) => couldNotStart(run)) ? ["Install the program that is missing."] : [];
  const remedy = setup ? "Correct it, or set gate.setup." : "Mend the base first, or set gate.commands.";
  return [cause, ...hints, ...install, remedy, ...log].join(" ");
}

/** A sentence for each service that the tests cannot reach. */
export function servicesMissing({ wholeChecks, runner }: Gate, failing: readonly Failure[]): string[] {
  const { closedServices } = wholeChecks;
  return closedServices.length > 0 ? closedServices : serviceProblems(runner, failing);
}

function listed(failures: readonly Failure[]): GateReport["setAside"] {
  const firsts = failures.filter(({ id }, index) => failures.findIndex((other) => other.id === id) === index);
  return firsts.slice(0, LISTED).map((failure) => ({ test: failure.id, error: errorOf(failure) }));
}

/** Adds what the gate has learned since it was assessed: flaky tests, and what has not run. */
export function withLaterResults(report: GateReport, gate: Gate): GateReport {
  const { masker } = gate.runner.context;
  const entries = listed([...gate.flaky.values()]);
  const remarks = [...gate.remarks].map((remark) => masker.mask(remark));
  const reasons = [...gate.wholeChecks.unfinished.values()];
  const unfinished = reasons.length > 0 ? [unfinishedNote(someOf(reasons))] : [];
  return {
    ...report,
    flaky: entries.map(({ test, error }) => ({ test: masker.mask(test), error: masker.mask(error) })),
    hints: unique([...report.hints, ...unfinished, ...remarks, ...unaffectedNote(gate)]),
  };
}

function unaffectedNote(gate: Gate): string[] {
  const idle = gate.projects.filter((project) => project.checks.length > 0 && gate.baselineOf([project]).length === 0);
  const names = idle.map(({ name, folder }) => (folder ? name : "the root"));
  return idle.length > 0 ? [`Not run, as nothing that changed affects them: ${someOf(names)}.`] : [];
}

/** Commands that run tests, and whose single tests cannot be read. Each fix then costs several runs of them. */
export function unseenTestsNote({ runner }: Gate, steps: readonly StepRun[]): string[] {
  const seeing = new Set(steps.filter(({ tests, suites }) => tests.length + suites.length > 0).map(projectOf));
  const blind = steps.filter((run) => run.ok && mayRunTests(run.step) && !seeing.has(projectOf(run)));
  const labels = blind.filter((run) => !projectOf(run).testFile).map(({ command }) => `\`${command}\``);
  if (labels.length === 0 || runner.context.config.gate.junit) return [];
  const remedy = "Name its JUnit report under gate.junit, and the command for one file under gate.testFile.";
  return [`Bugteam sees no single tests in ${someOf(labels)}, so each proof runs all of it. ${remedy}`];
}

const projectOf = ({ step }: StepRun): Project => step.project;

async function gateReport(gate: Gate, run: GateRun, setAside: readonly Failure[]): Promise<GateReport> {
  const { runner } = gate;
  const failing = failuresOf(run.steps);
  const services = failing.length > 0 ? servicesMissing(gate, failing) : [];
  const diagnosis = await diagnose(runner, failing);
  return runner.context.masker.maskAll({
    commands: gateCommands(run.projects),
    setAside: listed(setAside),
    setAsideCount: uniqueIds(setAside).length,
    flaky: listed([...gate.flaky.values()]),
    hints: [...services, ...runner.notes, ...diagnosis, ...unseenTestsNote(gate, run.steps)],
    services: services.length > 0 ? services : undefined,
    log: failing.length > 0 ? await saveLog(runner, failing) : undefined,
  });
}
