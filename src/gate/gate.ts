import { unique } from "../util/collections.ts";
import { affectedBy, changedPaths, ownersOf } from "./affected.ts";
import { type Failure, failuresOf, newFailures } from "./failures.ts";
import { type CutShort, runInPlaceOfWhole } from "./in-place-of-whole.ts";
import type { Project } from "./plan/project.ts";
import { type Reference, rerunsFor } from "./reruns.ts";
import { type KnownRuns, stepsFor } from "./selection.ts";
import { type GateStep, isLintStep, type StepRun } from "./step-run.ts";
import { applyTaskGraph } from "./task-graph.ts";
import type { TestRunner } from "./test-runner.ts";
import { triage } from "./triage.ts";
import { WholeChecks } from "./whole-checks.ts";

/** Some of the gate on one tree, with its failures sorted out. */
export interface GateRun {
  tree: string;
  /** The projects whose whole checks were asked for. Empty where only some tests ran. */
  projects: Project[];
  steps: StepRun[];
  /** What the change broke. */
  failures: Failure[];
  flaky: Failure[];
  /** Why some of the checks did not run to their end, a phrase each. */
  unfinished: string[];
}

/** The projects' own checks, judged by single tests against what failed before. */
export class Gate implements KnownRuns {
  /** By id. */
  readonly flaky = new Map<string, Failure>();
  readonly wholeChecks: WholeChecks;
  /** The projects with a test that gave another result alone than in the suite. Their files are not run alone. */
  readonly wholeOnly = new Set<Project>();
  /** What else a reader of the report should know of the tests, a sentence each. */
  readonly remarks = new Set<string>();
  /** For each project that has run: the run that later ones are compared with, and what is set aside in it. */
  private readonly baselines = new Map<Project, { steps: StepRun[]; setAside: Failure[] }>();
  /** What the change under review broke, until a repair is accepted. */
  private broken: Failure[] = [];
  private taskGraph: Promise<void> | undefined;

  constructor(readonly runner: TestRunner) {
    this.wholeChecks = new WholeChecks(runner);
  }

  get projects(): Project[] {
    return this.runner.plan.projects;
  }

  get exists(): boolean {
    return this.projects.some(({ checks }) => checks.length > 0);
  }

  get canRunTests(): boolean {
    return this.exists || this.projects.some(({ testFile }) => testFile);
  }

  get seen(): StepRun[] {
    return unique([...this.baselines.values()].flatMap(({ steps }) => steps));
  }

  /** The failures that are nobody's fault here. */
  get setAside(): Failure[] {
    return unique([...this.baselines.values()].flatMap(({ setAside }) => setAside));
  }

  get brokenProjects(): Project[] {
    return unique(this.broken.map(({ run }) => run.step.project));
  }

  baselineOf(projects: readonly Project[]): StepRun[] {
    return unique(projects.flatMap((project) => this.baselines.get(project)?.steps ?? []));
  }

  /** The projects with something to run that a change to these paths can affect. */
  async affectedBy(tree: string, paths: readonly string[]): Promise<Project[]> {
    this.taskGraph ??= applyTaskGraph(this.runner, tree);
    await this.taskGraph;
    return affectedBy(this.projects, paths).filter(({ checks, build }) => checks.length + build.length > 0);
  }

  /** The projects whose checks run these test files. */
  projectsRunning(testPaths: readonly string[]): Project[] {
    const tested = this.projects.filter(({ checks }) => checks.length > 0);
    const owners = testPaths.flatMap((path) => ownersOf(tested, path));
    return owners.length > 0 ? unique(owners) : tested;
  }

  /** Runs the projects that have not run yet, and sets aside whatever fails in them. */
  ensureBaseline(tree: string, projects: readonly Project[]): Promise<void> {
    return this.runner.exclusively(async () => {
      const missing = projects.filter((project) => !this.baselines.has(project));
      if (missing.length === 0) return;
      const steps = await this.runWhole(tree, missing);
      this.accept({ tree, projects: missing, steps, failures: [], flaky: [], unfinished: [] });
    });
  }

  /** Makes a run of whole checks the one that later runs are compared with. What has stopped failing may not fail again. */
  accept(run: GateRun): void {
    const blamed = new Set([...run.failures, ...run.flaky].map(({ id }) => id));
    for (const project of run.projects) {
      const steps = run.steps.filter(({ step }) => step.project === project || step.role);
      const setAside = this.failuresIn(steps).filter(({ id }) => !blamed.has(id));
      // A step that is passed over now still says how its tests are started.
      const passedOver = this.baselineOf([project]).filter(({ command }) => this.wholeChecks.unfinished.has(command));
      this.baselines.set(project, { steps: [...passedOver, ...steps], setAside });
    }
    if (run.projects.length > 0) this.broken = run.failures;
    for (const failure of run.flaky) this.flaky.set(failure.id, failure);
  }

