import { join } from "node:path";
import type { Tree } from "../../platform/git/tree.ts";
import type { Worktree } from "../../platform/git/worktree.ts";
import { cached } from "../../util/collections.ts";
import { neededBy } from "../affected.ts";
import type { ProjectShell } from "../commands.ts";
import { isDependencyFile } from "../dependency-files.ts";
import type { PlanLine, Project, ProjectPlan } from "../plan/project.ts";
import { preparationRun, type StepRun } from "../step-run.ts";
import { isCode } from "../test-files.ts";
import { Builder, type BuildResult } from "./builder.ts";
import { copyFiles } from "./copied-files.ts";
import { allowingGitWrites, type Execute } from "./git-writes.ts";
import { HomeFiles } from "./home-files.ts";
import { Installer } from "./installer.ts";
import { type Layer, MadeFiles } from "./made-files.ts";

/** What set-up has made for one set of manifests. */
interface Installation {
  manifests: string;
  made: Layer;
  /** By the command of each line that has run: its failure, if that stops the tests. */
  outcomes: Map<string, StepRun | undefined>;
  hasServers: boolean;
  /** Set while its packages are out of the worktree. */
  moveBack?: () => Promise<void>;
}

export interface LayoutParts {
  worktree: Worktree;
  shell: ProjectShell;
  plan: ProjectPlan;
  /** The files of the user's checkout that `gate.copy` names. */
  copied: readonly string[];
  execute: Execute;
  log(line: string): void;
}

/** Makes a worktree hold exactly a tree, its installed packages and its builds, and nothing that a test has left. */
export class Layout {
  readonly installer: Installer;
  readonly homeFiles: HomeFiles;
  /** Whether set-up has made anything but installed packages. */
  hasSetupOutput = false;
  private readonly execute: Execute;
  private readonly builder: Builder;
  private readonly madeFiles: MadeFiles;
  private readonly installations = new Map<string, Installation>();
  private current: Installation | undefined;

  constructor(private readonly parts: LayoutParts) {
    const { worktree, shell, plan, execute, log } = parts;
    this.execute = allowingGitWrites(execute, worktree, log);
    this.installer = new Installer(plan, (line) => this.execute(line, { isInstall: true, keepsProcesses: true }), log);
    this.builder = new Builder(plan.projects, (project, lines) => this.runBuild(project, lines));
    this.homeFiles = new HomeFiles(shell.scratch);
    this.madeFiles = new MadeFiles(worktree.path, join(shell.scratch, "made"));
  }

  /** Lays out `files` and installs the projects. `variant` tells apart installs that the manifests alone do not. */
  async install(files: Tree, projects: readonly Project[], variant: string): Promise<StepRun | undefined> {
    const manifests = files.paths.filter(isDependencyFile).map((path) => files.entry(path)?.id);
    const installation = await this.switchTo([variant, ...manifests].join());
    this.builder.dropStale(files, false);
    await this.restore(files);

    const linesRunBefore = installation.outcomes.size;
    const failure = await this.runSetup(installation, projects);
    // Set-up may have rewritten a tracked file, such as a lockfile.
    if (installation.outcomes.size > linesRunBefore) await this.restore(files);
    return failure;
  }

  private async runSetup(installation: Installation, projects: readonly Project[]): Promise<StepRun | undefined> {
    const lines = projects.flatMap((project) => project.setup.map((line) => ({ project, line })));
    const { outcomes } = installation;
    for (const { project, line } of lines) {
      if (!outcomes.has(line.command)) {
        await this.installer.providePrograms();
        const result = await this.installer.install(line);
        const stopsTests = !result.ok && !line.isOptional;
        outcomes.set(line.command, stopsTests ? preparationRun(result, project, "setup") : undefined);
        await this.recordSetup(installation, result.hasLeftProcesses === true);
      }
      const failure = outcomes.get(line.command);
      if (failure) return failure;
    }
    return undefined;
  }

