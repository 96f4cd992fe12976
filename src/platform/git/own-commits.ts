import { count, shortSha } from "../../util/phrases.ts";
import type { Repository } from "./repository.ts";

/** A branch, and the last commit that it shares with the head. */
export interface Fork {
  name: string;
  mergeBase: string;
}

const BRANCHES_COMPARED = 10;

async function countCommits({ git }: Repository, ...range: string[]): Promise<number> {
  return Number(await git.text(["rev-list", "--count", ...range, "--"]));
}

/** Says why `copy` has taken the place of the base that was named. */
export async function replacementNote(repository: Repository, named: Fork, copy: Fork): Promise<string> {
  const commits = count(await countCommits(repository, copy.mergeBase, `^${named.mergeBase}`), "commit");
  return `Compared with ${copy.name}, because ${named.name} lacks ${commits} that this branch shares with ${copy.name}. To review those too, use --base ${shortSha(named.mergeBase)}.`;
}

/**
 * Says which commits of the change may be another branch's. They stay in the review, because git cannot tell which of two
 * branches a commit was written for. `longLived` are the full names of branches that may have been merged into this one.
 */
export async function sharedCommitsNote(
  repository: Repository,
  base: Fork,
  head: string,
  longLived: readonly string[],
): Promise<string | undefined> {
  if (base.mergeBase === head) return undefined;
  let most: (Fork & { shared: number }) | undefined;
  for (const ref of await findOtherBranches(repository, base, head, longLived)) {
    const mergeBase = await repository.git.optional(["merge-base", ref, head]);
    if (!mergeBase || mergeBase === head || mergeBase === base.mergeBase) continue;
    const shared = await countCommits(repository, mergeBase, `^${base.mergeBase}`);
    if (shared > (most?.shared ?? 0)) most = { name: ref.replace(/^refs\/\w+\//, ""), mergeBase, shared };
  }
  if (!most) return rewrittenBaseNote(repository, base, head);
  const remedy = (await repository.isAncestor(base.mergeBase, most.mergeBase))
    ? `use --base ${most.name}`
    : `merge ${most.name} into ${base.name}, and ${base.name} into this branch`;
  return `The change includes ${count(most.shared, "commit")} that ${most.name} has too, and ${base.name} lacks. To leave that work out, ${remedy}.`;
}

/** The long-lived branches, and those that hold this branch's first commit or one that it merged. Copies of this branch do not count. */
async function findOtherBranches(
  repository: Repository,
  base: Fork,
  head: string,
  longLived: readonly string[],
): Promise<string[]> {
  const { git } = repository;
  const line = await git.text(["rev-list", "--first-parent", "--parents", head, `^${base.mergeBase}`, "--"]);
  const commits = line.split("\n").map((row) => row.split(" "));
  const first = commits.at(-1)?.[0] || head;
  const merged = commits.flatMap((parents) => parents.slice(2)).slice(0, BRANCHES_COMPARED);
  const starts = [first, ...merged].map((commit) => `--contains=${commit}`);
  const filters = [...starts, `--no-contains=${head}`, "--sort=-committerdate"];
  const listed = await git.optional(["for-each-ref", "--format=%(refname)", ...filters, "refs/heads", "refs/remotes"]);
  const own = await repository.currentBranch();
  const isOther = (ref: string): boolean => {
    const branch = ref.replace(/^refs\/(heads|remotes\/[^/]+)\//, "");
    return branch !== "" && branch !== own && branch !== "HEAD" && !branch.startsWith("bugteam-run-");
  };
  const holders = (listed ?? "").split("\n").filter(isOther).slice(0, BRANCHES_COMPARED);
  return [...new Set([...longLived.filter(isOther), ...holders])];
}

/** After the base was rebased or amended, only its reflog knows the commits that this branch was built on. */
async function rewrittenBaseNote(repository: Repository, base: Fork, head: string): Promise<string | undefined> {
  const forkPoint = await repository.git.optional(["merge-base", "--fork-point", base.name, head]);
  if (!forkPoint || forkPoint === base.mergeBase || forkPoint === head) return undefined;
  const dropped = await countCommits(repository, forkPoint, `^${base.mergeBase}`);
  if (dropped === 0) return undefined;
  return `The change includes ${count(dropped, "commit")} that ${base.name} had before it was rewritten. To leave that work out, rebase, or use --base ${shortSha(forkPoint)}.`;
}
