import { execFile } from "node:child_process";
import { mkdtemp, readFile, realpath, rm, rmdir, stat } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { promisify } from "node:util";
import type { Environment } from "../../util/environment.ts";
import { temporaryFolder } from "../../util/environment.ts";
import { mainRemote } from "./base.ts";
import { Git } from "./git.ts";
import { SUBMODULE_MODE } from "./object-store.ts";
import type { Repository } from "./repository.ts";
import { checkOutSubmodules, type Origin } from "./submodules.ts";
import { withThrowAwayGitFolder } from "./throw-away-git-folder.ts";
import type { Tree } from "./tree.ts";
import { treeOfFiles } from "./write-tree.ts";

const setting = (...values: string[]): string[] => values.flatMap((value) => ["-c", value]);
const FULL_CHECKOUT = setting("core.sparseCheckout=false");
const UNTRACKED = ["--others", "--exclude-standard", "--directory", "--no-empty-directory"];
const LFS_POINTER = /^version https:\/\/git-lfs\.github\.com\/spec\/v1\n/;
const MAX_POINTER_BYTES = 1024;

export function isLfsPointer(text: string | undefined): boolean {
  return LFS_POINTER.test(text ?? "");
}

/** A throw-away checkout for running the project's commands, away from the user's files. */
export class Worktree {
  /** What the checked-out tree should have and has not: submodules, and files in Git LFS. */
  missing: string[] = [];
  /** See `Origin.nearby`. */
  nearby: readonly string[] = [];
  private readonly git: Git;
  private submodules = { commits: "", problems: [] as string[] };
  private checkedOut: { id: string; index: string } | undefined;
  private hasLfs: Promise<boolean> | undefined;

  private constructor(
    readonly repository: Repository,
    readonly path: string,
    private readonly gitDir: string,
    private readonly origin: () => Promise<Origin>,
  ) {
    // Pinned, because code run in the worktree could point its .git file anywhere.
    this.git = new Git(path, repository.git.env, { GIT_DIR: gitDir, GIT_WORK_TREE: path });
  }

  /** It holds no files until the first `checkOut`. Without `origin`, the repository is the user's own checkout. */
  static async create(repository: Repository, commit: string, origin?: Origin): Promise<Worktree> {
    const path = await realpath(await mkdtemp(join(temporaryFolder(repository.git.env), "bugteam-work-")));
    try {
      await repository.git.text(["worktree", "add", "--quiet", "--no-checkout", "--detach", path, commit]);
      const gitDir = (await readFile(join(path, ".git"), "utf8")).replace(/^gitdir: |\n$/g, "");
      return new Worktree(repository, path, resolve(path, gitDir), async () => origin ?? ownOrigin(repository));
    } catch (error) {
      await rm(path, { recursive: true, force: true });
      throw error;
    }
  }

  /** Makes the tracked files match `tree`. */
  async checkOut(id: string): Promise<void> {
    this.checkedOut = undefined;
    const tree = await this.repository.tree(id);
    const attributes = tree.paths.filter((path) => `/${path}`.endsWith("/.gitattributes"));
    const usesLfs = (await Promise.all(attributes.map((path) => tree.read(path)))).join().includes("filter=lfs");
    const lfs = usesLfs ? await this.lfsOptions() : undefined;
    await this.git.text([...FULL_CHECKOUT, ...(lfs?.args ?? []), "read-tree", "--reset", "-u", id], { env: lfs?.env });
    this.missing = [...(await this.updateSubmodules(tree)), ...(usesLfs ? await this.unfetchedLfsFiles(tree) : [])];
    this.checkedOut = { id, index: await this.indexVersion() };
  }

  /** Like `checkOut`, and gives the untracked and ignored paths. Files that are already right are left alone. */
  async restore(id: string): Promise<string[]> {
    // A command may have staged its own edits, which git would then not call modified.
    if (this.checkedOut?.id === id && this.checkedOut.index === (await this.indexVersion())) {
      const listed = await listFiles(this.git, "-t", "--modified", "--others", "--directory");
      if (listed.every((row) => row.startsWith("? "))) return listed.map((row) => row.slice(2));
    }
    await this.checkOut(id);
    return this.untrackedOrIgnored();
  }

  private async indexVersion(): Promise<string> {
    const index = await stat(join(this.gitDir, "index"), { bigint: true }).catch(() => undefined);
    return `${index?.ino} ${index?.size} ${index?.ctimeNs}`;
  }

