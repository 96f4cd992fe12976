import { editTree } from "../../platform/git/edit-tree.ts";
import { diffTrees } from "../../platform/git/tree-diff.ts";
import type { Workbench } from "../worktree/workbench.ts";
import type { Repinned } from "./links.ts";
import { isRelocked, pointAt, relockCommand, type Targets } from "./pins.ts";

type Log = (line: string) => void;

/** `tree` with its manifests and lockfiles pointing at the targets. */
export async function repin(workbench: Workbench, tree: string, targets: Targets, log: Log): Promise<Repinned> {
  const { worktree, layout, executor } = workbench;
  const { repository } = worktree;
  const files = await repository.tree(tree);
  const isLockfile = (path: string): boolean => isRelocked(path, files, targets);
  const command = await relockCommand(files, targets);
  const pointed = await pointAt(repository, tree, targets);
  if (!command) return { tree: pointed };
  await layout.clear(pointed, { keepsPackages: true });
  await layout.installer.providePrograms();
  log(`Updating the lockfile: ${command}`);
  const result = await executor.runLine({ command }, { isInstall: true });
  const strays = (await worktree.untracked()).filter((path) => !isLockfile(path));
  const relocked = await worktree.capture(strays);
  // A package manager keeps an installed copy whose version fits, wherever it came from.
  await layout.clear(pointed, { keepsPackages: true });
  if (!result.ok) return { failure: { ...result, isSetup: true } };
  const diffs = await diffTrees(repository.objects, pointed, relocked);
  const locked = diffs.filter(({ path }) => isLockfile(path));
  return { tree: await editTree(repository, pointed, new Map(locked.map(({ path, after }) => [path, after]))) };
}

/** Like `repin`, for copies on this disk. Their paths change with their code, so a result can be used again. */
export async function repinOnce(workbench: Workbench, tree: string, targets: Targets, log: Log): Promise<Repinned> {
  const pointed = await pointAt(workbench.worktree.repository, tree, targets);
  const known = workbench.relocked.get(pointed);
  if (known) return { tree: known };
  const repinned = await repin(workbench, tree, targets, log);
  if ("tree" in repinned) workbench.relocked.set(pointed, repinned.tree);
  return repinned;
}
