import { hasRunTests, projectsOfChange } from "../../gate/assessment.ts";
import { isDependencyFile } from "../../gate/dependency-files.ts";
import { someOf } from "../../gate/describe.ts";
import type { Gate } from "../../gate/gate.ts";
import { gateCommands } from "../../gate/plan/lines.ts";
import type { Project } from "../../gate/plan/project.ts";
import { type LoneTest, type TestOutcome, unclear, withFile } from "../../gate/proof/reproduction.ts";
import { isSharedTestSetup, isTestFile, isTestSupport } from "../../gate/test-files.ts";
import { isToolSetting } from "../../gate/tool-settings.ts";
import type { Change } from "../../platform/git/change.ts";
import { count } from "../../util/phrases.ts";
import { credentialKind } from "../../util/secrets/credential-files.ts";
import { scanForSecrets } from "../../util/secrets/scan.ts";
import type { JobContext } from "../job-context.ts";
import type { AuditRequest } from "../request.ts";

/** A test goes into a comment, and into the marker that carries it to the next run. */
const MAX_TEST_CHARACTERS = 12_000;

/** Shares of the audit's time for tests. One test that hangs must leave time for the others. */
const SHARES = {
  probe: { most: 0.25, mustLeave: 0.5 },
  reproduction: { most: 0.5, mustLeave: 0 },
  /** A test that has already failed is finished work, which the limit must not throw away. */
  confirmation: { most: 1, mustLeave: Number.NEGATIVE_INFINITY },
};

export type Purpose = keyof typeof SHARES;

/** Why models' tests cannot run in this audit, if so. */
export function whyNoTests(gate: Gate | undefined): string | undefined {
  const lead = "No finding was shown by a test";
  if (!gate) return `${lead}: this change's code cannot be run here.`;
  if (!gate.runner.shell.sandboxed) return `${lead}: that needs the sandbox. \`bugteam doctor\` says how to get it.`;
  return gate.canRunTests ? undefined : `${lead}: no gate was found. Set gate.commands.`;
}

/** Runs the tests that models write, one at a time, within the time that an audit has for them. */
export class ScratchTests {
  readonly change: Change;
  private readonly seconds: number;
  private secondsLeft: number;
  private hasRunOutOfTime = false;

  private constructor(
    private readonly jobContext: JobContext,
    private readonly request: AuditRequest,
    readonly gate: Gate,
    /** The tree of the merge base. */
    readonly baseTree: string,
    /** The tree that the last audit reviewed, if there was one and its commit is still to be had. */
    readonly lastAuditedTree: string | undefined,
  ) {
    this.change = request.change;
    this.seconds = jobContext.config.reproduceMinutes * 60;
    this.secondsLeft = this.seconds;
  }

  /** Undefined where no model's test may run. */
  static async on(jobContext: JobContext, request: AuditRequest): Promise<ScratchTests | undefined> {
    const { tests, change, previous } = request;
    if (!jobContext.agents || !tests || whyNoTests(tests)) return undefined;
    const { repository } = change;
    const lastAudited = previous && (await repository.commitOf(previous.sha));
    const lastAuditedTree = lastAudited && (await repository.treeIdOf(lastAudited));
    return new ScratchTests(jobContext, request, tests, await repository.treeIdOf(change.mergeBase), lastAuditedTree);
  }

  get headTree(): string {
    return this.change.tree.id;
  }

  /** False once the checks have run without any test giving a result. A probe would then only cost a turn. */
  get isWorthProbing(): boolean {
    const { seen } = this.gate;
    return seen.length === 0 || hasRunTests(seen) || Boolean(this.jobContext.config.gate.testFile);
  }

  get notes(): string[] {
    const limit = count(this.jobContext.config.reproduceMinutes, "minute");
    const hasRunOut = this.hasRunOutOfTime || this.secondsLeft <= 0;
    return hasRunOut ? [`The time for showing findings with tests ran out: ${limit} (reproduceMinutes).`] : [];
  }