  /** A file that cannot be downloaded stays a pointer, and does not stop the checkout. */
  private async lfsOptions(): Promise<{ args: string[]; env: Environment | undefined }> {
    this.hasLfs ??= this.git.attempt(["lfs", "version"]).then(({ ok }) => ok);
    const filter = (await this.hasLfs) ? "git-lfs filter-process" : "";
    const { url, login } = await this.origin();
    const args = setting(`filter.lfs.process=${filter}`, "filter.lfs.required=false", "lfs.skipdownloaderrors=true");
    return { args: login ? [...args, ...setting(`remote.origin.url=${url}`)] : args, env: await login?.() };
  }

  private async unfetchedLfsFiles(tree: Tree): Promise<string[]> {
    const paths = (await this.git.text(["ls-files", "-z", "--", ":(attr:filter=lfs)"])).split("\0");
    const checks = paths.map(async (path) => {
      const { size = 0 } = tree.entry(path) ?? {};
      const isPointer = size <= MAX_POINTER_BYTES && isLfsPointer(await tree.read(path));
      return isPointer && (await stat(join(this.path, path))).size === size ? [path] : [];
    });
    const [first, ...others] = (await Promise.all(checks)).flat();
    if (!first) return [];
    const remedy = (await this.hasLfs) ? "Check that the server has it and the token may read it." : "Install git-lfs.";
    return [`Git LFS could not fetch ${first}${others.length > 0 ? ` and ${others.length} more` : ""}. ${remedy}`];
  }

  private async updateSubmodules(tree: Tree): Promise<string[]> {
    const linked = tree.entry(".gitmodules")
      ? tree.paths.filter((path) => tree.entry(path)?.mode === SUBMODULE_MODE)
      : [];
    const commits = linked.map((path) => `${path} ${tree.entry(path)?.id}`).join();
    if (commits !== this.submodules.commits) {
      const problems = await checkOutSubmodules(this.git, this.path, tree.id, {
        ...(await this.origin()),
        nearby: this.nearby,
      });
      this.submodules = { commits, problems };
    }
    return this.submodules.problems;
  }

  withThrowAwayGitFolder<T>(work: () => Promise<T>): Promise<T> {
    return withThrowAwayGitFolder({ root: this.path, gitDir: this.gitDir, commonDir: this.repository.commonDir }, work);
  }

  async moveHead(commit: string): Promise<void> {
    await this.git.text(["update-ref", "--no-deref", "HEAD", commit]);
  }

  /** Files, and whole folders (ending in a slash), that are neither tracked nor ignored. */
  untracked(): Promise<string[]> {
    return listFiles(this.git, ...UNTRACKED);
  }

  untrackedOrIgnored(): Promise<string[]> {
    return listFiles(this.git, "--others", "--directory");
  }

  /** Tracked files that no longer match the tree that was checked out. */
  modified(): Promise<string[]> {
    return listFiles(this.git, "--modified");
  }

  /** Makes the folder hold `tree` and nothing else, not even ignored files. */
  async wipeTo(tree: string): Promise<void> {
    this.submodules.commits = "";
    await this.checkOut(tree);
    await this.git.text(["clean", "--quiet", "-ffdx"]);
  }

  async delete(paths: readonly string[]): Promise<void> {
    await Promise.all(paths.map((path) => rm(join(this.path, path), { recursive: true, force: true })));
  }

  /** The files as they now are. */
  capture(except: readonly string[]): Promise<string> {
    return treeOfFiles(this.git, join(this.gitDir, "index"), except);
  }

  async remove(): Promise<void> {
    // All that `git worktree remove` does, which refuses when a command has damaged the worktree.
    await Promise.all([this.path, this.gitDir].map(removeFolder));
    await rmdir(dirname(this.gitDir)).catch(() => {});
  }
}

/** Tools such as Go leave folders that cannot be written to, and so not emptied. */
export async function removeFolder(path: string): Promise<void> {
  const remove = (): Promise<void> => rm(path, { recursive: true, force: true, maxRetries: 3 });
  await remove().catch(async () => {
    await promisify(execFile)("chmod", ["-R", "u+rwX", path]).catch(() => {});
    await remove();
  });
}

async function listFiles(git: Git, ...flags: string[]): Promise<string[]> {
  return (await git.text(["ls-files", "-z", ...flags])).split("\0").filter(Boolean);
}

/** Files, and whole folders (ending in a slash), that git ignores. */
export function ignoredPaths(git: Git): Promise<string[]> {
  return listFiles(git, "--others", "--ignored", "--exclude-standard", "--directory");
}

async function ownOrigin({ git, root }: Repository): Promise<Origin> {
  const remote = mainRemote((await git.optional(["remote"]))?.split("\n") ?? []);
  const url = remote && (await git.optional(["config", `remote.${remote}.url`]));
  return { url: url || root, checkout: root };
}
