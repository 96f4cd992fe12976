import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { Git } from "../../platform/git/git.ts";
import type { Environment } from "../../util/environment.ts";
import { BugteamError } from "../../util/errors.ts";
import { type Feature, type FeatureRepo, folderOf } from "./record.ts";

export function worktreeGit(
  { root, env }: { root: string; env: Environment },
  feature: Feature,
  repo: FeatureRepo,
): Git {
  const directory = folderOf(root, feature, repo);
  // Without this, git would answer for whatever repository lies above.
  if (!existsSync(`${directory}/.git`))
    throw new BugteamError(
      `The worktree ${directory} is missing.`,
      `Run \`bugteam ws drop ${repo.name}\`, and add it again.`,
    );
  return new Git(directory, env);
}

export const headOf = (git: Git): Promise<string> => git.text(["rev-parse", "HEAD"]);

export async function isAncestor(git: Git, older: string, newer: string): Promise<boolean> {
  return (await git.attempt(["merge-base", "--is-ancestor", older, newer])).ok;
}

/** It also sees edits that `git status` was told to overlook, with --skip-worktree or --assume-unchanged. */
export async function isDirty(git: Git): Promise<boolean> {
  if (await git.text(["status", "--porcelain", "--untracked-files=normal", "--ignore-submodules=none"])) return true;
  const top = await git.text(["rev-parse", "--show-toplevel"]);
  for (const entry of (await git.text(["ls-files", "-v", "--stage", "-z"])).split("\0")) {
    const [, blob, path] = /^[Sa-z] 100\d+ (\w+) \d\t(.*)$/s.exec(entry) ?? [];
    if (path && existsSync(resolve(top, path)) && (await git.optional(["hash-object", "--", path])) !== blob)
      return true;
  }
  return false;
}

/** A submodule's repository lives and dies with the worktree. */
export async function hasUnpushedSubmodule(git: Git): Promise<boolean> {
  const unpushed = "git rev-list -1 HEAD --branches --not --remotes --tags && git stash list";
  return Boolean(await git.optional(["submodule", "--quiet", "foreach", "--recursive", unpushed]));
}

/** What git is in the middle of. */
export async function operationIn(git: Git): Promise<"rebase" | "merge" | undefined> {
  const gitDir = await git.text(["rev-parse", "--absolute-git-dir"]);
  const has = (name: string): boolean => existsSync(resolve(gitDir, name));
  if (has("rebase-merge") || has("rebase-apply")) return "rebase";
  return has("MERGE_HEAD") ? "merge" : undefined;
}

/** Whether the branch has ever held `commit`, so that dropping it from the remote loses nobody else's work. */
export async function hasHeld(git: Git, branch: string, commit: string): Promise<boolean> {
  const ref = `refs/heads/${branch}`;
  const past =
    (await git.optional(["rev-list", "--walk-reflogs", "--max-count=500", ref, "--"]))?.split("\n").filter(Boolean) ??
    [];
  return (await git.optional(["rev-list", "--max-count=1", commit, "--not", ref, ...past, "--"])) === "";
}
