import { mkdtemp, rm } from "node:fs/promises";
import { join } from "node:path";
import { editTree } from "../platform/git/edit-tree.ts";
import type { Repository } from "../platform/git/repository.ts";
import type { Origin } from "../platform/git/submodules.ts";
import type { Tree } from "../platform/git/tree.ts";
import { diffTrees, type PathDiff } from "../platform/git/tree-diff.ts";
import { Worktree } from "../platform/git/worktree.ts";
import { groupBy, unique } from "../util/collections.ts";
import { Exclusive } from "../util/exclusive.ts";
import { neededBy } from "./affected.ts";
import {
  type CommandOptions,
  type CommandResult,
  type CommandRunner,
  type GateContext,
  type ProjectShell,
  withShell,
} from "./commands.ts";
import { planGate } from "./plan/index.ts";
import { everyCommand } from "./plan/lines.ts";
import type { Project, ProjectPlan } from "./plan/project.ts";
import { Links, type Repinned } from "./siblings/links.ts";
import { isRelocked, pointAt, relockCommand, type Targets } from "./siblings/pins.ts";
import { contextFor, type RunIn, type Sibling, Siblings } from "./siblings/siblings.ts";
import { type GateStep, preparationRun, runReporting, type StepRun } from "./step-run.ts";
import { filesToCopy } from "./worktree/copied-files.ts";
import { Executor, SIBLINGS_VARIABLE } from "./worktree/executor.ts";
import { Layout } from "./worktree/layout.ts";
import { Leftovers } from "./worktree/leftovers.ts";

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
  private readonly exclusive = new Exclusive();
  private readonly executor: Executor;
  private readonly layout: Layout;
  private siblingNotes: readonly string[] = [];
  private links: Links | undefined;
  /** What is in the worktree: `tree`, with its links. */
  private laidOut = "HEAD";

  private constructor(
    private readonly worktree: Worktree,
    readonly shell: ProjectShell,
    readonly context: GateContext,
    readonly plan: ProjectPlan,
    readonly copied: readonly string[],
  ) {
    this.executor = new Executor(worktree.path, plan.projects.length > 1, shell, context, () => this.links?.siblings);
    const execute = this.executor.runLine;
    this.layout = new Layout({ worktree, shell, plan, copied, execute, log: (line) => context.log(line) });
    this.leftovers = new Leftovers(worktree);
  }

  /** The worktree lives as long as `work` does. `planned` is the tree that the projects are looked for in. */
  static async use<T>(
    { repository, head, trusted, origin, providers }: Checkout,
    context: GateContext,
    work: (runner: TestRunner) => Promise<T>,
    planned = head,
  ): Promise<T> {
    const base = typeof trusted === "string" ? await repository.tree(trusted) : trusted;
    const plan = await planGate(await repository.tree(planned), context.config.gate, base);
    const copied = await filesToCopy(repository, context.config.gate.copy, context.masker);
    const worktree = await Worktree.create(repository, head, origin);
    try {
      return await withShell(worktree.path, repository, context, async (shell) => {
        const runner = new TestRunner(worktree, shell, context, plan, copied);
        await runner.executor.createFolders();
        const { siblings = [], notes = [] } = (await providers?.()) ?? {};
        runner.siblingNotes = notes;
        if (siblings.length > 0)
          runner.link(new Siblings(siblings, join(shell.scratch, "siblings"), runner.runInSibling));
        return work(runner);
      });
    } finally {
      await worktree.remove();
    }
  }

  private link(siblings: Siblings): void {
    this.links = new Links(siblings, this.repository, (tree, targets) => this.repin(tree, targets));
    this.worktree.nearby = siblings.all.map(({ repository }) => repository.commonDir);
  }

  private readonly runInSibling: RunIn = async (sibling, others, command) => {
    this.context.log(`Building ${sibling.label}`);
    return TestRunner.use({ ...sibling, head: sibling.commit }, await contextFor(this.context, sibling), (runner) => {
      runner.executor.deadline = this.executor.deadline;
      runner.link(others);
      return runner.run(sibling.commit, command);
    });
  };

  /** The siblings that the commands have been run with. */
  get linked(): Sibling[] {
    const isNamed = everyCommand(this.plan).join().includes(SIBLINGS_VARIABLE);
    return [...((isNamed ? this.links?.siblings.all : this.links?.used) ?? [])];
  }

  get hasSiblings(): boolean {
    return this.links !== undefined;
  }

  async dependsOn(name: string, tree: string): Promise<boolean> {
    const linked = await this.exclusively(async () => this.links?.over(tree));
    return (linked && "failure" in linked) || this.linked.some((sibling) => sibling.name === name);
  }

  /** `work` gets the released dependencies, as the base has them. */
  withoutSiblings<T>(work: () => Promise<T>): Promise<T> {
    return this.exclusively(async () => {
      const { links, linked } = this;
      if (linked.length === 0) return work();
      this.links = undefined;
      try {
        return await work();
      } finally {
        this.links = links;
      }
    });
  }

  /** `tree` with its manifests and lockfiles pointing at the targets. */
  async repin(tree: string, targets: Targets): Promise<Repinned> {
    const { repository, worktree, layout } = this;
    const files = await repository.tree(tree);
    const isLockfile = (path: string): boolean => isRelocked(path, files, targets);
    const command = await relockCommand(files, targets);
    const pointed = await pointAt(repository, tree, targets);
    if (!command) return { tree: pointed };
    await layout.clear(pointed, { keepsPackages: true });
    await layout.installer.providePrograms();
    this.context.log(`Updating the lockfile: ${command}`);
    const result = await this.executor.runLine({ command }, { isInstall: true });
    const strays = (await worktree.untracked()).filter((path) => !isLockfile(path));
    const relocked = await worktree.capture(strays);
    // A package manager keeps an installed copy whose version fits, wherever it came from.
    await layout.clear(pointed, { keepsPackages: true });
    if (!result.ok) return { failure: { ...result, isSetup: true } };
    const diffs = await diffTrees(repository.objects, pointed, relocked);
    const locked = diffs.filter(({ path }) => isLockfile(path));
    return { tree: await this.applyDiffs(pointed, locked) };
  }

  get directory(): string {
    return this.worktree.path;
  }

  get repository(): Repository {
    return this.worktree.repository;
  }

  /** How this worktree falls short of a full installation, a sentence each. */
  get notes(): string[] {
    const linked = this.linked.map(({ label, name }) => `The gate ran with ${label} in place of the released ${name}.`);
    return [...linked, ...this.worktree.missing, ...unique([...this.siblingNotes, ...this.layout.installer.notes])];
  }

  moveHead(commit: string): Promise<void> {
    return this.worktree.moveHead(commit);
  }

  /** No other caller uses the worktree while `work` lasts. */
  exclusively<T>(work: () => Promise<T>): Promise<T> {
    return this.exclusive.run(work);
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

  private async runProject(tree: string, project: Project, steps: GateStep[], limit?: number): Promise<StepRun[]> {
    const setup = await this.prepare(tree, [project]);
    if (setup) return [setup];
    const runs = await this.layout.build(await this.repository.tree(this.laidOut), project);
    const checks = steps.filter(({ role }) => !role);
    const reset = checks.length > 0 ? await this.resetOutsideState(checks) : undefined;
    if (reset) return [...runs, reset];

    const commands = new Set(checks.map(({ command }) => command));
    for (const step of checks) {
      for (const earlier of (step.preamble ?? []).filter(({ command }) => !commands.has(command))) {
        commands.add(earlier.command);
        const result = await this.runStep(tree, earlier);
        if (!result.ok) runs.push({ ...result, step: { ...earlier, role: "build" } });
      }
      runs.push(await this.runStep(tree, step, limit));
    }
    return runs;
  }

  /** Runs `gate.reset` with the variables that the tests get. Gives its failure. */
  private async resetOutsideState(checks: readonly GateStep[]): Promise<StepRun | undefined> {
    const command = this.context.config.gate.reset;
    const last = checks.at(-1);
    if (!command || !last) return undefined;
    const result = await this.executor.runLine({ command, env: last.env });
    return result.ok ? undefined : preparationRun(result, last.project, "setup");
  }

  private async runStep(tree: string, step: GateStep, timeoutSeconds?: number): Promise<StepRun> {
    const { executor } = this;
    const { config, masker } = this.context;
    const results = await mkdtemp(join(this.shell.scratch, "results-"));
    const limit = Math.min(timeoutSeconds ?? Number.POSITIVE_INFINITY, config.gate.timeoutMinutes * 60);
    try {
      const run = await runReporting(step, {
        paths: { root: this.directory, results, reporters: executor.reporters },
        env: executor.environment(step.env),
        files: await this.repository.tree(tree),
        junit: config.gate.junit,
        execute: (command, env) =>
          executor.run(command, { env, label: step.label, writable: [results], timeoutSeconds: limit }),
      });
      // Masked first, so that clipping cannot split a secret.
      for (const test of run.tests) test.error &&= masker.mask(test.error);
      return { ...run, stdout: "", output: masker.mask(run.output) };
    } finally {
      await rm(results, { recursive: true, force: true });
    }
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
        this.copied.includes(path) || this.layout.isMade(path) || this.links?.paths.has(path) === true;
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
      const linked = (await this.links?.over(tree)) ?? { tree };
      const [first] = projects;
      if ("failure" in linked) return first && preparationRun(linked.failure, first, "setup");
      this.laidOut = linked.tree;
      const needed = projects.flatMap((project) => this.installedFor(project));
      return this.layout.install(await this.repository.tree(linked.tree), needed, String(this.hasSiblings));
    });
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
