import { z } from "zod";
import { warningBlock } from "../core/report/markdown.ts";
import type { Remote } from "../platform/git/remote.ts";
import { openPullOnce } from "../platform/github/branch-pulls.ts";
import type { GitHub } from "../platform/github/client.ts";
import type { RepoRef } from "../platform/github/pull-ref.ts";
import { repeat } from "../platform/github/repeat.ts";
import { BugteamError } from "../util/errors.ts";
import { paragraphs } from "../util/markdown.ts";
import { PullBranch } from "./branch.ts";

export interface Proposal {
  base: string;
  branch: string;
  title: string;
  body: string;
  signOff: boolean;
  /** The tree that should follow `parent`. Undefined if `parent` is as it should be. */
  treeOn(parent: string): Promise<string | undefined>;
}

/** Commits to a branch of Bugteam's own and opens its pull request. Safe to repeat. Undefined if there is nothing to propose. */
export async function propose(
  github: GitHub,
  remote: Remote,
  { owner, repo }: RepoRef,
  proposal: Proposal,
): Promise<number | undefined> {
  const { base, branch, title, body, signOff } = proposal;
  const [baseTip, tip] = await Promise.all([remote.tip(base), remote.tip(branch)]);
  if (!baseTip) throw new BugteamError(`${owner}/${repo} has no branch ${base}.`, "Restore it first.");
  const parent = tip ?? baseTip;
  await remote.fetch([parent, baseTip]);
  if (!(await proposal.treeOn(baseTip))) return undefined;

  const tree = await proposal.treeOn(parent);
  if (!tip) {
    const create = () =>
      github.rest({ to: `create the branch ${branch}`, needs: "contents: write" }, z.unknown(), (api) =>
        api.git.createRef({ owner, repo, ref: `refs/heads/${branch}`, sha: parent }),
      );
    await repeat(create, () => remote.tip(branch));
  }
  const warnings: string[] = [];
  const outcome =
    tree &&
    (await new PullBranch(github, remote, { owner, repo }, branch, base, (warning) => warnings.push(warning)).append({
      parent,
      tree,
      message: `${title}\n`,
      signOff,
    }));
  if (outcome && "overtakenBy" in outcome)
    throw new BugteamError(`The branch ${branch} moved meanwhile.`, "Give the command again.");
  const fields = { base, head: branch, title, body: paragraphs(body, warningBlock(warnings)) };
  return (await openPullOnce(github, { owner, repo }, fields)).ref.number;
}
