import type { Environment } from "../../util/environment.ts";
import type { Feature, FeatureRepo } from "./record.ts";
import { worktreeGit } from "./worktree.ts";

export interface Standing {
  repo: string;
  /** Null if its head is detached, as during a rebase. */
  branch: string | null;
  dirty: boolean;
  ahead: number;
  behind: number;
  /** Null if this git is too old to tell. */
  conflicts: boolean | null;
}

/** It takes one git process, and one more where both the branch and its base have moved. */
export async function standingOf(
  ws: { root: string; env: Environment },
  feature: Feature,
  member: FeatureRepo,
): Promise<Standing> {
  const git = worktreeGit(ws, feature, member);
  const { branch, base } = member;
  // With the base as its upstream for a moment, status counts the commits too.
  const upstream = ["-c", `branch.${branch}.remote=.`, "-c", `branch.${branch}.merge=${base}`];
  const status = await git.text([
    ...(branch.includes("=") ? [] : upstream),
    "status",
    "--porcelain=v2",
    "--branch",
    "--untracked-files=normal",
  ]);
  const header = (name: string): string | undefined => new RegExp(`^# branch\\.${name} (.*)$`, "m").exec(status)?.[1];
  const isCounted = header("upstream") === base.replace(/^refs\/\w+\//, "") && header("ab");
  const counts = isCounted
    ? header("ab")
    : await git.text(["rev-list", "--left-right", "--count", `HEAD...${base}`, "--"]);
  const [ahead = 0, behind = 0] = (counts?.match(/\d+/g) ?? []).map(Number);
  const merged =
    ahead > 0 && behind > 0
      ? await git.attempt(["merge-tree", "--write-tree", "--no-messages", "HEAD", base])
      : undefined;
  const conflicts = merged && !merged.ok && (merged.stdout.length > 0 || null);
  const head = header("head");
  return {
    repo: member.name,
    branch: head && head !== "(detached)" ? head : null,
    dirty: /^[^#]/m.test(status),
    ahead,
    behind,
    conflicts: conflicts === undefined ? false : conflicts,
  };
}
