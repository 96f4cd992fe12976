import type { Files } from "../../platform/git/tree.ts";
import { cached } from "../../util/collections.ts";
import type { Project, ProjectPlan } from "../plan/project.ts";
import type { ProjectCommands } from "./adopt.ts";
import { type PlacedCommand, placeCommand } from "./place.ts";
import type { SortedCommand } from "./sort-steps.ts";
import type { TestJob } from "./test-jobs.ts";

type Role = "test" | "lint" | "build" | "preparation";

/** What each command of a job is for. Nothing after the last test can prepare or build for the tests. */
function withRoles({ job, tests }: TestJob): { command: SortedCommand; role: Role }[] {
  const lastTest = Math.max(...tests.map(({ written }) => job.commands.indexOf(written)));
  const firstBuild = job.commands.findIndex(({ kind }) => kind === "build" || kind === "generate");
  const roleOf = ({ kind }: SortedCommand, index: number): Role => {
    if (kind === "test" || kind === "lint") return kind;
    // An unknown step that follows a build may need that build's output, which set-up does not have.
    const followsBuild = kind === "other" && firstBuild !== -1 && index > firstBuild;
    return kind === "build" || kind === "generate" || followsBuild ? "build" : "preparation";
  };
  const all = job.commands.map((command, index) => ({ command, role: roleOf(command, index) }));
  return all.filter(({ command, role }, index) => !command.refusal && (index <= lastTest || role === "lint"));
}

/** Hands the commands of the test jobs to the projects that they serve. */
export class Assignment {
  /** The members' parts of workspace-wide commands that Bugteam may not run. */
  readonly refused: PlacedCommand[] = [];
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

  async add(testJob: TestJob): Promise<void> {
    const tested = this.plan.projects.filter(({ name }) => testJob.tests.some(({ project }) => project === name));
    for (const { command, role } of withRoles(testJob)) {
      if (role === "preparation") this.addPreparation(command, tested);
      if (role === "build") await this.addBuild(command, tested);
      if (role === "lint") await this.addLint(command);
      if (role === "test") await this.addTests(command, testJob.tests, tested);
    }
  }

  /** `gate.commands` stand for all of the job's tests, so their project gets the whole job as it is written. */
  addWhole(testJob: TestJob, project: Project): void {
    const { preparation, spareBuilds, checks } = this.commandsFor(project.name);
    for (const { command, role } of withRoles(testJob)) {
      if (role === "preparation") preparation.push(command);
      if (role === "build") spareBuilds.push(command);
      if (role === "test") checks.push(command);
    }
  }

  private async place(command: SortedCommand): Promise<PlacedCommand[]> {
    const placed = await placeCommand(command, this.plan, this.files);
    this.refused.push(...placed.filter(({ refusal }) => refusal));
    return placed.filter(({ refusal, kind }) => !refusal && kind !== "ignored");
  }

  private addPreparation(command: SortedCommand, tested: Project[]): void {
    // A job that tests two projects installs each in its own folder, and neither needs the other's install.
    const isForOne = tested.some(({ folder }) => folder === command.folder);
    const served = tested.filter(({ folder }) => !isForOne || folder.startsWith(command.folder));
    for (const { name } of served) this.commandsFor(name).preparation.push(command);
  }

  private async addLint(command: SortedCommand): Promise<void> {
    for (const placed of await this.place(command)) this.commandsFor(placed.project).checks.push(placed);
  }

  private async addTests(command: SortedCommand, chosen: PlacedCommand[], tested: Project[]): Promise<void> {
    const tests = chosen.filter(({ written }) => written === command);
    if (tests.length === 0) return;
    const others = (await this.place(command)).filter(({ kind }) => kind !== "test");
    for (const other of others) {
      if (other.kind === "lint") this.commandsFor(other.project).checks.push(other);
      else this.addMemberBuild(other, tested);
    }
    for (const test of tests) {
      this.commandsFor(test.project).checks.push(test);
      if (!test.isShare) this.needInner(test.project);
    }
  }

  private async addBuild(command: SortedCommand, tested: Project[]): Promise<void> {
    for (const placed of await this.place(command)) {
      if (placed.isShare && this.inside(placed.project).length === 0) this.addMemberBuild(placed, tested);
      else this.addWholeBuild(placed, tested);
    }
  }

  /** CI builds every member, also an application that nothing imports. Such a build runs only if tests need it. */
  private addMemberBuild(build: PlacedCommand, tested: Project[]): void {
    const member = this.plan.projects.find(({ name }) => name === build.project);
    const isSpare =
      build.kind === "build" && member?.build.length === 0 && member.alternatives?.some((one) => one.build);
    const users = tested.filter(({ name, dependsOn }) => name === build.project || dependsOn.includes(build.project));
    if (isSpare) for (const { name } of users) this.commandsFor(name).spareBuilds.push(build);
    else this.commandsFor(build.project).builds.push(build);
  }

  private addWholeBuild(build: PlacedCommand, tested: Project[]): void {
    const isTested = tested.some(({ name }) => name === build.project);
    const buildsMembers = build.kind === "build" && this.inside(build.project).some((one) => one.build.length > 0);
    if (buildsMembers && !isTested) {
      // The members' own builds are kept, because a change to one member then builds only what it feeds.
      for (const { name } of tested) this.commandsFor(name).spareBuilds.push(build);
      return;
    }
    this.commandsFor(build.project).builds.push(build);
    this.needInner(build.project);
    for (const { name } of tested) this.neededBy(name).add(build.project);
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
