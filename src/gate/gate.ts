import { duration } from "../util/activity.ts";
import { tallyOf } from "./describe.ts";
import { type Failure, failuresOf, newFailures, testsOf } from "./failures.ts";
import { LANGUAGES } from "./languages/index.ts";
import type { Step } from "./languages/language.ts";
import { testId } from "./results/test-result.ts";
import { isLintStep, type StepRun, setupRun } from "./step-run.ts";
import type { TestRunner } from "./test-runner.ts";

/** The gate on one tree. */
export interface GateRun {
  tree: string;
  /** The last run of each step. */
  steps: StepRun[];
  /** What failed twice, and is not tolerated. */
  failures: Failure[];
  /** What failed once, and passed when it was run again. */
  varied: Failure[];
}

/** A step that takes this much longer than it did before is taken to hang. */
const hangLimit = (seconds: number): number => seconds * 5 + 60;

/** The project's own checks, judged by single tests against what failed before. */
export class Gate {
  /** The run that later ones are compared with. */
  baseline: GateRun | undefined;
  /** The failures that are nobody's fault here. */
  tolerated: Failure[] = [];
  /** By id. */
  readonly flaky = new Map<string, Failure>();
  /** The tests may load what an earlier step built, so running a few of them alone can show stale code. */
  buildsFirst = false;
  /** Commands that have failed once. Their parts run one by one, so that a failing part cannot hide the rest. */
  private readonly split = new Set<string>();
  private latest: GateRun | undefined;

  constructor(readonly runner: TestRunner) {}

  get exists(): boolean {
    return this.runner.plan.commands.length > 0;
  }

  /** Makes a run the one that later runs are compared with. What has stopped failing may not fail again. */
  accept(run: GateRun): void {
    const failing = failuresOf(run.steps);
    this.tolerated = failing.filter((failure) => !run.failures.some(({ id }) => id === failure.id));
    this.baseline = run;
    for (const failure of run.varied) this.flaky.set(failure.id, failure);
  }

  /** Starts over, for a head that somebody else made. */
  forget(): void {
    this.baseline = this.latest = undefined;
    this.tolerated = [];
  }

  unexpected(runs: readonly StepRun[]): Failure[] {
    return newFailures(failuresOf(runs), this.tolerated).filter(({ id, test }) => !test || !this.flaky.has(id));
  }

  /** Runs every command. A step with an unexpected failure is run again before it counts. */
  async run(tree: string): Promise<GateRun> {
    if (this.latest?.tree === tree) return this.judged(this.latest);
    const setup = await this.runner.prepare(tree);
    if (setup) return { tree, steps: [setupRun(setup)], failures: failuresOf([setupRun(setup)]), varied: [] };

    const started = Date.now();
    const run: GateRun = { tree, steps: [], failures: [], varied: [] };
    for (const command of this.runner.plan.commands) await this.runCommand(command, run);
    this.runner.context.log(`  gate: ${tallyOf(run.steps)} (${duration((Date.now() - started) / 1000)})`);
    if (!this.baseline) this.buildsFirst ||= await this.runner.leftovers.hasBuiltSince(started);
    if (this.runner.context.config.fixer.command) await this.runner.leftovers.note();
    this.latest = run;
    return (!this.baseline && (await this.withBuild(run))) || this.judged(run);
  }

  /** Where tests cannot be loaded, tries the project's build before them, and keeps it if more of them pass then. */
  private async withBuild(run: GateRun): Promise<GateRun | undefined> {
    const { plan } = this.runner;
    const { build, commands } = plan;
    const cannotLoad = run.steps.some(
      ({ ok, suites, tests }) =>
        !ok && (suites.some((suite) => suite.tests.length === 0) || tests.some(({ isLoadFailure }) => isLoadFailure)),
    );
    if (!build || !cannotLoad) return undefined;
    this.runner.context.log(`Some tests cannot be loaded; trying \`${build}\` first`);
    Object.assign(plan, { build: undefined, commands: [build, ...commands] });
    this.latest = undefined;
    const built = await this.run(run.tree);
    const passedIn = ({ steps }: GateRun): number => testsOf(steps).filter(({ status }) => status === "passed").length;
    if (passedIn(built) > passedIn(run)) return built;
    plan.commands = commands;
    this.latest = run;
    return undefined;
  }

