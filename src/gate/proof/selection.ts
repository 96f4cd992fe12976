import { posix } from "node:path";
import type { Tree } from "../../platform/git/tree.ts";
import { append } from "../../util/collections.ts";
import { escaped } from "../../util/regexp.ts";
import { fillTemplate } from "../file-template.ts";
import type { Gate } from "../gate.ts";
import type { Step, Suite } from "../languages/language.ts";
import type { TestResult } from "../results/test-result.ts";
import { type StepRun, setupRun } from "../step-run.ts";
import { isSharedTestSetup, isTestFile, isTestSupport } from "../test-files.ts";

const MAX_FILES = 40;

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

/** Every suite that ran the file, since each may run it in another way. For a new file, the nearest one. */
function suitesFor(path: string, suites: readonly Suite[]): Suite[] {
  const known = suites.filter(({ tests }) => tests.some(({ file }) => file === path));
  if (known.length > 0) return known;
  const near = suites.filter((suite) => suite.accepts(path) && path.startsWith(suite.folder));
  return near.toSorted((a, b) => a.folder.length - b.folder.length || a.tests.length - b.tests.length).slice(-1);
}

/**
 * The steps that run only these files, or only these of their tests: by `gate.testFile`, or else as the gate was seen
 * to start its frameworks. Undefined if one of the files cannot be run so.
 */
export async function stepsFor(
  gate: Gate,
  seen: readonly StepRun[],
  tree: Tree,
  paths: readonly string[],
  tests?: TestResult[],
): Promise<Step[] | undefined> {
  const { testFile } = gate.runner.plan;
  const commands: { label: string; command: string | undefined }[] = [];
  if (testFile) {
    for (const path of paths) commands.push({ label: path, command: fillTemplate(testFile, path) });
  } else {
    const chosen = new Map<Suite, string[]>();
    for (const path of paths) {
      const suites = suitesFor(
        path,
        seen.flatMap((run) => run.suites),
      );
      if (suites.length === 0) return undefined;
      for (const suite of suites) append(chosen, suite, path);
    }
    for (const [suite, own] of chosen) {
      const files = await Promise.all(own.map(async (path) => ({ path, text: (await tree.read(path)) ?? "" })));
      commands.push({ label: own.join(" "), command: suite.commandFor({ files, tests }) });
    }
  }
  const steps = commands.flatMap(({ label, command }) => (command ? { label, command } : []));
  return steps.length > 0 && steps.length === commands.length ? steps : undefined;
}

export async function runSteps(gate: Gate, tree: string, steps: readonly Step[], limit?: number): Promise<StepRun[]> {
  const setup = await gate.runner.prepare(tree);
  if (setup) return [setupRun(setup)];
  const runs: StepRun[] = [];
  for (const step of steps) runs.push(await gate.runner.runStep(tree, step, limit ?? gate.timeLimit));
  return runs;
}
