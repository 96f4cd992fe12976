import { rm, rmdir } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Git } from "../../platform/git/git.ts";
import { type Feature, type FeatureRepo, folderOf, forgetFeature, logOf } from "./record.ts";

/** It asks nothing: the caller must know that no work is lost. */
export async function removeWorktree(
  clone: Git | undefined,
  path: string,
  { branch, ownsBranch }: FeatureRepo,
): Promise<void> {
  await rm(path, { recursive: true, force: true, maxRetries: 3 });
  await clone?.attempt(["worktree", "remove", "--force", "--force", path]);
  if (ownsBranch) await clone?.attempt(["branch", "--delete", "--force", "--", branch]);
}

export async function deleteFolder(root: string, feature: Feature): Promise<void> {
  const folder = folderOf(root, feature);
  await rm(folder, { recursive: true, force: true, maxRetries: 3 });
  // A name with slashes leaves folders above it. They go if they are empty.
  for (let parent = dirname(folder); parent.startsWith(join(root, "features")); parent = dirname(parent))
    await rmdir(parent).catch(() => {});
  await rm(logOf(root, feature), { recursive: true, force: true });
  await forgetFeature(root, feature);
}
