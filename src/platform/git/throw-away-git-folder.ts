import { copyFile, mkdir, mkdtemp, rename, rm, symlink, writeFile } from "node:fs/promises";
import { join } from "node:path";

/** The history is the repository's own, so that `git describe` and its kind still answer. */
const LINKED = ["objects", "refs", "packed-refs", "shallow"];
const EMPTY = ["hooks", "info"];
const COPIED = ["HEAD", "index"];

export interface WorktreeFolders {
  root: string;
  gitDir: string;
  commonDir: string;
}

/** While `work` lasts, a worktree's `.git` is a folder, as in a clone. Hooks and settings written there are dropped. */
export async function withThrowAwayGitFolder<T>(folders: WorktreeFolders, work: () => Promise<T>): Promise<T> {
  const dotGit = join(folders.root, ".git");
  // It is filled outside the worktree, where a process left by set-up cannot redirect the writes.
  const prepared = await mkdtemp(`${folders.root}-git-`);
  try {
    await fill(prepared, folders);
    await remove(dotGit);
    await rename(prepared, dotGit);
    return await work();
  } finally {
    await Promise.all([remove(prepared), remove(dotGit)]);
    await writeFile(dotGit, `gitdir: ${folders.gitDir}\n`, { flag: "wx" });
  }
}

async function fill(folder: string, { gitDir, commonDir }: WorktreeFolders): Promise<void> {
  for (const name of EMPTY) await mkdir(join(folder, name));
  for (const name of LINKED) await symlink(join(commonDir, name), join(folder, name));
  for (const name of COPIED) await copyFile(join(gitDir, name), join(folder, name));
  // Included and not copied, because the sandbox hides the logins in the original.
  const original = join(commonDir, "config").replace(/["\\]/g, "\\$&");
  await writeFile(join(folder, "config"), `[include]\n\tpath = "${original}"\n[core]\n\tbare = false\n`);
}

function remove(path: string): Promise<void> {
  return rm(path, { recursive: true, force: true });
}
