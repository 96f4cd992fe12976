import { randomUUID } from "node:crypto";
import { copyFile, rm, stat, utimes } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import type { Environment } from "../../util/environment.ts";
import { BugteamError } from "../../util/errors.ts";
import type { Git } from "./git.ts";
import type { Repository } from "./repository.ts";
import type { Side } from "./tree-diff.ts";

async function withScratchIndex<T>(copyOf: string | undefined, use: (env: Environment) => Promise<T>): Promise<T> {
  const index = join(tmpdir(), `bugteam-index-${randomUUID()}`);
  try {
    const original = copyOf && (await stat(copyOf).catch(() => undefined));
    if (copyOf && original) {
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
  return withScratchIndex(index, async (env) => {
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
  return withScratchIndex(indexOf(repository), async (env) => {
    const tree = await repository.git.optional(["write-tree"], { env });
    if (!tree) throw new BugteamError("The index holds unmerged files.", "Resolve the conflicts and `git add` them.");
    return tree;
  });
}

/** `tree` with some paths replaced, or removed where the value is undefined. */
export function editTree(
  repository: Repository,
  tree: string,
  edits: ReadonlyMap<string, Side | undefined>,
): Promise<string> {
  return withScratchIndex(undefined, async (env) => {
    const git = repository.objects;
    const absent = { mode: "0", id: "0".repeat(tree.length) };
    const input = [...edits].map(([path, { mode, id } = absent]) => `${mode} ${id}\t${path}\0`).join("");
    await git.text(["read-tree", "--no-sparse-checkout", tree], { env });
    await git.text(["update-index", "-z", "--index-info"], { env, input });
    return git.text(["write-tree"], { env });
  });
}