  /** Why a model may not run this test, if so. Only a new file will do, so that no test can be weakened or lost. */
  async objectionTo({ file, content }: LoneTest): Promise<string | undefined> {
    const otherKinds = [isTestSupport, isSharedTestSetup, isToolSetting, isDependencyFile, credentialKind];
    const isHidden = /(^|\/)(\.|node_modules\/)/.test(file);
    if (!isTestFile(file) || otherKinds.some((isKind) => isKind(file)) || isHidden)
      return `${file} is not the name of a test. Only tests can be written, named as the project names them.`;
    const taken = this.change.tree.paths.find(
      (path) => `${file}/`.startsWith(`${path}/`) || path.startsWith(`${file}/`),
    );
    if (taken) return `${taken} exists. Write the test in a new file.`;
    if (content.length > MAX_TEST_CHARACTERS) return `Keep the test under ${count(MAX_TEST_CHARACTERS, "character")}.`;
    const isMasked = this.jobContext.masker.mask(content) !== content;
    const hasSecret = isMasked || (await scanForSecrets(content, file)).length > 0;
    return hasSecret ? "The test holds what looks like a secret. Use a value that is plainly made up." : undefined;
  }

  /** Runs the checks that the change can affect. Only for a lone audit: a run has its own gate. */
  async runChecks(): Promise<void> {
    const projects = await projectsOfChange(this.gate, this.headTree, this.baseTree);
    await this.gate.runner.exclusively(() => this.runGateOnce(projects));
  }

  /** Has `work` run the test on `tree`. Installing and building that tree are not the tests' time. */
  async run(tree: string, test: LoneTest, purpose: Purpose, work: () => Promise<TestOutcome>): Promise<TestOutcome> {
    // A test before the run's first gate would make the change's own failures the baseline.
    const gateResult = await this.request.gate;
    if (gateResult?.problem) return unclear(`No test can run here. ${gateResult.problem}`);
    const { runner } = this.gate;
    return runner.exclusively(async () => {
      const { most, mustLeave } = SHARES[purpose];
      const limit = Math.min(this.seconds * most, this.secondsLeft - this.seconds * mustLeave);
      if (limit <= 0) {
        this.hasRunOutOfTime = true;
        return unclear("No time is left for tests.");
      }
      const projects = this.gate.projectsRunning([test.file]);
      if (!this.jobContext.config.gate.testFile) await this.runGateOnce(projects);
      const tested = await withFile(this.gate, tree, test);
      const timed = () => this.buildAndRun(tested, projects, limit, work);
      return tree === this.baseTree && tree !== this.headTree ? runner.withoutSiblings(timed) : timed();
    });
  }

  private async buildAndRun(
    tree: string,
    projects: readonly Project[],
    limit: number,
    work: () => Promise<TestOutcome>,
  ): Promise<TestOutcome> {
    const { runner } = this.gate;
    await runner.warmUp(tree, projects);
    const started = Date.now();
    const outcome = await runner.within(limit, work);
    this.secondsLeft -= (Date.now() - started) / 1000;
    return outcome;
  }

  /** Only a run of the checks shows how a project starts a single test file. */
  private async runGateOnce(projects: readonly Project[]): Promise<void> {
    const { gate, headTree } = this;
    const unseen = projects.filter((project) => gate.baselineOf([project]).length === 0);
    if (unseen.length === 0 || !gate.exists) return;
    this.jobContext.log(`Running the checks once: ${someOf(gateCommands(unseen))}`);
    await gate.runner.warmUp(headTree, unseen);
    const runGate = (): Promise<void> => gate.ensureBaseline(headTree, unseen);
    // An audit needs only to see the framework start. A run compares its fixes with these results.
    await (this.request.gate ? runGate() : gate.runner.within(this.seconds / 2, runGate));
  }
}
