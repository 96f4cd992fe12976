import { existsSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import { Git } from "../../platform/git/git.ts";
import { BugteamError, explain } from "../../util/errors.ts";
import { tail } from "../../util/phrases.ts";
import type { Repo } from "../workspace/workspace.ts";
import { defaultBranchOf } from "./clones.ts";
import { deleteFolder, removeWorktree } from "./delete.ts";
import { runIn, settingsOf } from "./exec.ts";
import { portVariable, writeFeatureFiles } from "./files.ts";
import { cloneGit, fetchOrigin, mustRun, needsAmong, type OpenWorkspace, type Row } from "./open-workspace.ts";
import { type Feature, type FeatureRepo, folderOf, saveFeature } from "./record.ts";
import { headOf, isDirty, worktreeGit } from "./worktree.ts";

/** A repository to put into a feature. Its branch is the feature's name unless it says otherwise. */
export interface Wanted {
  repo: Repo;
  branch?: string;
  base?: string;
}

const FIRST_PORT = 20_000;
const LONGEST_NAME = 240;

export async function newFeature(
  ws: OpenWorkspace,
  name: string,
  wanted: readonly Wanted[],
  issue?: Feature["issue"],
): Promise<Row[]> {
  await requireFreeName(ws, name);
  if (wanted.length === 0)
    throw new BugteamError("There is no repository to make a worktree of.", "List some in bugteam-workspace.yml.");
  return addRepos(ws, { version: 1, name, repos: [], issue }, wanted, true);
}

export async function requireFreeName({ root, env, features }: OpenWorkspace, name: string): Promise<void> {
  // Git's rules for a branch also keep the folder below the root.
  const isBranchName =
    !/^(-|HEAD$|@$)/.test(name) && (await new Git(root, env).attempt(["check-ref-format", `refs/heads/${name}`])).ok;
  if (!isBranchName) {
    const plain = name.replace(/[^\p{L}\p{N}_-]+/gu, "-").replace(/^-+|-+$/g, "");
    throw new BugteamError(
      `"${name}" cannot be the name of a branch and a folder.`,
      `Try ${plain || "a name of letters, digits and hyphens"}.`,
    );
  }
  if (encodeURIComponent(name).length > LONGEST_NAME)
    throw new BugteamError("That name is too long for a file.", "Choose a shorter one.");
  const slashed = (text: string): string => `${text.toLowerCase()}/`;
  const other = features.find(
    (known) => slashed(known.name).startsWith(slashed(name)) || slashed(name).startsWith(slashed(known.name)),
  );
  if (other)
    throw new BugteamError(
      `The feature ${other.name} is in the way.`,
      `Choose another name, or run \`bugteam ws remove ${other.name}\`.`,
    );
  if (existsSync(folderOf(root, { name })))
    throw new BugteamError(`${folderOf(root, { name })} already exists.`, "Choose another name, or move it away.");
}

interface Plan {
  member: FeatureRepo;
  git: Git;
  /** Where its new branch starts. Undefined if the branch is there. */
  start: string | undefined;
  setup: string | undefined;
}

/** All or nothing: if one worktree or hook fails, the others are taken back. */
export async function addRepos(
  ws: OpenWorkspace,
  feature: Feature,
  wanted: readonly Wanted[],
  isNew = false,
): Promise<Row[]> {
  const { root } = ws;
  const held = new Set([feature, ...ws.features].flatMap(({ repos }) => repos.map(({ port }) => port)));
  // A person may have given a repository another port.
  for (const other of ws.features) {
    const settings = await settingsOf(ws, other);
    for (const member of other.repos) held.add(Number(settings[portVariable(member)]));
  }
  const freePort = (): number => {
    let port = FIRST_PORT;
    while (held.has(port)) port++;
    held.add(port);
    return port;
  };
  const plans = await Promise.all(wanted.map((one) => planFor(ws, feature, one, freePort())));
  const rows = plans.map(({ member, start }) => ({
    repo: member.name,
    state: "added",
    detail: `${folderOf(root, feature, member)} on ${member.branch}${start ? `, from ${start.replace(/^refs\/\w+\//, "")}` : ""}`,
  }));
  if (ws.isDryRun) return rows;

  const grown = { ...feature, repos: [...feature.repos, ...plans.map(({ member }) => member)] };
  // Written first, so that `ws remove` can clear up even after a kill.
  const unfinished = plans.map(({ member }) => ({ ...member, isUnfinished: true }));
  await saveFeature(root, { ...feature, repos: [...feature.repos, ...unfinished] });
  const begun: Plan[] = [];
  const made = new Map<Plan, string>();
  try {
    await mkdir(folderOf(root, feature), { recursive: true });
    for (const plan of plans) {
      ws.signal.throwIfAborted();
      begun.push(plan);
      const { member, git, start } = plan;
      const path = folderOf(root, feature, member);
      await mustRun(git, [
        "worktree",
        "add",
        "--quiet",
        ...(start ? ["--no-track", "-b", member.branch, path, start] : [path, member.branch]),
      ]);
      made.set(plan, await headOf(worktreeGit(ws, feature, member)));
    }
    await writeFeatureFiles(ws, grown);
    await runHooks(ws, grown, plans);
    await saveFeature(root, grown);
    return rows;
  } catch (error) {
    const used = await workedIn(ws, feature, made);
    if (used.length > 0)
      throw new BugteamError(
        explain(error),
        `There is new work in ${used.join(", ")}, so everything was kept, unfinished. Save it, then use \`bugteam ws ${isNew ? "remove" : "drop"}\`.`,
      );
    await takeBack(ws, feature, begun);
    if (isNew) await deleteFolder(root, feature);
    else
      await Promise.all([
        saveFeature(root, feature),
        writeFeatureFiles(
          ws,
          feature,
          plans.map(({ member }) => member),
        ),
      ]);
    throw new BugteamError(explain(error), "Nothing was kept.");
  }
}

async function planFor(
  ws: OpenWorkspace,
  feature: Feature,
  { repo, branch = feature.name, base }: Wanted,
  port: number,
): Promise<Plan> {
  const { name } = repo;
  if (existsSync(folderOf(ws.root, feature, repo)))
    throw new BugteamError(`${folderOf(ws.root, feature, repo)} already exists.`, "Leave that repository out.");
  const git = cloneGit(ws, name);
  if (!ws.isDryRun)
    await fetchOrigin(git).catch((error: unknown) => ws.log(`${name} starts from its last fetch. ${explain(error)}`));
  const baseName = base ?? repo.defaultBranch ?? (await defaultBranchOf(git));
  const listing = await git.text([
    "for-each-ref",
    "--format=%(refname) %(worktreepath)",
    "refs/heads",
    "refs/remotes/origin",
  ]);
  const refs = new Map(listing.split("\n").map((line) => [line.split(" ", 1)[0], line.slice(line.indexOf(" ") + 1)]));
  const baseRef = [`refs/remotes/origin/${baseName}`, `refs/heads/${baseName}`].find((ref) => refs.has(ref));
  if (!baseRef)
    throw new BugteamError(
      `${name} has no default branch${baseName ? ` ${baseName}` : ""}.`,
      "Set its defaultBranch in bugteam-workspace.yml.",
    );
  if (branch === baseName)
    throw new BugteamError(`${branch} is the default branch of ${name}.`, "Choose another name.");
  const checkedOutAt = refs.get(`refs/heads/${branch}`);
  if (checkedOutAt)
    throw new BugteamError(
      `In ${name}, ${branch} is already checked out at ${checkedOutAt}.`,
      "Switch that checkout to another branch first.",
    );

  const [ownsBranch, isPushed] = [checkedOutAt === undefined, refs.has(`refs/remotes/origin/${branch}`)];
  const start = isPushed ? `refs/remotes/origin/${branch}` : baseRef;
  return {
    member: { name, branch, base: baseRef, ownsBranch, port, isPushed },
    git,
    start: ownsBranch ? start : undefined,
    setup: repo.setup,
  };
}

async function runHooks(ws: OpenWorkspace, feature: Feature, plans: readonly Plan[]): Promise<void> {
  for (const { name, setup } of needsAmong(
    ws,
    plans.map((plan) => ({ ...plan, name: plan.member.name })),
  ).order) {
    if (!setup) continue;
    ws.log(`${name}: ${setup}`);
    const { status, output } = await runIn(ws, folderOf(ws.root, feature, { name }), ["sh", "-c", setup], feature);
    ws.signal.throwIfAborted();
    if (status !== 0)
      throw new BugteamError(
        `The setup of ${name} ended with status ${status}${output.trim() ? `:\n${tail(output, 2000)}\n` : "."}`,
        "",
      );
  }
}

/** A setup can take minutes, and somebody may have begun. Where there is a setup, changed files count as its own. */
async function workedIn(ws: OpenWorkspace, feature: Feature, made: ReadonlyMap<Plan, string>): Promise<string[]> {
  const names: string[] = [];
  for (const [{ member, setup }, start] of made) {
    const git = new Git(folderOf(ws.root, feature, member), ws.env);
    if (!existsSync(join(folderOf(ws.root, feature, member), ".git"))) continue;
    const commits = await git.optional(["rev-list", "-1", "HEAD", `refs/heads/${member.branch}`, "--not", start, "--"]);
    if (commits || (!setup && (await isDirty(git)))) names.push(member.name);
  }
  return names;
}

async function takeBack({ root }: OpenWorkspace, feature: Feature, begun: readonly Plan[]): Promise<void> {
  for (const { git, member } of begun) await removeWorktree(git, folderOf(root, feature, member), member);
}
