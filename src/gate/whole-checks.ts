import { duration } from "../util/activity.ts";
import { tallyOf } from "./describe.ts";
import { testsOf } from "./failures.ts";
import { LANGUAGES } from "./languages/index.ts";
import type { Step } from "./languages/language.ts";
import type { Project } from "./plan/project.ts";
import { MAX_FILES, stepsFor } from "./selection.ts";
import { closedServices, describeClosed } from "./services.ts";
import { buildStep, type GateStep, isLintStep, preparesTests, type StepRun } from "./step-run.ts";
import type { TestRunner } from "./test-runner.ts";
import { hangLimit, isHang, runTooShort, stepTooSlow, wouldOverrun } from "./time-limits.ts";

/** A client that cannot reach its service may try again for ever. */
const SECONDS_WITHOUT_SERVICE = 120;

const passedIn = (runs: readonly StepRun[]): number => testsOf(runs).filter(({ status }) => status === "passed").length;

/** Runs all the checks of a project, except those that are known not to finish in time. */
export class WholeChecks {
  /** By label: why a step does not run to its end. */
  readonly unfinished = new Map<string, string>();
  /** A sentence for each service that the project's CI starts, and that does not run here. */
  closedServices: string[] = [];
  /** When the job must end. */
  deadline = Number.POSITIVE_INFINITY;
  private readonly latest = new Map<Project, { tree: string; runs: StepRun[] }>();

  constructor(private readonly runner: TestRunner) {}

  /** `earlier` is the project's last accepted run. The same tree is not run twice in a row. */
  async run(tree: string, project: Project, earlier: readonly StepRun[] | undefined): Promise<StepRun[]> {
    const latest = this.latest.get(project);
    if (latest?.tree === tree) return latest.runs;
    const started = Date.now();
    const first = await this.runOnce(tree, project, earlier ?? []);
    const runs = earlier ? first : await this.tryAlternatives(tree, project, first);
    this.noteUnfinished(runs, earlier ?? []);
    this.latest.set(project, { tree, runs });
    const own = runs.filter(({ step }) => step.project === project || step.role === "setup");
    const name = project.folder ? project.name : "gate";
    this.runner.context.log(`  ${name}: ${tallyOf(own)} (${duration((Date.now() - started) / 1000)})`);
    return runs;
  }

  /** The project's checks, with each script taken apart, so that a failing linter cannot hide the tests after it. */
  async stepsOf(tree: string, project: Project): Promise<GateStep[]> {
    const files = await this.runner.repository.tree(tree);
    const steps: GateStep[] = [];
    for (const { command, env } of project.checks) {
      const split = await Promise.all(LANGUAGES.map(({ stepsOf }) => stepsOf?.(command, files)));
      const parts = split.find(Boolean)?.steps ?? [{ label: command, command }];
      const isRepeatedLinter = (part: Step): boolean =>
        isLintStep(part) && steps.some(({ label }) => label === part.label);
      const fresh = parts.filter((part) => !isRepeatedLinter(part));
      steps.push(...fresh.map((part) => ({ ...part, project, env })));
    }
    return steps;
  }

  private async runOnce(tree: string, project: Project, earlier: readonly StepRun[]): Promise<StepRun[]> {
    const { runner } = this;
    const steps = await this.stepsOf(tree, project);
    for (const { label } of steps) {
      const secondsLeft = (this.deadline - Date.now()) / 1000;
      const before = earlier.find(({ command }) => command === label);
      if (this.unfinished.has(label) || !wouldOverrun(before, secondsLeft)) continue;
      this.unfinished.set(label, runTooShort(`\`${label}\``, runner.context.config));
    }
    const setup = await runner.prepare(tree, [project]);
    if (setup) return [setup];
    if (earlier.length === 0) await this.lookForServices();

    const affordable = steps.filter(({ label }) => !this.unfinished.has(label));
    const runs = await runner.runSteps(tree, [buildStep(project), ...affordable], this.limitAfter(earlier));
    return withPreambles(runs);
  }

