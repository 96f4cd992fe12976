import { posix } from "node:path";
import type { Tree } from "../platform/git/tree.ts";
import { append } from "../util/collections.ts";
import { escaped } from "../util/regexp.ts";
import { ownersOf } from "./affected.ts";
import { fillTemplate } from "./file-template.ts";
import type { Suite } from "./languages/language.ts";
import type { Project } from "./plan/project.ts";
import type { TestResult } from "./results/test-result.ts";
import type { GateStep, StepRun } from "./step-run.ts";
import { isSharedTestSetup, isTestFile, isTestSupport } from "./test-files.ts";

export const MAX_FILES = 40;

/** What is known of how a repository's tests are started. */
export interface KnownRuns {
  readonly projects: readonly Project[];
  /** The last whole run of each project's checks. */
  readonly seen: readonly StepRun[];
}

/** The test files to run for some paths: the tests among them, and the tests that use the others. */
export async function testFilesFor(
  paths: readonly string[],
  tree: Tree,
  seen: readonly StepRun[],
): Promise<{ files: string[]; isComplete: boolean }> {
  const reported = new Set(seen.flatMap(({ tests }) => tests.map(({ file }) => file)));
  const holdsTests = (path: string): boolean => reported.has(path) || !isTestSupport(path);
  const visited = new Set(paths);
  const files: string[] = [];
  let isComplete = true;
  for (const path of visited) {
    if (visited.size > MAX_FILES) return { files: paths.filter(holdsTests), isComplete: false };
    if (holdsTests(path)) {
      if (tree.entry(path)) files.push(path);
      continue;
    }
    const users = isSharedTestSetup(path) ? [] : await usersOf(path, tree);
    if (users.length === 0) isComplete = false;
    for (const user of users) visited.add(user);
  }
  return { files, isComplete };
}

async function usersOf(path: string, tree: Tree): Promise<string[]> {
  const { name } = posix.parse(path);
  const snapshotted = tree.paths.filter((other) => isTestFile(other) && posix.basename(other) === name);
  if (snapshotted.length > 0) return snapshotted;
  const hits = await tree.search(`\\b${escaped(name)}\\b`).catch(() => []);
  return [...new Set(hits.map((hit) => hit.path))].filter((other) => other !== path && isTestFile(other));
}

/** One start of a test framework, with the step that started it. */
interface StartedSuite {
  suite: Suite;
  step: GateStep;
}

function sharedFolders(path: string, { suite }: StartedSuite): number {
  const folders = path.split("/").slice(0, -1);
  const depthOf = (file = ""): number => folders.findIndex((folder, index) => file.split("/")[index] !== folder);
  const depths = suite.tests.map(({ file }) => depthOf(file));
  return depths.includes(-1) ? folders.length : depths.reduce((deepest, depth) => Math.max(deepest, depth), 0);
}

/** Every suite that ran the file, since each may run it in another way. For a new file, the nearest one. */
function suitesFor(path: string, suites: readonly StartedSuite[]): StartedSuite[] {
  const known = suites.filter(({ suite }) => suite.tests.some(({ file }) => file === path));
  if (known.length > 0) return known;
  const near = suites.filter(({ suite, step }) =>
    [suite.folder, step.project.folder].every((folder) => path.startsWith(folder) && suite.accepts(path)),
  );
  const nearestLast = near.toSorted(
    (a, b) =>
      a.step.project.folder.length - b.step.project.folder.length ||
      a.suite.folder.length - b.suite.folder.length ||
      sharedFolders(path, a) - sharedFolders(path, b) ||
      a.suite.tests.length - b.suite.tests.length,
  );
  return nearestLast.slice(-1);
}

/** The innermost project around the file that has a command for one file. An inner project with checks has its own. */
function templateProject({ projects }: KnownRuns, path: string): Project | undefined {
  const candidates = projects.filter(({ testFile, checks }) => testFile || checks.length > 0);
  return ownersOf(candidates, path).find(({ testFile }) => testFile);
}

function templateStep({ seen }: KnownRuns, project: Project, path: string): GateStep | undefined {
  const command = fillTemplate(project.testFile ?? "", path);
  const last = seen.findLast(({ step }) => step.project === project && !step.role)?.step;
  if (!command) return undefined;
  return { label: path, command, project, env: project.checks.at(-1)?.env, preamble: last?.preamble };
}

/**
 * The steps that run only these files, or only these of their tests: by `gate.testFile`, or else as the gate was seen
 * to start its frameworks. Undefined if one of the files cannot be run so.
 */
export async function stepsFor(
  known: KnownRuns,
  tree: Tree,
  paths: readonly string[],
  tests?: TestResult[],
): Promise<GateStep[] | undefined> {
  const suites = known.seen.flatMap((run) => run.suites.map((suite) => ({ suite, step: run.step })));
  const steps: (GateStep | undefined)[] = [];
  const chosen = new Map<StartedSuite, string[]>();
  for (const path of paths) {
    const project = templateProject(known, path);
    const own = project ? [] : suitesFor(path, suites);
    if (project) steps.push(templateStep(known, project, path));
    else if (own.length === 0) return undefined;
    for (const suite of own) append(chosen, suite, path);
  }
  for (const [{ suite, step }, own] of chosen) {
    const files = await Promise.all(own.map(async (path) => ({ path, text: (await tree.read(path)) ?? "" })));
    const command = suite.commandFor({ files, tests });
    steps.push(command ? { ...step, label: own.join(" "), command } : undefined);
  }
  const runnable = steps.filter((step) => step !== undefined);
  return runnable.length > 0 && runnable.length === steps.length ? runnable : undefined;
}

/** The files among `paths` that can be run alone. */
export async function runnableAlone(known: KnownRuns, tree: Tree, paths: readonly string[]): Promise<string[]> {
  const steps = await Promise.all(paths.map((path) => stepsFor(known, tree, [path])));
  return paths.filter((_, index) => steps[index]);
}
