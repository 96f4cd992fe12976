import type { Git } from "../../platform/git/git.ts";
import { gitComplaint } from "../../platform/git/git.ts";
import { BugteamError } from "../../util/errors.ts";
import { count, shortSha } from "../../util/phrases.ts";
import { asUser, fetchOrigin, forEach, membersNamed, mustRun, type OpenWorkspace, type Row } from "./open-workspace.ts";
import { type Feature, type FeatureRepo, saveFeature } from "./record.ts";
import { standingOf } from "./status.ts";
import { hasHeld, headOf, isAncestor, operationIn, worktreeGit } from "./worktree.ts";

const isUnended = ({ sync }: FeatureRepo): boolean => sync !== undefined && sync.after === undefined;
const skipped = (repo: string, detail: string): Row => ({ repo, state: "skipped", detail });
const refused = (repo: string, detail: string): Row => ({ repo, state: "refused", detail, trouble: "attention" });

/** Brings each repository up to its base. A conflict waits in that worktree, and the others go on. */
export async function sync(ws: OpenWorkspace, feature: Feature, isMerge: boolean): Promise<Row[]> {
  if (feature.repos.some(isUnended))
    throw new BugteamError("The last sync has not ended.", "Run `bugteam ws sync --continue` or `--abort`.");
  const due = new Map<FeatureRepo, { before: string; pushed: string | undefined }>();
  const rows = await forEach(feature.repos, async (member): Promise<Row> => {
    const { name, branch } = member;
    const git = worktreeGit(ws, feature, member);
    if (!ws.isDryRun) await fetchOrigin(git);
    const standing = await standingOf(ws, feature, member);
    if (standing.dirty) return skipped(name, "it has uncommitted changes");
    if (standing.branch !== branch || (await operationIn(git)))
      return skipped(name, `it is not on ${branch}, or git is in the middle of something`);
    // Others push to the branch too, Bugteam's fixes among them.
    const theirs = await git.optional(["rev-parse", "--verify", "--quiet", `refs/remotes/origin/${branch}`]);
    const pushed = theirs && !(await hasHeld(git, branch, theirs)) ? theirs : undefined;
    if (pushed && !(await isAncestor(git, "HEAD", pushed)))
      return refused(
        name,
        `it and origin/${branch} both have new commits; run \`git pull --rebase origin ${branch}\` there`,
      );
    if (standing.behind === 0 && !pushed) return { repo: name, state: "up to date" };
    // Undo stops at what others pushed. Going further back would let `ws pr` take their commits for ones you dropped.
    due.set(member, { before: pushed ?? (await headOf(git)), pushed });
    return {
      repo: name,
      state: isMerge ? "merged" : "rebased",
      detail: `${count(standing.behind, "commit")} behind${standing.conflicts ? ", with conflicts" : ""}`,
    };
  });
  if (ws.isDryRun || due.size === 0) return rows;

  for (const member of feature.repos)
    member.sync = due.has(member) ? { before: due.get(member)?.before ?? "" } : undefined;
  await saveFeature(ws.root, feature);
  const applied = await forEach([...due.keys()], async (member) => {
    const git = worktreeGit(ws, feature, member);
    const pushed = due.get(member)?.pushed;
    const command = isMerge
      ? ["merge", "--no-edit", "--no-autostash", "--ff"]
      : ["-c", "rebase.updateRefs=false", "rebase", "--no-autostash", "--no-autosquash"];
    if (pushed)
      await mustRun(git, ["merge", "--ff-only", pushed]).catch((error: unknown) => {
        member.sync = undefined;
        throw error;
      });
    const row = await advance(git, member, [...command, member.base], isMerge ? "merged" : "rebased");
    return pushed && row.state === "skipped"
      ? { ...row, state: "updated", detail: `from origin/${member.branch}` }
      : row;
  });
  await saveFeature(ws.root, feature);
  return rows.map((row) => applied.find(({ repo }) => repo === row.repo) ?? row);
}

