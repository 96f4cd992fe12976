/** One command of a plan. */
export interface PlanLine {
  /** Runs from the repository's root, so a project in a folder has `cd ./web && npm test`. */
  command: string;
  /** Where the line came from, such as `web/package.json`, `gate.commands` or `.github/workflows/ci.yml:12`. */
  source: string;
  /** Plain variables. A variable that `gate.env` passes from the user's shell wins over these. */
  env?: Record<string, string>;
}

export interface SetupLine extends PlanLine {
  /** Tried in order if the command fails. */
  fallbacks?: string[];
  /** A failure is only noted, because the tests may run without this line. */
  isOptional?: boolean;
}

/** A part of a repository that is installed, built and checked by itself. */
export interface Project {
  /** Unique in its plan. */
  name: string;
  /** Empty for the root, and else ends in a slash. A file belongs to the deepest project around it. */
  folder: string;
  /** Runs once for each set of manifests. The members of a workspace share their lines, which then run once. */
  setup: SetupLine[];
  /** Runs before the tests of this project or of a dependent, and again whenever a file that feeds it changes. */
  build: PlanLine[];
  /** What set-up itself runs to build this project, such as `prepare`. It runs again as a build does, and first. */
  installBuild?: PlanLine[];
  /** Tests, linters and type checks, which must all pass. */
  checks: PlanLine[];
  /** Tried in order if the tests cannot be loaded or started. One is kept if more tests pass with it. */
  alternatives?: Partial<Pick<Project, "build" | "checks">>[];
  /** The names of the projects whose files or output this one uses. Cycles are allowed. */
  dependsOn: string[];
  /** Runs the one test file that stands for {file}. The command starts at the repository's root, as the path does. */
  testFile?: string;
  /** Formats the project's files in place. Only its edits to a fix's own files are kept. */
  format?: PlanLine;
}

/** A server that the project's CI starts for the tests. */
export interface Service {
  name: string;
  image: string;
  /** The ports on which the tests reach it. */
  ports: number[];
  source: string;
}

/** A tool such as turbo or nx, which knows dependencies that no manifest shows. */
export interface TaskRunner {
  name: string;
  /** The variables that make the tool build without its cache. */
  withoutCache?: Record<string, string>;
  /** Prints the tool's graph, once the workspace is installed. */
  graphCommand: string;
  /** For each project's name, the names that it depends on. Undefined if the output is no graph. */
  parseGraph(stdout: string): Map<string, string[]> | undefined;
}

/** How to install, build and test a repository. */
export interface ProjectPlan {
  /** In the order in which they are built. */
  projects: Project[];
  /** Programs that the commands call, and that can be fetched if the machine lacks them. */
  provided: { program: string; command: string }[];
  services: Service[];
  /** What the project's CI does and Bugteam does not, a sentence each. */
  leftOut: string[];
  taskRunner?: TaskRunner;
}
