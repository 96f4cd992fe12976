import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { cachedUnlessFailed } from "../../util/collections.ts";
import type { Environment } from "../../util/environment.ts";
import { BugteamError } from "../../util/errors.ts";
import { Git, gitComplaint } from "./git.ts";
import { missingObject, ObjectStore } from "./object-store.ts";
import { Promisor } from "./promisor.ts";
import { Tree } from "./tree.ts";

const TREES_KEPT = 8;
/** Other names, such as `@{upstream}`, can end a batch with an error. */
const PLAIN_NAME = /^\w[\w./-]*$/;

export class Repository {
  readonly store: ObjectStore;
  /** Sees no work tree and no index, so a change's own .gitattributes cannot hide its files as "binary". */
  readonly objects: Git;
  private readonly trees = new Map<string, Promise<Tree>>();
  private latestTree: Promise<Tree | undefined> | undefined;

  private constructor(
    readonly git: Git,
    readonly gitDir: string,
    /** Differs from `gitDir` in a linked worktree. */
    readonly commonDir: string,
    /** A cache that several jobs use at once. It holds whole histories, since cutting one would disturb the others. */
    readonly isLasting = false,
  ) {
    const blind = { GIT_DIR: gitDir, GIT_WORK_TREE: gitDir, GIT_INDEX_FILE: resolve(gitDir, "no-index") };
    this.objects = new Git(gitDir, git.env, blind);
    this.store = new ObjectStore(git, Promisor.of(git, commonDir));
  }

  /** The checkout that holds `directory`. */
  static async open(directory: string, env: Environment): Promise<Repository> {
    const question = ["rev-parse", "--path-format=absolute", "--show-toplevel", "--git-dir", "--git-common-dir"];
    const answer = await new Git(directory, env).attempt(question);
    const [root, gitDir, commonDir] = answer.stdout.toString().split("\n");
    if (answer.ok && root && gitDir && commonDir) return new Repository(new Git(root, env), gitDir, commonDir);
    const outside = answer.stderr.includes("not a git repository");
    throw new BugteamError(
      outside ? `${directory} is not in a git repository.` : `Cannot use ${directory}: ${gitComplaint(answer)}`,
      "Run bugteam in a checkout, or name a pull request with --pr URL.",
    );
  }

  /** Creates the bare repository, or opens the one already there. */
  static async bare(directory: string, env: Environment, { isLasting = false } = {}): Promise<Repository> {
    const git = new Git(directory, env);
    if (!existsSync(resolve(directory, "objects"))) await git.text(["init", "--quiet", "--bare", "--template=", "."]);
    return new Repository(git, directory, directory, isLasting);
  }

  get root(): string {
    return this.git.cwd;
  }

  commitOf(ref: string): Promise<string | undefined> {
    return this.idOf(ref, "commit");
  }

  private async idOf(ref: string, type: "commit" | "tree"): Promise<string | undefined> {
    const name = `${ref}^{${type}}`;
    if (PLAIN_NAME.test(ref)) return (await this.store.find(name))?.id;
    return this.git.optional(["rev-parse", "--verify", "--quiet", "--end-of-options", name]);
  }

  async head(): Promise<string> {
    const head = await this.commitOf("HEAD");
    if (!head) throw new BugteamError("This branch has no commits yet.", "Commit something first.");
    return head;
  }

  async treeIdOf(commit: string): Promise<string> {
    const tree = await this.idOf(commit, "tree");
    if (!tree) throw missingObject(commit);
    return tree;
  }

  /** False also where the commit is not in this repository. */
  async hasTree(commit: string, tree: string): Promise<boolean> {
    return (await this.idOf(commit, "tree")) === tree;
  }

  /** The files of a commit or tree, given by its full id. */
  tree(id: string): Promise<Tree> {
    return cachedUnlessFailed(this.trees, TREES_KEPT, id, () => {
      const tree = Promise.all([this.treeIdOf(id), this.latestTree]).then(([root, similar]) =>
        Tree.load(this.objects, this.store, { id, root }, similar),
      );
      this.latestTree = tree.catch(() => undefined);
      return tree;
    });
  }

  async currentBranch(): Promise<string | undefined> {
    return (await this.git.optional(["symbolic-ref", "--quiet", "HEAD"]))?.replace(/^refs\/heads\//, "");
  }

  /** Tracked paths with uncommitted changes. */
  async dirtyPaths(): Promise<string[]> {
    const status = await this.git.text(["status", "--porcelain", "-z", "--no-renames", "--untracked-files=no"]);
    return status.split("\0").flatMap((entry) => (entry ? [entry.slice(3)] : []));
  }

  /** Paths that git neither tracks nor ignores. A folder stands for all that it holds. */
  async untrackedPaths(): Promise<string[]> {
    const flags = ["--others", "--exclude-standard", "--directory", "--no-empty-directory"];
    return (await this.git.text(["ls-files", "-z", ...flags])).split("\0").filter(Boolean);
  }

  /** Whether the file has uncommitted changes, or is untracked. */
  async isEdited(path: string): Promise<boolean> {
    return Boolean(
      await this.git.optional(["status", "--porcelain", "--untracked-files=all", "--", `:(literal)${path}`]),
    );
  }

  async isAncestor(ancestor: string, descendant: string): Promise<boolean> {
    if (ancestor === descendant) return (await this.commitOf(ancestor)) !== undefined;
    return (await this.git.attempt(["merge-base", "--is-ancestor", ancestor, descendant])).ok;
  }

  /** The child of `parent` that has `tree`, if `tip` holds one. It finds a commit whose id was never learned. */
  async childWithTree(parent: string, tree: string, tip: string): Promise<string | undefined> {
    const log = await this.git.optional(["rev-list", "--format=%H %T %P", `${parent}..${tip}`, "--"]);
    return log
      ?.split("\n")
      .find((line) => line.endsWith(` ${tree} ${parent}`))
      ?.split(" ")[0];
  }

  messageOf(commit: string): Promise<string | undefined> {
    return this.git.optional(["log", "-1", "--no-show-signature", "--format=%B", "--end-of-options", commit, "--"]);
  }

  async netChange(from: string, to: string): Promise<{ files: number; added: number; removed: number }> {
    const summary = from === to ? "" : await this.objects.text(["diff-tree", "-r", "-M", "--shortstat", from, to]);
    const before = (word: string): number => Number(summary.match(new RegExp(`(\\d+) ${word}`))?.[1] ?? 0);
    return { files: before("file"), added: before("insertion"), removed: before("deletion") };
  }

  async commitMessages(from: string, to: string): Promise<string[]> {
    const log = await this.git.text([
      "log",
      "-z",
      "--no-show-signature",
      "--format=%B",
      "-n50",
      `${from}..${to}`,
      "--",
    ]);
    return log
      .split("\0")
      .map((message) => message.trim())
      .filter(Boolean)
      .reverse();
  }
}