  /** The run, with the failures that count as things stand now. */
  judged(run: GateRun): GateRun {
    const failures = this.unexpected(run.steps).filter(({ id }) => !run.varied.some((varied) => varied.id === id));
    return { ...run, failures };
  }

  /** Runs each step once, and each part of a script by itself. */
  async runOnce(tree: string, options: { skips?(step: Step): boolean; limit?: number } = {}): Promise<StepRun[]> {
    if (this.buildsFirst) this.latest = undefined;
    const setup = await this.runner.prepare(tree);
    if (setup) return [setupRun(setup)];
    const runs: StepRun[] = [];
    for (const command of this.runner.plan.commands) {
      const steps = (await this.partsOf(command, tree))?.steps ?? [{ label: command, command }];
      for (const step of steps.filter((one) => !options.skips?.(one)))
        runs.push(await this.runner.runStep(tree, step, options.limit ?? this.timeLimit));
    }
    return runs;
  }

  /** Everything but the linters. */
  runTests(tree: string, limit?: number): Promise<StepRun[]> {
    return this.runOnce(tree, { skips: isLintStep, limit });
  }

  private async runCommand(command: string, run: GateRun): Promise<void> {
    const parts = await this.partsOf(command, run.tree);
    let whole: StepRun | undefined;
    if (parts && !parts.isRequired && !this.split.has(command)) {
      whole = await this.runner.runStep(run.tree, { label: command, command }, this.timeLimit);
      if (whole.ok) return void run.steps.push(whole);
      this.split.add(command);
    }
    const steps: StepRun[] = [];
    const first = whole ? [whole] : [];
    for (const step of parts?.steps ?? [{ label: command, command }]) {
      let result = await this.runner.runStep(run.tree, step, this.timeLimit);
      const failures = this.unexpected([result]);
      // What the whole command showed has had its second run now.
      if (newFailures(failures, failuresOf(whole ? [whole] : [])).length > 0) {
        first.push(result);
        result = await this.runner.runStep(run.tree, step, this.timeLimit);
      }
      steps.push(result);
    }
    // The whole command's own failure is accounted for by whichever of its parts fails.
    const isExplained = ({ run: from, test }: Failure): boolean =>
      !test && from === whole && steps.some(({ ok }) => !ok);
    const failedOnlyIn = (these: StepRun[], those: StepRun[]): Failure[] => {
      const failing = new Set(failuresOf(those).map(({ id }) => id));
      const passing = new Set(testsOf(those).flatMap((test) => (test.status === "passed" ? testId(test) : [])));
      const hasPassed = ({ id, test }: Failure): boolean =>
        test && these === steps ? passing.has(id) : these === first;
      return this.unexpected(these).filter((one) => !failing.has(one.id) && hasPassed(one) && !isExplained(one));
    };
    run.varied.push(...failedOnlyIn(first, steps), ...failedOnlyIn(steps, first));
    run.steps.push(...steps);
  }

  private async partsOf(command: string, tree: string): Promise<{ steps: Step[]; isRequired: boolean } | undefined> {
    const files = await this.runner.repository.tree(tree);
    return (await Promise.all(LANGUAGES.map(({ stepsOf }) => stepsOf?.(command, files)))).find(Boolean);
  }

  /** In seconds, once it is known how long the gate takes. */
  get timeLimit(): number | undefined {
    const steps = this.baseline?.steps ?? [];
    const isTelling = steps.length > 0 && this.baseline?.failures.length === 0;
    return isTelling ? hangLimit(steps.reduce((sum, { seconds }) => sum + seconds, 0)) : undefined;
  }
}
