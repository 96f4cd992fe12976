import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { digest } from "../../util/assets.ts";
import { temporaryFolder } from "../../util/environment.ts";
import { editTree } from "./edit-tree.ts";
import type { Repository } from "./repository.ts";
import { isRegularFile } from "./tree.ts";
import { diffTrees, type Side } from "./tree-diff.ts";

/** Stands for the changed lines alone, so that it survives a rebase. */
export async function patchDigest({ objects }: Repository, from: string, to: string): Promise<string> {
  const patch = await objects.text(["diff-tree", "-r", "-p", "-U0", "--no-ext-diff", "--no-textconv", from, to]);
  return digest(...(patch.match(/^(?:[+-]|Binary files ).*/gm) ?? []).sort());
}

/** `tree` without what `commit` changed against its first parent, or `parent`. It needs no work tree. */
export async function revert(
  repository: Repository,
  tree: string,
  commit: string,
  parent = `${commit}^`,
): Promise<{ tree: string } | { conflicts: string[] }> {
  const files = await repository.tree(tree);
  const edits = new Map<string, Side | undefined>();
  const conflicts: string[] = [];
  for (const { path, before, after } of await diffTrees(repository.objects, parent, commit)) {
    const now = files.entry(path);
    if (now?.id === after?.id || now?.id === before?.id) {
      edits.set(path, before && { id: before.id, mode: now && now.mode !== after?.mode ? now.mode : before.mode });
      continue;
    }
    const merged = now && before && after && (await mergeBlobs(repository, [now, after, before]));
    if (merged) edits.set(path, { mode: now.mode, id: merged });
    else conflicts.push(path);
  }
  return conflicts.length > 0 ? { conflicts } : { tree: await editTree(repository, tree, edits) };
}

async function mergeBlobs(
  { store, git }: Repository,
  sides: [ours: Side, base: Side, theirs: Side],
): Promise<string | undefined> {
  if (!sides.every(({ mode }) => isRegularFile(mode))) return undefined;
  const directory = await mkdtemp(join(temporaryFolder(git.env), "bugteam-merge-"));
  try {
    const paths = sides.map((_, index) => join(directory, String(index)));
    await Promise.all(sides.map(async ({ id }, index) => writeFile(paths[index] ?? "", await store.read(id))));
    const result = await git.attempt(["merge-file", "--stdout", ...paths]);
    return result.ok ? await store.writeBlob(result.stdout) : undefined;
  } finally {
    await rm(directory, { recursive: true, force: true });
  }
}
