import type { Files } from "../../platform/git/tree.ts";
import { cached } from "../../util/collections.ts";
import type { Project, ProjectPlan } from "../plan/project.ts";
import type { ProjectCommands } from "./adopt.ts";
import { placeCommand } from "./place.ts";
import type { SortedCommand } from "./sort-steps.ts";
import type { TestJob } from "./test-jobs.ts";

/** Hands the commands of the test jobs to the projects that they serve. */
export class Assignment {
  private readonly commands = new Map<string, ProjectCommands>();
  /** By a project's name: the projects that CI shows it to need. */
  private readonly needs = new Map<string, Set<string>>();

  constructor(
    private readonly plan: ProjectPlan,
    private readonly files: Files,
  ) {}

  commandsFor(name: string): ProjectCommands {
    return cached(this.commands, name, () => ({ preparation: [], builds: [], spareBuilds: [], checks: [] }));
  }

  neededBy(name: string): Set<string> {
    return cached(this.needs, name, () => new Set());
  }

  async add({ job, tests }: TestJob): Promise<void> {
    const tested = this.plan.projects.filter(({ name }) => tests.some(({ project }) => project === name));
    const lastTest = Math.max(...tests.map(({ written }) => job.commands.indexOf(written)));
    let hasBuilt = false;
    for (const [index, command] of job.commands.entries()) {
      const { kind, refusal } = command;
      if (refusal) continue;
      if (kind === "test") this.addTests(tests.filter(({ written }) => written === command));
      else if (kind === "lint") await this.addLint(command);
      else if (index > lastTest) continue;
      // An unknown step that follows a build may need that build's output, which set-up does not have.
      else if (kind === "build" || kind === "generate" || (kind === "other" && hasBuilt))
        await this.addBuild(command, tested);
      else
        for (const project of tested.filter((one) => this.prepares(command, one)))
          this.commandsFor(project.name).preparation.push(command);
      hasBuilt ||= kind === "build" || kind === "generate";
    }
  }

  /** A job that tests two projects installs each in its own folder, and neither needs the other's install. */
  private prepares({ folder }: SortedCommand, project: Project): boolean {
    const owner = this.plan.projects.find((one) => one.folder === folder);
    return (
      project.folder.startsWith(folder) || !owner || owner.checks.length === 0 || folder.startsWith(project.folder)
    );
  }

  private addTests(tests: TestJob["tests"]): void {
    for (const test of tests) {
      this.commandsFor(test.project).checks.push(test);
      if (test.text === test.written.text && test.folder === test.written.folder) this.needInner(test.project);
    }
  }

  private async addLint(command: SortedCommand): Promise<void> {
    for (const placed of await placeCommand(command, this.plan, this.files))
      this.commandsFor(placed.project).checks.push(placed);
  }

  private async addBuild(command: SortedCommand, tested: Project[]): Promise<void> {
    const placed = await placeCommand(command, this.plan, this.files);
    const isSpread = placed.some(({ folder }) => folder !== command.folder);
    const [only] = placed;
    if (isSpread) {
      for (const one of placed) this.commandsFor(one.project).builds.push(one);
      return;
    }
    const inner = only ? this.inside(only.project) : [];
    const buildsMembers = command.kind === "build" && inner.some(({ build }) => build.length > 0);
    if (only && !buildsMembers) {
      this.commandsFor(only.project).builds.push(only);
      this.needInner(only.project);
      for (const { name } of tested) this.neededBy(name).add(only.project);
      return;
    }
    // The members' own builds are kept, because a change to one member then builds only what it feeds.
    for (const { name } of tested) this.commandsFor(name)[only ? "spareBuilds" : "builds"].push(command);
  }

  private inside(name: string): Project[] {
    const outer = this.plan.projects.find((project) => project.name === name);
    return this.plan.projects.filter(
      (project) => outer && project !== outer && project.folder.startsWith(outer.folder),
    );
  }

  /** A command that runs at the root of a workspace may read any member. */
  private needInner(name: string): void {
    for (const inner of this.inside(name)) this.neededBy(name).add(inner.name);
  }
}
