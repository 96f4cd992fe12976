import { type BranchPull, pullOfBranch } from "../../platform/github/branch-pulls.ts";
import { connect, type GitHub } from "../../platform/github/client.ts";
import { parsePull, pullName, type RepoRef } from "../../platform/github/pull-ref.ts";
import { readChecks } from "../../platform/github/read-checks.ts";
import { Conversation } from "../../pull-request/conversation.ts";
import { CHECK_NAME } from "../../pull-request/verdict-check.ts";
import { BugteamError } from "../../util/errors.ts";
import { findSet } from "../sets/find.ts";
import { isOpen } from "../sets/set.ts";
import { SET_CHECK } from "../sets/view.ts";
import type { Wanted } from "./create.ts";
import { mustRun, type OpenWorkspace, repoNamed } from "./open-workspace.ts";
import type { Feature, FeatureRepo } from "./record.ts";
import { isAncestor, worktreeGit } from "./worktree.ts";

export function hostedAt(ws: OpenWorkspace, name: string): RepoRef {
  const { ref } = repoNamed(ws, name);
  if (!ref)
    throw new BugteamError(`Nothing says where ${name} is on GitHub.`, "Give it a url, or the workspace an owner.");
  return ref;
}

export function pullOf(
  ws: OpenWorkspace,
  github: GitHub,
  { name, branch }: FeatureRepo,
): Promise<BranchPull | undefined> {
  return pullOfBranch(github, hostedAt(ws, name), branch);
}

/** Whether all of the worktree's commits went in with a merged pull request, even a squashed one. */
export async function hasMerged(
  ws: OpenWorkspace,
  github: GitHub,
  feature: Feature,
  member: FeatureRepo,
): Promise<boolean> {
  const pull = await pullOf(ws, github, member);
  if (pull?.state !== "merged") return false;
  const git = worktreeGit(ws, feature, member);
  if (!(await git.attempt(["cat-file", "-e", pull.head])).ok)
    await mustRun(git, ["fetch", "--quiet", "origin", `refs/pull/${pull.ref.number}/head`]);
  return isAncestor(git, "HEAD", pull.head);
}

export async function remoteStanding(ws: OpenWorkspace, github: GitHub, member: FeatureRepo) {
  const pull = await pullOf(ws, github, member);
  if (!pull) return {};
  const [checks, { pullState }] = await Promise.all([
    readChecks(github, pull.ref, pull.head),
    Conversation.open(github, pull.ref),
  ]);
  const own = checks.find(({ name }) => name === CHECK_NAME)?.state;
  const states = checks.filter(({ name }) => name !== CHECK_NAME && name !== SET_CHECK).map(({ state }) => state);
  // The check also speaks for an App whose markers this token has no reason to believe.
  const byCheck = own && { passed: "ready", failed: "not_ready", pending: "auditing" }[own];
  return {
    pullRequest: { name: pullName(pull.ref), url: pull.url, state: pull.state },
    checks: (["failed", "pending", "passed"] as const).find((state) => states.includes(state)) ?? "none",
    verdict: byCheck ?? (pullState.last?.sha === pull.head ? pullState.last.verdict : "not audited"),
  };
}

/** The open members of a set, as repositories for a feature. */
export async function membersOfSet(ws: OpenWorkspace, written: string): Promise<{ name: string; wanted: Wanted[] }> {
  const github = connect(ws);
  const set = await findSet(github, parsePull(written, github.endpoints.serverUrl, undefined), ws.workspace);
  const wanted = new Map<string, Wanted>();
  for (const { ref, facts } of [set.origin, ...set.members].filter(isOpen)) {
    const repo = ws.workspace.at(ref);
    const left = `${pullName(ref)} is left out:`;
    if (!repo) ws.log(`${left} its repository is not in the workspace.`);
    else if (facts?.isCrossRepository) ws.log(`${left} it comes from a fork.`);
    else if (!wanted.has(repo.name))
      wanted.set(repo.name, { repo, branch: facts?.headRefName, base: facts?.baseRefName });
    else if (wanted.get(repo.name)?.branch !== facts?.headRefName)
      ws.log(`${left} ${repo.name} can have one worktree only.`);
  }
  if (wanted.size === 0)
    throw new BugteamError(
      "No open member of that set is in the workspace.",
      "Add their repositories to bugteam-workspace.yml.",
    );
  return { name: set.origin.facts?.headRefName ?? "", wanted: [...wanted.values()] };
}