  /** In seconds, for a step of a project whose checks last gave `earlier`. */
  limitAfter(earlier: readonly StepRun[]): number | undefined {
    const isTelling =
      earlier.length > 0 && earlier.every(({ ok, tests, timedOut }) => ok || (tests.length > 1 && !timedOut));
    if (isTelling) return hangLimit(earlier);
    return this.closedServices.length > 0 ? SECONDS_WITHOUT_SERVICE : undefined;
  }

  private async lookForServices(): Promise<void> {
    const closed = (await closedServices(this.runner.plan.services)).map(describeClosed);
    for (const sentence of closed.filter((one) => !this.closedServices.includes(one)))
      this.runner.context.log(sentence);
    this.closedServices = closed;
  }

  private noteUnfinished(runs: readonly StepRun[], earlier: readonly StepRun[]): void {
    const { config } = this.runner.context;
    for (const run of runs.filter(({ timedOut, step }) => timedOut && !step.role)) {
      const before = earlier.find(({ command }) => command === run.command);
      if (isHang(run, before)) continue;
      const isWaiting = this.closedServices.length > 0 && config.gate.timeoutMinutes * 60 > SECONDS_WITHOUT_SERVICE;
      const withoutService = `\`${run.command}\` was stopped, because a service that CI starts is not running`;
      this.unfinished.set(run.command, isWaiting ? withoutService : stepTooSlow(run.command, config));
    }
  }

  /** Where tests cannot be loaded, tries the project's other builds and checks, and keeps the one that passes most. */
  private async tryAlternatives(tree: string, project: Project, first: StepRun[]): Promise<StepRun[]> {
    let best = first;
    for (const alternative of project.alternatives?.splice(0) ?? []) {
      if (!cannotLoad(best)) break;
      const { build, checks } = project;
      const commands = [...(alternative.build ?? []), ...(alternative.checks ?? [])].map(({ command }) => command);
      this.runner.context.log(`Some tests cannot be loaded; trying \`${commands.join(" && ")}\``);
      Object.assign(project, alternative);
      const isHopeless = !alternative.checks && (await this.stillCannotLoad(tree, best));
      const runs = isHopeless ? best : await this.runOnce(tree, project, []);
      const isBetter = passedIn(runs) > passedIn(best) || (passedIn(best) === 0 && runs.every(({ ok }) => ok));
      if (isBetter) best = runs;
      else Object.assign(project, { build, checks });
    }
    return best;
  }

  /** Whether the files that could not be loaded in `runs` cannot be loaded now either. That spares a whole run. */
  private async stillCannotLoad(tree: string, runs: readonly StepRun[]): Promise<boolean> {
    const { runner } = this;
    const unloaded = testsOf(runs).filter(({ isLoadFailure }) => isLoadFailure);
    const paths = unloaded.flatMap(({ file }) => file ?? []).slice(0, MAX_FILES);
    const steps = await stepsFor(
      { projects: runner.plan.projects, seen: runs },
      await runner.repository.tree(tree),
      paths,
    );
    return steps !== undefined && passedIn(await runner.runSteps(tree, steps)) === 0;
  }
}

function cannotLoad(runs: readonly StepRun[]): boolean {
  const failed = runs.filter(({ ok, timedOut, isSetup }) => !ok && !timedOut && !isSetup);
  if (failed.length > 0 && passedIn(runs) === 0 && runs.every((run) => !run.ok || preparesTests(run.step))) return true;
  return failed.some(
    ({ suites, tests }) => suites.some((suite) => suite.tests.length === 0) || tests.some((test) => test.isLoadFailure),
  );
}

/** Tells each step which of the steps before it must run again whenever it does. */
function withPreambles(runs: readonly StepRun[]): StepRun[] {
  const isPreparation = ({ step, suites, tests }: StepRun): boolean =>
    !step.role && suites.length + tests.length === 0 && preparesTests(step);
  return runs.map((run, index) => {
    if (run.step.role) return run;
    const preamble = runs.slice(0, index).filter(isPreparation);
    return { ...run, step: { ...run.step, preamble: preamble.map(({ step }) => step) } };
  });
}