  /** Builds what the project's tests need, after `install`. Gives the builds that fail. */
  async build(files: Tree, project: Project, isBuildChecked: boolean): Promise<StepRun[]> {
    const buildsKept = this.builder.layers.length;
    this.builder.dropStale(files, isBuildChecked);
    if (this.builder.layers.length < buildsKept) await this.restore(files);
    return this.builder.build(files, neededBy(this.parts.plan.projects, project));
  }

  /** Whether set-up or a build has written this path. */
  isMade(path: string): boolean {
    return this.wanted().has(path);
  }

  /** Empties the worktree down to `tree`. The installed packages are kept aside, unless they may have been altered. */
  async clear(tree: string, { keepsPackages }: { keepsPackages: boolean }): Promise<void> {
    if (this.current && !keepsPackages) this.installations.delete(this.current.manifests);
    await this.leave();
    await this.parts.worktree.wipeTo(tree);
    await this.copyUserFiles();
  }

  private async switchTo(manifests: string): Promise<Installation> {
    if (this.current?.manifests === manifests) return this.current;
    await this.leave();
    const fresh = (): Installation => ({ manifests, made: new Map(), outcomes: new Map(), hasServers: false });
    this.current = cached(this.installations, manifests, fresh);
    return this.current;
  }

  /** Stops the processes and moves the packages aside, until the next `install`. */
  async leave(): Promise<void> {
    const { current } = this;
    this.current = undefined;
    this.builder.forget();
    if (!current) return;
    // Only running set-up again can bring its servers back.
    if (current.hasServers) this.installations.delete(current.manifests);
    await this.parts.shell.stopProcesses();
    if (!this.installations.has(current.manifests) && !current.hasServers) return;
    current.moveBack = await this.madeFiles.moveAside(await this.parts.worktree.untrackedOrIgnored(), current.made);
  }

  private async restore(files: Tree): Promise<void> {
    const { current } = this;
    const listed = await this.parts.worktree.restore(files.id);
    await this.madeFiles.restore(listed, this.wanted(files));
    await current?.moveBack?.();
    if (current) current.moveBack = undefined;
    await this.copyUserFiles();
  }

  /** Everything that set-up and the builds have made. A file that is tracked in `files` wins over what set-up made. */
  private wanted(files?: Tree): Layer {
    const ofSetup = [...(this.current?.made ?? [])].filter(([path]) => !files?.entry(path));
    return new Map([...ofSetup, ...this.builder.layers.flatMap((layer) => [...layer])]);
  }

  private async recordSetup(installation: Installation, hasLeftProcesses: boolean): Promise<void> {
    const listed = await this.parts.worktree.untrackedOrIgnored();
    const made = await this.madeFiles.record(listed, this.wanted(), hasLeftProcesses);
    installation.made = new Map([...installation.made, ...made]);
    this.hasSetupOutput ||= made.size > 0;
    installation.hasServers ||= hasLeftProcesses;
  }

  private async runBuild(project: Project, lines: readonly PlanLine[]): Promise<BuildResult> {
    const { worktree, log } = this.parts;
    let failure: StepRun | undefined;
    for (const line of lines) {
      log(`Build: ${line.command}`);
      const result = await this.execute(line);
      if (result.ok) continue;
      failure = preparationRun(result, project, "build");
      break;
    }
    const listed = await Promise.all([worktree.untrackedOrIgnored(), worktree.modified()]);
    const made = await this.madeFiles.record(listed.flat(), this.wanted());
    // Code that set-up built too is the build's from now on, so that a failed build cannot leave the old code there.
    for (const path of made.keys()) if (isCode(path)) this.current?.made.delete(path);
    return { made, failure };
  }

  private copyUserFiles(): Promise<void> {
    const { worktree, copied } = this.parts;
    return copyFiles(worktree.repository.root, worktree.path, copied);
  }
}