  /** Starts over, for a head that somebody else made. */
  forget(): void {
    this.baselines.clear();
    this.broken = [];
  }

  /** The failures that are neither set aside nor known to be flaky. */
  unexpected(runs: readonly StepRun[]): Failure[] {
    return newFailures(this.failuresIn(runs), this.setAside).filter(({ id, test }) => !test || !this.flaky.has(id));
  }

  /** Runs the projects' whole checks once. Where those cannot finish, the tests related to the change decide. */
  check(tree: string, projects: readonly Project[], reference: Reference): Promise<GateRun> {
    return this.runner.exclusively(async () => {
      const whole = await this.runWhole(tree, projects);
      const known = { projects: this.projects, seen: [...this.seen, ...whole] };
      const unfinished = await this.unfinishedIn(tree, projects);
      const cutShort = { known, partial: whole, unfinished: this.wholeChecks.unfinished };
      const related = unfinished.length > 0 ? await this.runRelated(cutShort, tree, reference) : [];
      const run = await this.sortOut(tree, unique([...whole, ...related]), reference, { known });
      return { ...run, projects: [...projects], unfinished };
    });
  }

  /** Finds out which failures among `steps` are the change's fault. `excused` have been seen without the change. */
  async sortOut(
    tree: string,
    steps: StepRun[],
    reference: Reference,
    { known = this, excused = [] }: { known?: KnownRuns; excused?: readonly Failure[] } = {},
  ): Promise<GateRun> {
    const suspects = newFailures(newFailures(this.failuresIn(steps), this.setAside), excused);
    const stillBroken = suspects.filter(({ id }) => this.broken.some((failure) => failure.id === id));
    const others = suspects.filter((failure) => !stillBroken.includes(failure));
    if (others.length > 0) this.runner.context.log("Some checks fail; finding out whether the change is at fault");
    const { broken, flaky } = await triage(others, rerunsFor(this, known, tree, reference), {
      hasPassedBefore: !reference.isBase,
      isKnownFlaky: ({ id }) => this.flaky.has(id),
    });
    return { tree, projects: [], steps, failures: [...stillBroken, ...broken], flaky, unfinished: [] };
  }

  /** Runs some steps once, with a limit that a hang cannot outlast. */
  runSteps(tree: string, steps: readonly GateStep[], limit?: number): Promise<StepRun[]> {
    const earlier = this.baselineOf(unique(steps.map(({ project }) => project)));
    return this.runner.runSteps(tree, steps, limit ?? this.wholeChecks.limitAfter(earlier));
  }

  /** The steps of the projects' whole checks, as far as they can finish. */
  async wholeSteps(tree: string, projects: readonly Project[]): Promise<GateStep[]> {
    const steps = await Promise.all(projects.map((project) => this.wholeChecks.stepsOf(tree, project)));
    return steps.flat().filter(({ label }) => !this.wholeChecks.unfinished.has(label));
  }

  /** Runs all the projects' checks but the linters, once. */
  async runTests(tree: string, projects: readonly Project[], limit?: number): Promise<StepRun[]> {
    const steps = await this.wholeSteps(tree, projects);
    const ofTests = steps.filter((step) => !isLintStep(step));
    return this.runSteps(tree, ofTests, limit);
  }

  /** The steps that run only these files. Undefined where that cannot be done, or cannot be trusted. */
  async stepsAlone(tree: string, paths: readonly string[]): Promise<GateStep[] | undefined> {
    const steps = await stepsFor(this, await this.runner.repository.tree(tree), paths);
    return steps?.some(({ project }) => this.wholeOnly.has(project)) ? undefined : steps;
  }

  /** A step that is too slow to finish has not failed. */
  private failuresIn(runs: readonly StepRun[]): Failure[] {
    const isTooSlow = ({ run, test }: Failure): boolean => !test && this.wholeChecks.unfinished.has(run.command);
    return failuresOf(runs).filter((failure) => !isTooSlow(failure));
  }

  private async runWhole(tree: string, projects: readonly Project[]): Promise<StepRun[]> {
    const { context, leftovers } = this.runner;
    const runs: StepRun[] = [];
    for (const project of projects) {
      runs.push(...(await this.wholeChecks.run(tree, project, this.baselines.get(project)?.steps)));
      if (context.config.fixer.command) await leftovers.note();
    }
    return unique(runs);
  }

  private async unfinishedIn(tree: string, projects: readonly Project[]): Promise<string[]> {
    const steps = await Promise.all(projects.map((project) => this.wholeChecks.stepsOf(tree, project)));
    return steps.flat().flatMap(({ label }) => this.wholeChecks.unfinished.get(label) ?? []);
  }

  private async runRelated(cutShort: CutShort, tree: string, reference: Reference): Promise<StepRun[]> {
    const { repository } = this.runner;
    const files = await repository.tree(tree);
    const changed = changedPaths(await repository.tree(reference.tree), files);
    return runInPlaceOfWhole(this.runner, cutShort, files, changed);
  }
}
