import { existsSync } from "node:fs";
import { cp, readdir } from "node:fs/promises";
import { join } from "node:path";
import type { Git } from "../../platform/git/git.ts";
import { connect } from "../../platform/github/client.ts";
import { tokenIn } from "../../platform/github/settings.ts";
import { BugteamError, explain } from "../../util/errors.ts";
import { count, shortSha } from "../../util/phrases.ts";
import { cloneOf } from "../workspace/local.ts";
import { deleteFolder, removeWorktree } from "./delete.ts";
import { ownWorkIn, writeFeatureFiles } from "./files.ts";
import { cloneGit, fetchOrigin, type OpenWorkspace, type Row } from "./open-workspace.ts";
import { hasMerged } from "./pulls.ts";
import { type Feature, type FeatureRepo, folderOf, PLAN_FILE, saveFeature, stateDirectory } from "./record.ts";
import { down } from "./up-and-down.ts";
import { hasUnpushedSubmodule, isAncestor, isDirty, operationIn, worktreeGit } from "./worktree.ts";

async function isMergedOnGitHub(ws: OpenWorkspace, feature: Feature, member: FeatureRepo): Promise<boolean> {
  if (!tokenIn(ws.env) || !ws.workspace.named(member.name)?.ref) return false;
  return hasMerged(ws, connect(ws), feature, member).catch((error: unknown) => {
    ws.log(explain(error));
    return false;
  });
}

function cloneIfThere(ws: OpenWorkspace, name: string): Git | undefined {
  const repo = ws.workspace.named(name);
  return repo && existsSync(join(cloneOf(ws, repo), ".git")) ? cloneGit(ws, name) : undefined;
}

/** What would be lost with this worktree and its branch. */
async function lossesIn(ws: OpenWorkspace, feature: Feature, member: FeatureRepo): Promise<string[]> {
  const { name, branch, base, ownsBranch } = member;
  const [path, clone] = [folderOf(ws.root, feature, member), cloneIfThere(ws, name)];
  if (!clone) return [`${name} cannot be checked, since the workspace no longer has its clone`];
  const git = existsSync(join(path, ".git")) ? worktreeGit(ws, feature, member) : undefined;
  if (!git && (await readdir(path).catch(() => [])).length > 0)
    return [`${name} is no longer a worktree, but holds files`];
  // A branch that was deleted on the remote no longer vouches for its commits.
  await fetchOrigin(clone).catch((error: unknown) => ws.log(explain(error)));
  const ref = `refs/heads/${branch}`;
  const tips = [...(git ? ["HEAD"] : []), ...(ownsBranch ? [ref] : [])];
  const counted =
    tips.length > 0 &&
    (await (git ?? clone).text([
      "rev-list",
      "--count",
      "--ignore-missing",
      ...tips,
      "--not",
      "--remotes",
      base,
      ...(ownsBranch ? [] : [ref]),
      "--",
    ]));
  const isOnBranch = (await git?.optional(["symbolic-ref", "--quiet", "HEAD"])) === ref;
  const unpushed =
    Number(counted) > 0 && !(isOnBranch && (await isMergedOnGitHub(ws, feature, member))) ? Number(counted) : 0;
  const operation = git && (await operationIn(git));
  const losses = [
    git && (await isDirty(git)) && "uncommitted changes",
    git && (await hasUnpushedSubmodule(git)) && "unpushed work in a submodule",
    unpushed > 0 && count(unpushed, "unpushed commit"),
    operation && `an unfinished ${operation}`,
  ];
  return losses.flatMap((loss) => (loss ? [`${name} has ${loss}`] : []));
}

async function removeMembers(
  ws: OpenWorkspace,
  feature: Feature,
  members: readonly FeatureRepo[],
  isForced: boolean,
  others: string[],
): Promise<Row[]> {
  const losses = isForced
    ? []
    : [...(await Promise.all(members.map((member) => lossesIn(ws, feature, member)))).flat(), ...others];
  if (losses.length > 0)
    throw new BugteamError(
      `Nothing of ${feature.name} was removed: ${losses.join("; ")}.`,
      "Push or move that work, or add --force to lose it.",
    );
  const stuck = (await down(ws, feature, members)).find(({ trouble }) => trouble);
  if (stuck && !isForced)
    throw new BugteamError(
      `Nothing of ${feature.name} was removed, as ${stuck.repo} is still running: ${stuck.detail}`,
      "Stop it, or add --force.",
    );
  const rows: Row[] = [];
  for (const member of members) {
    const clone = cloneIfThere(ws, member.name);
    const tip = await clone?.optional(["rev-parse", "--verify", "--quiet", `refs/heads/${member.branch}`]);
    if (!ws.isDryRun) await removeWorktree(clone, folderOf(ws.root, feature, member), member);
    rows.push({ repo: member.name, state: "removed", detail: tip && `${member.branch} was at ${shortSha(tip)}` });
  }
  return rows;
}

export async function dropRepos(
  ws: OpenWorkspace,
  feature: Feature,
  members: readonly FeatureRepo[],
  isForced: boolean,
): Promise<Row[]> {
  const rows = await removeMembers(ws, feature, members, isForced, []);
  if (ws.isDryRun) return rows;
  const smaller = { ...feature, repos: feature.repos.filter((member) => !members.includes(member)) };
  await saveFeature(ws.root, smaller);
  await writeFeatureFiles(ws, smaller, members);
  return rows;
}

export async function removeFeature(ws: OpenWorkspace, feature: Feature, isForced: boolean): Promise<Row[]> {
  const own = (await ownWorkIn(ws.root, feature)).map((name) => `its folder holds your own ${name}`);
  const rows = await removeMembers(ws, feature, feature.repos, isForced, own);
  const plan = join(folderOf(ws.root, feature), PLAN_FILE);
  if (feature.issue && existsSync(plan)) {
    const kept = join(stateDirectory(ws.root), "plans", `${encodeURIComponent(feature.name)}-${Date.now()}.md`);
    if (!ws.isDryRun) await cp(plan, kept);
    rows.push({ repo: PLAN_FILE, state: "kept", detail: kept });
  }
  if (!ws.isDryRun) await deleteFolder(ws.root, feature);
  return rows;
}

/** Every feature that was published, and of which nothing is left to merge. */
export async function removeMerged(ws: OpenWorkspace, isForced: boolean): Promise<Row[]> {
  const rows: Row[] = [];
  for (const feature of ws.features) {
    try {
      const states = await Promise.all(feature.repos.map((member) => mergeStateOf(ws, feature, member)));
      if (!states.includes("merged") || states.includes("unmerged"))
        rows.push({ repo: feature.name, state: "kept", detail: "not merged" });
      else
        rows.push(
          ...(await removeFeature(ws, feature, isForced)).map((row) => ({
            ...row,
            repo: `${feature.name}/${row.repo}`,
          })),
        );
    } catch (error) {
      rows.push({ repo: feature.name, state: "kept", detail: explain(error), trouble: "attention" });
    }
  }
  return rows;
}

async function mergeStateOf(
  ws: OpenWorkspace,
  feature: Feature,
  member: FeatureRepo,
): Promise<"merged" | "unmerged" | "unused"> {
  const git = worktreeGit(ws, feature, member);
  await fetchOrigin(git);
  if (await isMergedOnGitHub(ws, feature, member)) return "merged";
  if (!(await isAncestor(git, "HEAD", member.base))) return "unmerged";
  return member.isPushed && !tokenIn(ws.env) ? "merged" : "unused";
}
