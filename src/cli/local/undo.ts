import { newRunId } from "../../loop/run.ts";
import { undoCommit } from "../../loop/undo.ts";
import { findBase } from "../../platform/git/base.ts";
import { Repository } from "../../platform/git/repository.ts";
import type { Environment } from "../../util/environment.ts";
import { BugteamError } from "../../util/errors.ts";
import { SideBranch } from "./branch.ts";
import { requireCleanTree } from "./run.ts";

/** Reverts Bugteam's last run on the checked-out branch, with a new commit. */
export async function undoLocal(
  env: Environment,
  directory: string,
  base: string | undefined,
  log: (line: string) => void,
): Promise<{ commit: string; undone: string[] }> {
  const repository = await Repository.open(directory, env);
  await requireCleanTree(repository);
  const head = await repository.head();
  const { mergeBase, notes } = await findBase(repository, head, base);
  for (const note of notes) log(note);
  const { undone, ...draft } = await undoCommit(repository, mergeBase, head);
  const branch = new SideBranch(repository, newRunId(), await repository.currentBranch(), head);
  const { commit } = await branch.append(draft);
  const problem = await branch.land();
  if (problem) throw new BugteamError(problem, "");
  return { commit, undone };
}
