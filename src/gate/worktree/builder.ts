import type { Tree } from "../../platform/git/tree.ts";
import { changedPaths, feedsBuild } from "../affected.ts";
import type { PlanLine, Project } from "../plan/project.ts";
import type { StepRun } from "../step-run.ts";
import { isCode, isTestFile } from "../test-files.ts";
import type { Layer } from "./made-files.ts";

export interface BuildResult {
  made: Layer;
  failure?: StepRun;
}

interface Build extends BuildResult {
  project: Project;
  /** The tree that it was made from. */
  files: Tree;
}

/** Remembers which builds are in the worktree, and runs again those that a changed file feeds. */
export class Builder {
  /** By the lines that ran, in the order in which they ran. */
  private readonly builds = new Map<readonly PlanLine[], Build>();

  constructor(
    private readonly projects: readonly Project[],
    private readonly runLines: (project: Project, lines: readonly PlanLine[]) => Promise<BuildResult>,
  ) {}

  get layers(): Layer[] {
    return [...this.builds.values()].map(({ made }) => made);
  }

  forget(): void {
    this.builds.clear();
  }

  /**
   * Forgets each build that is not what `files` would give, so that its output leaves the worktree. A changed test
   * counts only for a build that compiles tests, unless the build itself is being checked.
   */
  dropStale(files: Tree, isBuildChecked: boolean): void {
    for (const [lines, build] of this.builds) {
      const { project, made, failure } = build;
      const isPlanned = lines === project.build || lines === project.installBuild;
      const changed = build.files === files ? [] : changedPaths(build.files, files);
      const readsTests = isBuildChecked || failure !== undefined || !leavesOutTests(made);
      const inputs = changed.filter((path) => readsTests || !isTestFile(path) || !isCode(path));
      if (!isPlanned || feedsBuild(this.projects, project, inputs)) this.builds.delete(lines);
    }
  }

  /** Runs the builds that are missing, and gives the failures. What an install builds comes first, as it did there. */
  async build(files: Tree, projects: readonly Project[]): Promise<StepRun[]> {
    const wanted = [
      ...projects.map((project) => ({ project, lines: project.installBuild ?? [] })),
      ...projects.map((project) => ({ project, lines: project.build })),
    ];
    const failures: StepRun[] = [];
    for (const { project, lines } of wanted.filter(({ lines }) => lines.length > 0)) {
      const build = this.builds.get(lines) ?? { ...(await this.runLines(project, lines)), project, files };
      this.builds.set(lines, build);
      if (build.failure) failures.push(build.failure);
    }
    return failures;
  }
}

/** Whether a build's output can be seen whole, and holds no test. */
function leavesOutTests(made: Layer): boolean {
  return made.size > 0 && [...made].every(([path, { kind }]) => kind !== "opaque" && !isTestFile(path));
}
