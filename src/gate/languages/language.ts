import type { Files } from "../../platform/git/tree.ts";
import type { ToolPaths } from "../../platform/shell/home.ts";
import type { Environment } from "../../util/environment.ts";
import type { TaskRunner } from "../plan/project.ts";
import type { TestResult } from "../results/test-result.ts";

/** What one language in one folder adds to the gate. */
export interface Toolchain {
  /** The file that the commands come from. By default, the first of the language's `manifests`. */
  manifest?: string;
  /** The name under which other projects import it. */
  packageName?: string;
  /** Installs a program that the set-up calls, if the machine lacks it. */
  provide?: { program: string; command: string };
  setup?: string;
  /** Tried in order if `setup` fails. */
  fallbacks?: string[];
  commands: string[];
  /** Builds what its own tests load. A line that is also among the commands runs only once. */
  requiredBuild?: string[];
  /** Builds what other projects load, and so runs only if there are such projects. */
  exportedBuild?: string[];
  /** What the set-up runs to build it. */
  installBuild?: string[];
  /** Formats its files in place. */
  format?: string;
  /** Whether the commands start those of projects in subfolders, which then need their own set-up. */
  entersSubfolders?: boolean;
  /** A build that is not among the commands. It joins them if tests turn out not to load without it. */
  build?: string;
  /** Runs the one test file that stands for {file}, for a runner whose results cannot be read. */
  testFile?: string;
  /** No manifest backs the commands, so they are used only when there is nothing else. */
  isGuess?: boolean;
}

/** A package of a workspace, or its root. Its commands, and all folders, start at the workspace's root. */
export interface Member extends Toolchain {
  name: string;
  folder: string;
  /** The folders of the members that must be built before it. */
  needs: string[];
  /** The folders of the members that only its tests and checks use. */
  devNeeds?: string[];
  /** The folders of the members whose files its commands read or build. */
  covers?: string[];
}

/** The share of one member in a command that covers several. */
export interface MemberCommand {
  folder: string;
  command: string;
}

/** Packages that one tool installs and builds together. */
export interface Workspace {
  /** The root is among them, with the folder "". */
  members: Member[];
  /** Undefined for a command that does not fan out to the members. */
  spread?(command: string): MemberCommand[] | undefined;
  taskRunner?: TaskRunner;
}

/** A part of a gate command that can be run by itself. */
export interface Step {
  /** As the project wrote it. */
  label: string;
  command: string;
}

/** The folders of one command. */
export interface RunPaths {
  /** The worktree. */
  root: string;
  /** Empty at the start, and for this command alone. */
  results: string;
  /** The programs that make frameworks report single tests. */
  reporters: string;
}

export interface FinishedRun extends RunPaths {
  /** Before it was instrumented. */
  command: string;
  env: Environment;
  files: Files;
  stdout: string;
  timedOut?: boolean;
  /** Both streams. */
  log: string;
}

/** Which tests to run: those of some files, or only some of those. */
export interface Selection {
  files: { path: string; text: string }[];
  tests?: TestResult[];
}

/** One start of a test framework within a command. */
export interface Suite {
  tests: TestResult[];
  /** Where it ran, from the repository's root: empty, or ending in a slash. */
  folder: string;
  /** Whether a file is of the kind that it runs. */
  accepts(path: string): boolean;
  /** Starts it again as it was started, for some of its tests. */
  commandFor(selection: Selection): string | undefined;
}

export interface TestFramework {
  /** Writes what `environment` refers to. */
  prepare?(paths: RunPaths): Promise<void>;
  /** Variables that make it report single tests, however it is started. */
  environment?(paths: RunPaths, env: Environment): Record<string, string>;
  /** Variables that make it show what passing tests print, where it would hide that. */
  uncaptured?(env: Environment): Record<string, string>;
  /** Its output as a person would see it, where `instrument` has changed that. Any other text stays as it is. */
  plain?(output: string): string;
  /** The command, changed so that it reports single tests. Any other framework's command stays as it is. */
  instrument?(command: string, paths: RunPaths): string;
  /** Globs of the reports that it writes into the worktree. They are removed before each command. */
  reports?(files: Files): string[];
  /** Nothing, if it did not run. */
  read(run: FinishedRun): Promise<Suite[]>;
}

export type WorkflowStep = { uses: string; with?: Record<string, string | boolean> } | { run: string };

/** What a workflow's steps are chosen by. Only digits and dots are taken from the project's files. */
export interface WorkflowFacts {
  has(path: string): boolean;
  /** Whether the gate calls this program. */
  calls(program: string): boolean;
  /** The version in a file, after the pattern `before`. */
  version(path: string, before?: string): Promise<string | undefined>;
}

/** All that Bugteam knows of one language or build tool. */
export interface Language {
  detect(files: Files): Promise<Toolchain | undefined>;
  /** Takes the place of `detect` where the root names several packages. */
  findWorkspace?(files: Files): Promise<Workspace | undefined>;
  /** The names of the files that mark a project's folder. By default, `dependencyFiles`. */
  manifests?: RegExp;
  /** The parts of one of its commands, so that a part that fails does not keep the others from running. */
  stepsOf?(command: string, files: Files): Promise<{ steps: Step[] } | undefined>;
  frameworks: TestFramework[];

  /** Paths of tests, beyond the folders that all languages use. */
  testFiles: RegExp[];
  /** A test file that acts on the tests around it without being imported. */
  sharedTestSetup?: RegExp;
  /** The start of a declaration that is a test inside a source file. */
  inlineTest?: { files: RegExp; start: RegExp };
  /** When one of these changes, set-up must run again. */
  dependencyFiles?: RegExp;
  /** Globs of the file names that configure its test runners and linters, which no fix may change. */
  toolSettings: string[];
  /** The part of a manifest that configures them. Undefined for any other file. */
  embeddedSettings?(fileName: string, text: string): unknown;

  /** Errors that say something is not there. Each captures its name. */
  missingName?: RegExp[];
  compileError?: RegExp;

  /** A pattern for the variables that its tools need, none of which is a credential. */
  variables?: string;
  toolPaths?(home: string, env: Environment): ToolPaths;
  /** The steps that install its tools on a runner. The job has no checkout, so nothing is cached by lockfile. */
  workflowSteps?(facts: WorkflowFacts): Promise<WorkflowStep[]>;
}