async function advance(git: Git, member: FeatureRepo, command: string[] | undefined, state: string): Promise<Row> {
  const result = command && (await asUser(git, command));
  if (await operationIn(git)) {
    const files = (await git.text(["diff", "--name-only", "--diff-filter=U"])).split("\n").filter(Boolean);
    const cause =
      files.length > 0 ? `resolve and \`git add\` ${files.slice(0, 5).join(", ")}` : result && gitComplaint(result);
    return {
      repo: member.name,
      state: "conflict",
      detail: `${cause}, then \`bugteam ws sync --continue\` (or --abort)`,
      trouble: "attention",
    };
  }
  const [before = "", after] = [member.sync?.before, await headOf(git)];
  member.sync = after === before ? undefined : { before, after };
  if (result && !result.ok) throw new BugteamError(`git failed: ${gitComplaint(result)}`, "");
  return after === before
    ? skipped(member.name, "it is as it was")
    : { repo: member.name, state, detail: `${shortSha(before)} → ${shortSha(after)}` };
}

/** A branch stays put until its rebase or merge ends, which tells the sync's own from a later one. */
async function isAtStart(git: Git, { branch, sync }: FeatureRepo): Promise<boolean> {
  return (await git.optional(["rev-parse", "--verify", "--quiet", `refs/heads/${branch}`])) === sync?.before;
}

function unended(feature: Feature): FeatureRepo[] {
  const members = feature.repos.filter(isUnended);
  if (members.length === 0)
    throw new BugteamError("No sync is under way.", "`bugteam ws undo` takes back one that has ended.");
  return members;
}

export async function continueSync(ws: OpenWorkspace, feature: Feature): Promise<Row[]> {
  const rows = await forEach(unended(feature), async (member): Promise<Row> => {
    if (ws.isDryRun) return { repo: member.name, state: "continued" };
    const git = worktreeGit(ws, feature, member);
    const operation = await operationIn(git);
    const isOwn = operation && (await isAtStart(git, member));
    const row = await advance(git, member, operation && [operation, "--continue"], "continued");
    // It was finished by hand, and what has been committed since cannot be told from it.
    if (!isOwn) member.sync = undefined;
    return row;
  });
  if (!ws.isDryRun) await saveFeature(ws.root, feature);
  return rows;
}

/** Puts every repository of the sync back, those that had no conflict too. */
export async function abortSync(ws: OpenWorkspace, feature: Feature): Promise<Row[]> {
  const waiting = unended(feature);
  const rows = await forEach(
    feature.repos.filter((member) => member.sync),
    async (member) => {
      const git = worktreeGit(ws, feature, member);
      if (!waiting.includes(member)) return takeBack(ws, git, member);
      if (ws.isDryRun) return { repo: member.name, state: "restored" };
      const [operation, before = ""] = [await operationIn(git), member.sync?.before];
      if (operation && (await isAtStart(git, member))) await mustRun(git, [operation, "--abort"]);
      // If it is elsewhere now, the sync was ended by hand, and the commits since are the person's own.
      member.sync = { before, after: before };
      const row = await takeBack(ws, git, member);
      member.sync = undefined;
      return row;
    },
  );
  if (!ws.isDryRun) await saveFeature(ws.root, feature);
  return rows;
}

export async function undoSync(ws: OpenWorkspace, feature: Feature, names: readonly string[]): Promise<Row[]> {
  if (feature.repos.some(isUnended))
    throw new BugteamError("The last sync has not ended.", "Run `bugteam ws sync --abort`.");
  const members = membersNamed(feature, names).filter(({ sync }) => sync);
  if (members.length === 0) throw new BugteamError("There is no sync to take back.", "");
  const rows = await forEach(members, async (member) => takeBack(ws, worktreeGit(ws, feature, member), member));
  if (!ws.isDryRun) await saveFeature(ws.root, feature);
  return rows;
}

async function takeBack(ws: OpenWorkspace, git: Git, member: FeatureRepo): Promise<Row> {
  const { name, branch, sync: { before = "", after = "" } = {} } = member;
  const isOnBranch = (await git.optional(["symbolic-ref", "--quiet", "HEAD"])) === `refs/heads/${branch}`;
  if (!isOnBranch || (await headOf(git)) !== after)
    return refused(name, `its head has moved since; before the sync it was at ${shortSha(before)}`);
  if (!ws.isDryRun) {
    await mustRun(git, ["reset", "--quiet", "--keep", before], "Commit or stash its changes first.");
    member.sync = undefined;
  }
  return { repo: name, state: "restored", detail: shortSha(before) };
}
