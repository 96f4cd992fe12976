import { editTree } from "../platform/git/edit-tree.ts";
import type { Repository } from "../platform/git/repository.ts";
import type { Origin } from "../platform/git/submodules.ts";
import type { Tree } from "../platform/git/tree.ts";
import { diffTrees, type PathDiff } from "../platform/git/tree-diff.ts";
import type { Worktree } from "../platform/git/worktree.ts";
import { groupBy, unique } from "../util/collections.ts";
import { neededBy } from "./affected.ts";
import { CheckRunner } from "./check-runner.ts";
import type { CommandOptions, CommandResult, CommandRunner, GateContext, ProjectShell } from "./commands.ts";
import { planGate } from "./plan/index.ts";
import type { Project, ProjectPlan } from "./plan/project.ts";
import { Linker } from "./siblings/linker.ts";
import type { Repinned } from "./siblings/links.ts";
import type { Targets } from "./siblings/pins.ts";
import { repin } from "./siblings/repin.ts";
import { contextFor, type RunIn, type Sibling, Siblings } from "./siblings/siblings.ts";
import { type GateStep, preparationRun, type StepRun } from "./step-run.ts";
import { filesToCopy } from "./worktree/copied-files.ts";
import type { Executor } from "./worktree/executor.ts";
import type { Layout } from "./worktree/layout.ts";
import { Leftovers } from "./worktree/leftovers.ts";
import { withPool } from "./worktree/pool.ts";
import type { Borrower, Workbench } from "./worktree/workbench.ts";

/** The repository to test, and the commit to start from. */
export interface Checkout {
  repository: Repository;
  head: string;
  /** The tip of the base, or its id. Its workflows say how the tests are run. By default the tree that is tested. */
  trusted?: Tree | string;
  /** Absent for the user's own checkout. */
  origin?: Origin;
  /** The siblings to test with, in place of their releases. */
  providers?(): Promise<{ siblings: Sibling[]; notes: string[] }>;
}

/**
 * A worktree with the project's dependencies in it. Every command starts from exactly the tree it is given, freshly
 * built, so nothing that an earlier command left behind can reach a result or a commit. Callers take turns.
 */
export class TestRunner implements CommandRunner {
  readonly leftovers: Leftovers;
  /** The tree that was last laid out. */
  tree = "HEAD";
  readonly shell: ProjectShell;
  readonly context: GateContext;
  readonly plan: ProjectPlan;
  readonly copied: readonly string[];
  private readonly worktree: Worktree;
  private readonly executor: Executor;
  private readonly layout: Layout;
  private siblingNotes: readonly string[] = [];
  private readonly linker: Linker;
  private readonly checkRunner: CheckRunner;
  /** What is in the worktree: `tree`, with its links. */
  private laidOut = "HEAD";
  private isPacking = false;

  private constructor(
    readonly repository: Repository,
    private readonly workbench: Workbench,
    private readonly borrower: Borrower,
  ) {
    this.context = borrower.context;
    this.shell = workbench.shell;
    this.plan = workbench.spec.plan;
    this.copied = workbench.spec.copied;
    this.worktree = workbench.worktree;
    this.executor = workbench.executor;
    this.layout = workbench.layout;
    this.linker = new Linker(repository, workbench, borrower);
    this.checkRunner = new CheckRunner(repository, workbench, this.context);
    this.leftovers = new Leftovers(workbench.worktree);
  }

