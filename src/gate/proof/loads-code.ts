import { editTree } from "../../platform/git/edit-tree.ts";
import { FILE_MODE } from "../../platform/git/tree.ts";
import { isDependencyFile } from "../dependency-files.ts";
import { type Failure, failuresOf } from "../failures.ts";
import type { Gate } from "../gate.ts";
import { testId } from "../results/test-result.ts";
import { failsTheSameWay } from "../same-output.ts";
import { type GateStep, isTestRun, type StepRun } from "../step-run.ts";
import { isCode } from "../test-files.ts";
import { isToolSetting } from "../tool-settings.ts";
import type { Patch } from "./patch.ts";

/** No language parses this. Deleting a file would leave what was compiled from it. */
const UNLOADABLE = ")]} ([{\n";

/** The files of a patch that its tests can be expected to load. */
export function codeOf({ sources }: Patch): string[] {
  const paths = sources.filter(({ after }) => after).map(({ path }) => path);
  return paths.filter((path) => isCode(path) && !isDependencyFile(path) && !isToolSetting(path));
}

/** `tree`, with these files made unusable. */
export async function withUnloadable({ runner }: Gate, tree: string, paths: readonly string[]): Promise<string> {
  const { repository } = runner;
  const files = await repository.tree(tree);
  const id = await repository.store.writeBlob(Buffer.from(UNLOADABLE));
  const sides = paths.map((path) => [path, { mode: files.entry(path)?.mode ?? FILE_MODE, id }] as const);
  return editTree(repository, tree, new Map(sides));
}

/** Whether tests fail in `sabotaged` in some way that they do not in `usual`. A linter or a build loads nothing. */
export function noticesSabotage(usual: readonly StepRun[], sabotaged: readonly StepRun[]): boolean {
  const known = failuresOf(usual);
  const isAlike = (failure: Failure, other: Failure): boolean => {
    if (failure.id !== other.id) return false;
    if (failure.test?.error) return firstLine(failure) === firstLine(other);
    return failsTheSameWay(failure.run, other.run) && failsTheSameWay(other.run, failure.run);
  };
  const failures = failuresOf(sabotaged.filter(isTestRun)).filter(({ run }) => !run.timedOut);
  return failures.some((failure) => !known.some((other) => isAlike(failure, other)));
}

const firstLine = ({ test }: Failure): string | undefined => test?.error?.split("\n")[0]?.replace(/\d+/g, "");

/** Whether these steps load the worktree's copy of any of these files. `usual` is what the steps give on `tree`. */
export async function loadsCode(
  gate: Gate,
  tree: string,
  paths: readonly string[],
  steps: readonly GateStep[],
  usual: readonly StepRun[],
): Promise<boolean> {
  const runs = await gate.runSteps(await withUnloadable(gate, tree, paths), steps);
  const steady = runs.map((run) => {
    const tests = run.tests.filter((test) => !gate.flaky.has(testId(test)));
    const isOnlyFlaky = tests.length < run.tests.length && tests.every(({ status }) => status !== "failed");
    return { ...run, tests, ok: run.ok || (isOnlyFlaky && tests.length > 0) };
  });
  return noticesSabotage(usual, steady);
}
