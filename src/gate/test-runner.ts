import { cp, mkdir, mkdtemp, rm } from "node:fs/promises";
import { join } from "node:path";
import { editTree } from "../platform/git/edit-tree.ts";
import type { Repository } from "../platform/git/repository.ts";
import type { Origin } from "../platform/git/submodules.ts";
import { diffTrees } from "../platform/git/tree-diff.ts";
import { Worktree } from "../platform/git/worktree.ts";
import { assetPath } from "../util/assets.ts";
import {
  type CommandOptions,
  type CommandResult,
  type CommandRunner,
  type GateContext,
  type ProjectShell,
  withShell,
} from "./commands.ts";
import { copyFiles, filesToCopy } from "./copied-files.ts";
import { isDependencyFile } from "./dependency-files.ts";
import { Installer } from "./installer.ts";
import type { Step } from "./languages/language.ts";
import { Leftovers } from "./leftovers.ts";
import { detectGate, type GatePlan } from "./plan.ts";
import { Links, type Repinned } from "./siblings/links.ts";
import { isRelocked, pointAt, relockCommand, type Targets } from "./siblings/pins.ts";
import { contextFor, type RunIn, type Sibling, Siblings } from "./siblings/siblings.ts";
import { runReporting, type StepRun } from "./step-run.ts";

/** The repository to test, and the commit to start from. */
export interface Checkout {
  repository: Repository;
  head: string;
  /** Absent for the user's own checkout. */
  origin?: Origin;
  /** The siblings to test with, in place of their releases. */
  providers?(): Promise<{ siblings: Sibling[]; notes: string[] }>;
}

const SIBLINGS_VARIABLE = "BUGTEAM_SIBLINGS";

/**
 * A worktree with the project's dependencies in it. Every command starts from exactly the tree it is given, so nothing
 * that an earlier command left behind can reach a result or a commit. Ignored files, such as build caches, stay.
 */
export class TestRunner implements CommandRunner {
  private installed: { dependencies: string; paths: string[] } | undefined;
  private failedInstall: { dependencies: string; result: CommandResult } | undefined;
  private readonly installer: Installer;
  readonly leftovers: Leftovers;
  private siblingNotes: readonly string[] = [];
  /** The tree that was last laid out. */
  tree = "HEAD";
  private deadline = Number.POSITIVE_INFINITY;
  private links: Links | undefined;
  /** What is in the worktree: `tree`, with its links. */
  private laidOut = "HEAD";
  private readonly tools: string;
  private readonly reporters: string;

  private constructor(
    private readonly worktree: Worktree,
    readonly shell: ProjectShell,
    readonly context: GateContext,
    readonly plan: GatePlan,
    readonly copied: readonly string[],
  ) {
    this.tools = join(shell.scratch, "tools");
    this.reporters = join(shell.scratch, "reporters");
    this.installer = new Installer(
      plan,
      (command) => this.execute(command, { isInstall: true }),
      (line) => context.log(line),
    );
    this.leftovers = new Leftovers(worktree);
  }