  /** The worktree lives as long as `work` does, or as the pool around it. `planned` is the tree to find projects in. */
  static async use<T>(
    { repository, head, trusted, origin, providers }: Checkout,
    context: GateContext,
    work: (runner: TestRunner) => Promise<T>,
    planned = head,
  ): Promise<T> {
    const base = typeof trusted === "string" ? await repository.tree(trusted) : trusted;
    const plan = await planGate(await repository.tree(planned), context.config.gate, base);
    const copied = await filesToCopy(repository, context.config.gate.copy, context.masker);
    const { siblings = [], notes = [] } = (await providers?.()) ?? {};
    const borrower: Borrower = { context, head, siblings: undefined };
    return withPool((pool) =>
      pool.lend({ repository, origin, plan, copied }, borrower, async (workbench) => {
        const runner = new TestRunner(repository, workbench, borrower);
        runner.siblingNotes = notes;
        if (siblings.length > 0) {
          const store = await pool.siblingStores.storeFor(siblings, context.env);
          runner.linker.link(new Siblings(siblings, store, runner.runInSibling));
        }
        return work(runner);
      }),
    );
  }

  private readonly runInSibling: RunIn = async (sibling, others, command) => {
    this.context.log(`Building ${sibling.label}`);
    const secondsLeft = (this.executor.deadline - Date.now()) / 1000;
    return TestRunner.use({ ...sibling, head: sibling.commit }, await contextFor(this.context, sibling), (runner) => {
      runner.isPacking = true;
      if (others.all.length > 0) runner.linker.link(others);
      return runner.within(secondsLeft, () => runner.run(sibling.commit, command, { writable: [others.folder] }));
    });
  };

  /** The siblings that the commands have been run with. */
  get linked(): Sibling[] {
    return this.linker.linked;
  }

  get hasSiblings(): boolean {
    return this.linker.links !== undefined;
  }

  dependsOn(name: string, tree: string): Promise<boolean> {
    return this.exclusively(() => this.linker.dependsOn(name, tree));
  }

  /** `work` gets the released dependencies, as the base has them. */
  withoutSiblings<T>(work: () => Promise<T>): Promise<T> {
    return this.exclusively(() => this.linker.withoutSiblings(work));
  }

  /** `tree` with its manifests and lockfiles pointing at the targets. */
  repin(tree: string, targets: Targets): Promise<Repinned> {
    return this.exclusively(() => repin(this.workbench, tree, targets, this.context.log));
  }

  get directory(): string {
    return this.worktree.path;
  }

  /** How this worktree falls short of a full installation, a sentence each. */
  get notes(): string[] {
    return [
      ...this.linker.notes,
      ...this.worktree.missing,
      ...unique([...this.siblingNotes, ...this.layout.installer.notes]),
    ];
  }

  /** Each turn starts by moving the worktree to its runner's head. */
  moveHead(commit: string): Promise<void> {
    this.borrower.head = commit;
    return this.exclusively(async () => {});
  }

  /** No other caller uses the worktree while `work` lasts. */
  exclusively<T>(work: () => Promise<T>): Promise<T> {
    return this.workbench.takeTurn(this.borrower, work);
  }

  /** Every command that `work` runs is cut off once `seconds` have passed. Waiting for the worktree does not count. */
  within<T>(seconds: number, work: () => Promise<T>): Promise<T> {
    return this.exclusively(() => this.executor.within(seconds, work));
  }

  run(tree: string, command: string, options?: CommandOptions): Promise<CommandResult> {
    return this.exclusively(async () => (await this.prepare(tree)) ?? this.executor.run(command, options));
  }

  /** Runs the steps once, project by project. A failed set-up or build comes before the steps that it concerns. */
  runSteps(tree: string, steps: readonly GateStep[], timeoutSeconds?: number): Promise<StepRun[]> {
    return this.exclusively(async () => {
      const runs: StepRun[] = [];
      for (const [project, own] of groupBy(steps, (step) => step.project)) {
        runs.push(...(await this.runProject(tree, project, own, timeoutSeconds)));
      }
      return unique(runs);
    });
  }

  /** Installs and builds what the projects' tests need, so that a time limit on those tests need not cover it. */
  warmUp(tree: string, projects: readonly Project[]): Promise<void> {
    return this.exclusively(async () => {
      for (const project of projects) {
        const setupFailure = await this.prepare(tree, [project]);
        if (!setupFailure) await this.layout.build(await this.repository.tree(this.laidOut), project, false);
      }
    });
  }

