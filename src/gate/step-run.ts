import type { Files } from "../platform/git/tree.ts";
import type { CommandResult } from "./commands.ts";
import { LANGUAGES } from "./languages/index.ts";
import type { RunPaths, Step, Suite } from "./languages/language.ts";
import type { Project } from "./plan/project.ts";
import { parseJUnit } from "./results/junit.ts";
import { readResultFiles, removeResultFiles } from "./results/result-files.ts";
import { looksLikeTap, parseTap } from "./results/tap.ts";
import { NESTING, type TestResult } from "./results/test-result.ts";

/** A step, with the project that it belongs to. */
export interface GateStep extends Step {
  project: Project;
  env?: Record<string, string>;
  /** Set for what prepares the tests. Running such a step again means preparing the project again. */
  role?: "setup" | "build";
  /** Earlier steps of the project's checks that make what this one needs, such as a `pretest` script. */
  preamble?: GateStep[];
  /** Its run keeps all of its standard output, which is otherwise dropped once the results are read. */
  keepsStdout?: boolean;
}

/** One command of the gate, or a part of one, with the single tests that it ran. `command` is its label. */
export interface StepRun extends CommandResult {
  step: GateStep;
  suites: Suite[];
  /** Empty where no results could be read. Then only the exit status tells anything. */
  tests: TestResult[];
}

interface StepContext {
  paths: RunPaths;
  env: Record<string, string>;
  files: Files;
  /** The setting `gate.junit`. */
  junit: string | undefined;
  execute(command: string, env: Record<string, string>): Promise<CommandResult>;
}

const FRAMEWORKS = LANGUAGES.flatMap(({ frameworks }) => frameworks);
const LINTER =
  /(?:^|[\s/:_-])(?:\w*lint\w*|xo|standard|prettier|biome|oxfmt|audit|ruff|flake8|black|rubocop|clippy|fmt|format|vet|size-limit|template-oss-check)(?![\w.-]*\/)\b/;
const BUILDER =
  /(?:^|[\s/:_-])(?:tsc|tsd|tstyche|check-dts|mypy|pyright|type-?check|types|build|compile|rimraf|date)(?![\w.-]*\/)\b/;
const TYPE_CHECK = /--noEmit|\b(?:tsd|tstyche|check-dts|mypy|pyright|type-?check)\b/;
const PREPARATION = /build|compile|generate|migrat|seed|set-?up|prepare|\b(?:tsc|cp|mkdir)\b/i;

/** A folder's name, and the `&&` after it, say nothing about what a step does. */
const withoutFolder = ({ label }: Step): string => label.replace(/^cd (?:'[^']*'|[^\s;&|]+) *&& */, "");

/** A step that only reads the code. Its failure says nothing about behaviour. */
export function isLintStep(step: Step): boolean {
  const label = withoutFolder(step);
  return LINTER.test(label) && !/&&|;|\btests?\b(?!\/)/.test(label);
}

/** Whether a step with no results may have run tests. */
export function mayRunTests(step: Step & Pick<GateStep, "role">): boolean {
  if (step.role) return false;
  const label = withoutFolder(step);
  return /&&|;/.test(label) || !(LINTER.test(label) || BUILDER.test(label));
}

/** Whether a run's failure is one of tests, and not of a linter or a build. */
export function isTestRun({ step, suites, tests }: StepRun): boolean {
  return suites.length > 0 || tests.length > 0 || mayRunTests(step);
}

/** Whether a step that reported no test makes something for the steps after it. */
export function preparesTests(step: Step): boolean {
  const label = withoutFolder(step);
  if (isLintStep(step) || TYPE_CHECK.test(label)) return false;
  return PREPARATION.test(label) || !/test|spec|e2e/i.test(label);
}

/** Runs a step so that whichever test framework it starts reports single tests. */
export async function runReporting(step: GateStep, context: StepContext): Promise<StepRun> {
  const { paths, files, junit } = context;
  let env: Record<string, string> = { ...context.env, BUGTEAM_RESULTS: paths.results };
  let command = step.command;
  for (const framework of FRAMEWORKS) {
    await framework.prepare?.(paths);
    env = { ...env, ...framework.environment?.(paths, env) };
    command = framework.instrument?.(command, paths) ?? command;
  }
  const reports = FRAMEWORKS.flatMap((framework) => framework.reports?.(files) ?? []);
  await removeResultFiles(paths.root, ...reports, ...(junit ? [junit] : []));

  const result = await context.execute(command, env);
  const finished = { ...paths, ...result, command: step.command, env, files };
  const suites = (await Promise.all(FRAMEWORKS.map((framework) => framework.read(finished)))).flat();
  let tests = suites.flatMap((suite) => suite.tests);
  if (junit) {
    const named = await parseJUnit((await readResultFiles(paths.root, junit)).values(), paths.root);
    if (tests.length === 0) tests = named;
  }
  if (tests.length === 0 && looksLikeTap(result.stdout)) tests = await parseTap(result.stdout, "assertions");
  // A test may be named after its file's full path, which holds the worktree's random name.
  for (const test of tests) test.name = test.name.replaceAll(`${paths.root}/`, "");
  // Two projects may have tests of one name, which only their files would tell apart.
  for (const test of tests.filter(({ file }) => !file && step.project.folder)) {
    test.name = [step.project.name, test.name].join(NESTING);
  }
  return { ...result, command: step.label, step, suites, tests };
}

/** A failed set-up or build, in the form of a step. */
export function preparationRun(result: CommandResult, project: Project, role: "setup" | "build"): StepRun {
  const step = { label: result.command, command: result.command, project, role };
  return { ...result, isSetup: role === "setup", step, suites: [], tests: [] };
}

/** A step that only installs and builds a project. */
export function buildStep(project: Project): GateStep {
  return { label: "build", command: "", project, role: "build" };
}