  /** The worktree lives as long as `work` does. `planned` is the tree that the commands are detected in. */
  static async use<T>(
    { repository, head, origin, providers }: Checkout,
    context: GateContext,
    work: (runner: TestRunner) => Promise<T>,
    planned = head,
  ): Promise<T> {
    const plan = await detectGate(await repository.tree(planned), context.config.gate);
    const copied = await filesToCopy(repository, context.config.gate.copy, context.masker);
    const worktree = await Worktree.create(repository, head, origin);
    try {
      return await withShell(worktree.path, repository, context, async (shell) => {
        const runner = new TestRunner(worktree, shell, context, plan, copied);
        await mkdir(join(runner.tools, "node_modules/.bin"), { recursive: true });
        await cp(assetPath("reporters"), runner.reporters, { recursive: true });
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
      runner.deadline = this.deadline;
      runner.link(others);
      return runner.run(sibling.commit, command);
    });
  };

  /** The siblings that the commands have been run with. */
  get linked(): Sibling[] {
    const isNamed = [this.plan.setup, ...this.plan.commands].join().includes(SIBLINGS_VARIABLE);
    return [...((isNamed ? this.links?.siblings.all : this.links?.used) ?? [])];
  }

  async dependsOn(name: string, tree: string): Promise<boolean> {
    const linked = await this.links?.over(tree);
    return (linked && "failure" in linked) || this.linked.some((sibling) => sibling.name === name);
  }

  /** `work` gets the released dependencies, as the base has them. */
  async withoutSiblings<T>(work: () => Promise<T>): Promise<T> {
    const { links, linked } = this;
    if (linked.length === 0) return work();
    // A package manager keeps an installed copy whose version fits, wherever it came from.
    await this.startAfresh(this.tree);
    this.links = undefined;
    try {
      return await work();
    } finally {
      this.links = links;
      await this.startAfresh(this.tree);
    }
  }

  /** `tree` with its manifests and lockfiles pointing at the targets. */
  async repin(tree: string, targets: Targets): Promise<Repinned> {
    const { repository, worktree } = this;
    const files = await repository.tree(tree);
    const isLockfile = (path: string): boolean => isRelocked(path, files, targets);
    const command = await relockCommand(files, targets);
    const pointed = await pointAt(repository, tree, targets);
    if (!command) return { tree: pointed };
    await this.startAfresh(pointed);
    await copyFiles(repository.root, this.directory, this.copied);
    await this.installer.providePrograms();
    this.context.log(`Set-up: ${command}`);
    const result = await this.execute(command, { isInstall: true });
    if (!result.ok) return { failure: this.setupFailure(result) };
    const strays = (await worktree.untracked()).filter((path) => !isLockfile(path));
    const diffs = await diffTrees(repository.objects, pointed, await worktree.capture(strays));
    const locked = diffs.filter(({ path }) => isLockfile(path));
    return { tree: await editTree(repository, pointed, new Map(locked.map(({ path, after }) => [path, after]))) };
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
    return [...linked, ...this.worktree.missing, ...new Set([...this.siblingNotes, ...this.installer.notes])];
  }

  moveHead(commit: string): Promise<void> {
    return this.worktree.moveHead(commit);
  }

  /** Every command that `work` runs, set-up included, is cut off once `seconds` have passed in all. */
  async within<T>(seconds: number, work: () => Promise<T>): Promise<T> {
    const outer = this.deadline;
    this.deadline = Math.min(outer, Date.now() + seconds * 1000);
    return work().finally(() => {
      this.deadline = outer;
    });
  }

  async run(tree: string, command: string, options?: CommandOptions): Promise<CommandResult> {
    return (await this.prepare(tree)) ?? this.execute(command, options);
  }

  /** Runs a step in the worktree as `prepare` and earlier steps left it, and reads the results of single tests. */
  async runStep(tree: string, step: Step, timeoutSeconds?: number): Promise<StepRun> {
    const results = await mkdtemp(join(this.shell.scratch, "results-"));
    const { junit, timeoutMinutes } = this.context.config.gate;
    const limit = Math.min(timeoutSeconds ?? Number.POSITIVE_INFINITY, timeoutMinutes * 60);
    try {
      const run = await runReporting(step, {
        paths: { root: this.directory, results, reporters: this.reporters },
        env: this.environment(),
        files: await this.repository.tree(tree),
        junit,
        execute: (command, env) =>
          this.execute(command, { env, label: step.label, writable: [results], timeoutSeconds: limit }),
      });
      // Masked first, so that clipping cannot split a secret.
      const { masker } = this.context;
      for (const test of run.tests) test.error &&= masker.mask(test.error);
      return { ...run, stdout: "", output: masker.mask(run.output) };
    } finally {
      await rm(results, { recursive: true, force: true });
    }
  }

  /** Runs a command that edits files, and gives the tree it made. `keep` chooses among the paths it touched. */
  async edit(
    tree: string,
    command: string,
    options: CommandOptions,
    keep: (path: string) => boolean,
  ): Promise<{ result: CommandResult; tree: string }> {
    const result = await this.run(tree, command, options);
    if (result.isSetup) return { result, tree };
    const { repository } = this;
    const edited = await this.worktree.capture(this.installed?.paths ?? []);
    const diffs = await diffTrees(repository.objects, this.laidOut, edited);
    const isOurs = (path: string): boolean => this.copied.includes(path) || this.links?.paths.has(path) === true;
    const kept = diffs.filter(({ path }) => keep(path) && !isOurs(path));
    return { result, tree: await editTree(repository, tree, new Map(kept.map(({ path, after }) => [path, after]))) };
  }

  /** Drops ignored files and installed packages too, so that nothing outside a tree can make it pass. */
  async startAfresh(tree: string): Promise<void> {
    await this.worktree.wipeTo(tree);
    this.installed = undefined;
  }

  /** Lays out `tree`, installing again if its dependencies differ. Gives the failure if set-up fails. */
  async prepare(tree: string): Promise<CommandResult | undefined> {
    this.tree = tree;
    const linked = (await this.links?.over(tree)) ?? { tree };
    if ("failure" in linked) return { ...linked.failure, output: this.context.masker.mask(linked.failure.output) };
    this.laidOut = linked.tree;
    const files = await this.repository.tree(linked.tree);
    const untracked = await this.worktree.restore(linked.tree);
    const manifests = files.paths.flatMap((path) => (isDependencyFile(path) ? files.entry(path)?.id : []));
    const dependencies = [this.links !== undefined, ...manifests].join();
    await this.worktree.delete(untracked.filter((path) => !this.installed?.paths.includes(path)));
    await copyFiles(this.repository.root, this.directory, this.copied);
    if (this.installed?.dependencies === dependencies) return undefined;
    if (this.failedInstall?.dependencies === dependencies) return this.failedInstall.result;

    this.installed = undefined;
    await this.installer.providePrograms();
    const failure = await this.installer.install();
    if (failure) {
      const result = this.setupFailure(failure);
      this.failedInstall = { dependencies, result };
      return result;
    }
    this.installed = { dependencies, paths: this.plan.setup ? await this.worktree.restore(linked.tree) : [] };
    return undefined;
  }

  private setupFailure(result: CommandResult): CommandResult {
    return { ...result, output: this.context.masker.mask(result.output), isSetup: true };
  }

  private environment(): Record<string, string> {
    const { env } = this.shell;
    return {
      ...env,
      ...(this.links && { [SIBLINGS_VARIABLE]: this.links.siblings.sources }),
      BUGTEAM_TOOLS: this.tools,
      PATH: `${join(this.tools, "node_modules/.bin")}:${env.PATH}`,
    };
  }

  private execute(command: string, options: CommandOptions = {}): Promise<CommandResult> {
    const limit = options.timeoutSeconds ?? this.context.config.gate.timeoutMinutes * 60;
    return this.shell.execute(command, {
      ...options,
      timeoutSeconds: Math.min(limit, Math.max(0.001, (this.deadline - Date.now()) / 1000)),
      env: options.env ?? this.environment(),
      readable: [this.reporters],
      // pip, like many a build, writes beside the sources.
      writable: [this.tools, ...(this.links ? [this.links.siblings.folder] : []), ...(options.writable ?? [])],
    });
  }
}
