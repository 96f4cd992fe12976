import { randomUUID } from "node:crypto";
import { copyFile, rm, stat, utimes } from "node:fs/promises";
import { join, resolve } from "node:path";
import { type Environment, temporaryFolder } from "../../util/environment.ts";
import { BugteamError } from "../../util/errors.ts";
import type { Git } from "./git.ts";
import type { Repository } from "./repository.ts";

async function withScratchIndex<T>(git: Git, copyOf: string, use: (env: Environment) => Promise<T>): Promise<T> {
  const index = join(temporaryFolder(git.env), `bugteam-index-${randomUUID()}`);
  try {
    const original = await stat(copyOf).catch(() => undefined);
    if (original) {
      await copyFile(copyOf, index);
      // Git trusts a file's size and time only if the index is newer, so the copy must not look newer than it is.
      await utimes(index, original.atime, Math.floor(original.mtimeMs / 1000));
    }
    return await use({ GIT_INDEX_FILE: index });
  } finally {
    await rm(index, { force: true });
  }
}

/** The tree that `git add --all` would stage, leaving the real index alone. */
export function treeOfFiles(git: Git, index: string, except: readonly string[] = []): Promise<string> {
  return withScratchIndex(git, index, async (env) => {
    // A repository inside this one is listed as a folder, and git cannot stage one that has no commit.
    const untracked = await git.text(["ls-files", "-z", "--others", "--exclude-standard"], { env });
    const nested = untracked.split("\0").filter((path) => path.endsWith("/"));
    const input = [".", ...[...except, ...nested].map((path) => `:(exclude,literal)${path}`)].join("\0");
    const add = ["add", "--all", "--pathspec-from-file=-", "--pathspec-file-nul"];
    await git.text(["-c", "core.safecrlf=false", ...add], { env, input });
    return git.text(["write-tree"], { env });
  });
}

/** In a commit hook, git names the index that is about to be committed. */
function indexOf(repository: Repository): string {
  return resolve(repository.root, repository.git.env.GIT_INDEX_FILE ?? join(repository.gitDir, "index"));
}

export function workingTree(repository: Repository): Promise<string> {
  return treeOfFiles(repository.git, indexOf(repository));
}

export function stagedTree(repository: Repository): Promise<string> {
  return withScratchIndex(repository.git, indexOf(repository), async (env) => {
    const tree = await repository.git.optional(["write-tree"], { env });
    if (!tree) throw new BugteamError("The index holds unmerged files.", "Resolve the conflicts and `git add` them.");
    return tree;
  });
}
