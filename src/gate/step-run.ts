import type { Files } from "../platform/git/tree.ts";
import type { CommandResult } from "./commands.ts";
import { LANGUAGES } from "./languages/index.ts";
import type { RunPaths, Step, Suite } from "./languages/language.ts";
import { parseJUnit } from "./results/junit.ts";
import { readResultFiles, removeResultFiles } from "./results/result-files.ts";
import { looksLikeTap, parseTap } from "./results/tap.ts";
import type { TestResult } from "./results/test-result.ts";

/** One command of the gate, or a part of one, with the single tests that it ran. `command` is its label. */
export interface StepRun extends CommandResult {
  step: Step;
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

/** A step that only reads the code. Its failure says nothing about behaviour. */
export function isLintStep({ label }: Step): boolean {
  return LINTER.test(label) && !/&&|;|\btests?\b(?!\/)/.test(label);
}

/** Whether a step with no results may have run tests. */
export function mayRunTests({ label }: Step): boolean {
  return /&&|;/.test(label) || !(LINTER.test(label) || BUILDER.test(label));
}

/** Runs a step so that whichever test framework it starts reports single tests. */
export async function runReporting(step: Step, context: StepContext): Promise<StepRun> {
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
  return { ...result, command: step.label, step, suites, tests };
}

/** A failed set-up, in the place of the steps that could not run. */
export function setupRun(result: CommandResult): StepRun {
  return { ...result, step: { label: result.command, command: result.command }, suites: [], tests: [] };
}