  private async runProject(tree: string, project: Project, steps: GateStep[], limit?: number): Promise<StepRun[]> {
    const setup = await this.prepare(tree, [project]);
    if (setup) return [setup];
    const isBuildChecked = steps.some(({ role }) => role === "build");
    const runs = await this.layout.build(await this.repository.tree(this.laidOut), project, isBuildChecked);
    const checks = steps.filter(({ role }) => !role);
    if (checks.length === 0) return runs;
    const reset = await this.checkRunner.resetOutsideState(checks);
    if (reset) return [...runs, reset];
    return [...runs, ...(await this.layout.homeFiles.undoAfter(() => this.checkRunner.run(tree, checks, limit)))];
  }

  /** Runs a command that edits files, and gives the tree it made. `keep` chooses among the paths it touched. */
  edit(
    tree: string,
    command: string,
    options: CommandOptions & { projects?: Project[] },
    keep: (path: string) => boolean,
  ): Promise<{ result: CommandResult; tree: string }> {
    return this.exclusively(async () => {
      const setup = await this.prepare(tree, options.projects);
      if (setup) return { result: setup, tree };
      const installed = await this.worktree.untracked();
      const result = await this.executor.run(command, options);
      const diffs = await diffTrees(this.repository.objects, this.laidOut, await this.worktree.capture(installed));
      const isOurs = (path: string): boolean =>
        this.copied.includes(path) || this.layout.isMade(path) || this.linker.links?.paths.has(path) === true;
      const kept = diffs.filter(({ path }) => keep(path) && !isOurs(path));
      return { result, tree: await this.applyDiffs(tree, kept) };
    });
  }

  private applyDiffs(tree: string, diffs: readonly PathDiff[]): Promise<string> {
    return editTree(this.repository, tree, new Map(diffs.map(({ path, after }) => [path, after])));
  }

  /** Drops ignored files and installed packages too, so that nothing outside a tree can make it pass. */
  startAfresh(tree: string): Promise<void> {
    return this.exclusively(() => this.layout.clear(tree, { keepsPackages: false }));
  }

  /** Lays out `tree` with the projects installed: by default those at the root, or else all. Gives a failed set-up. */
  prepare(tree: string, projects = this.outermostProjects()): Promise<StepRun | undefined> {
    return this.exclusively(async () => {
      this.tree = tree;
      const linked = (await this.linker.links?.over(tree)) ?? { tree };
      const [first] = projects;
      if ("failure" in linked) return first && preparationRun(linked.failure, first, "setup");
      this.laidOut = linked.tree;
      const needed = projects.flatMap((project) => this.installedFor(project));
      return this.layout.install(await this.repository.tree(linked.tree), needed, this.variantFor(tree));
    });
  }

  /** What an installation depends on, besides the manifests. */
  private variantFor(tree: string): string {
    // A set-up can read the siblings' folder, whose name changes with their code.
    const siblings = this.linker.links?.siblings.folder;
    // What set-up has made from other code must not be packed with this code.
    const code = this.isPacking && this.layout.hasSetupOutput ? tree : undefined;
    return [siblings, code].join();
  }

  /** A project around this one is installed only if it is used or built. A workspace's members repeat its set-up. */
  private installedFor(project: Project): Project[] {
    const isUsed = (other: Project): boolean =>
      other === project ||
      !project.folder.startsWith(other.folder) ||
      project.dependsOn.includes(other.name) ||
      other.build.length + (other.installBuild?.length ?? 0) > 0;
    return neededBy(this.plan.projects, project).filter(isUsed);
  }

  private outermostProjects(): Project[] {
    const atRoot = this.plan.projects.filter(({ folder, setup }) => !folder && setup.length > 0);
    return atRoot.length > 0 ? atRoot : this.plan.projects;
  }
}
