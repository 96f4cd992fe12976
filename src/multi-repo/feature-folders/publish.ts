import { isBugteamCommit } from "../../loop/commit-message.ts";
import { openPullOnce } from "../../platform/github/branch-pulls.ts";
import { connect, type GitHub } from "../../platform/github/client.ts";
import { type PullRef, pullKey, pullName } from "../../platform/github/pull-ref.ts";
import { Conversation } from "../../pull-request/conversation.ts";
import { BugteamError } from "../../util/errors.ts";
import { paragraphs } from "../../util/markdown.ts";
import { findSet } from "../sets/find.ts";
import { dependsOn } from "../sets/links.ts";
import { syncSet } from "../sets/sync.ts";
import { failedRow, fetchOrigin, mustRun, needsAmong, type OpenWorkspace, type Row } from "./open-workspace.ts";
import { hasMerged, hostedAt, pullOf } from "./pulls.ts";
import { type Feature, type FeatureRepo, saveFeature } from "./record.ts";
import { standingOf } from "./status.ts";
import { hasHeld, headOf, isAncestor, worktreeGit } from "./worktree.ts";

export interface PublishChoice {
  title?: string;
  draft?: boolean;
}

/** Pushes, opens and links. Whatever is already done is left as it is. */
export async function publish(ws: OpenWorkspace, feature: Feature, choice: PublishChoice): Promise<Row[]> {
  const github = connect(ws);
  const { order, needs } = needsAmong(ws, feature.repos);
  const [rows, opened] = [new Map<FeatureRepo, Row>(), new Map<FeatureRepo, Conversation>()];
  for (const member of order) {
    const obstacle = needs(member).find((need) => rows.get(need)?.trouble);
    try {
      ws.signal.throwIfAborted();
      if (obstacle) throw new BugteamError(`It depends on ${obstacle.name}, which was not published.`, "");
      const { row, ref } = await publishOne(ws, github, feature, member, choice);
      rows.set(member, row);
      if (!ref) continue;
      const conversation = await Conversation.open(github, ref);
      opened.set(member, conversation);
      await declare(
        conversation,
        needs(member).flatMap((need) => opened.get(need) ?? []),
      );
    } catch (error) {
      rows.set(member, failedRow(member.name, error));
    }
  }
  for (const [member, conversation] of opened) {
    // The issue closes with the pull request that merges last, if one is sure to.
    const isLast = [...opened.keys()].every((other) => other === member || needs(member).includes(other));
    const isWhole = ![...rows.values()].some(({ trouble }) => trouble);
    await linkIssue(conversation, feature, isLast && isWhole && opened.size === feature.repos.length);
  }
  const linked = new Set<string>();
  for (const { ref } of opened.values()) {
    if (linked.has(pullName(ref))) continue;
    const set = await findSet(github, ref, ws.workspace);
    for (const member of set.members) linked.add(pullName(member.ref));
    for (const problem of await syncSet(github, set)) ws.log(problem);
  }
  return [...rows.values()];
}

async function publishOne(
  ws: OpenWorkspace,
  github: GitHub,
  feature: Feature,
  member: FeatureRepo,
  choice: PublishChoice,
): Promise<{ row: Row; ref?: PullRef }> {
  const { name, branch, base } = member;
  const git = worktreeGit(ws, feature, member);
  if (!ws.isDryRun) await fetchOrigin(git);
  const standing = await standingOf(ws, feature, member);
  if (standing.branch !== branch)
    throw new BugteamError(`It is not on ${branch}.`, "Finish what git is doing there, or switch back.");
  if (standing.dirty && standing.ahead === 0)
    return {
      row: {
        repo: name,
        state: "skipped",
        detail: "it has only uncommitted work; commit that first",
        trouble: "attention",
      },
    };
  if (standing.dirty) ws.log(`${name} has uncommitted changes, which are not pushed.`);
  if (standing.ahead === 0) return { row: { repo: name, state: "skipped", detail: "no commits of its own" } };
  if (await hasMerged(ws, github, feature, member))
    return { row: { repo: name, state: "skipped", detail: "already merged" } };

  const ref = `refs/heads/${branch}`;
  const theirs =
    (await mustRun(git, ["ls-remote", "origin", ref]))
      .split("\n")
      .find((line) => line.endsWith(`\t${ref}`))
      ?.split("\t")[0] ?? "";
  const isHeld = !theirs || (await hasHeld(git, branch, theirs));
  // If the remote only has more, such as Bugteam's fixes, there is nothing to push.
  const needsPush = theirs !== (await headOf(git)) && (isHeld || !(await isAncestor(git, "HEAD", theirs)));
  if (needsPush && !isHeld)
    throw new BugteamError(
      `origin/${branch} has commits that this worktree never had.`,
      `Run \`git pull --rebase origin ${branch}\` there.`,
    );
  const known = await pullOf(ws, github, member);
  let state = needsPush ? "pushed" : "up to date";
  if (known?.state !== "open") state = "opened";
  const [subject = "", ...body] =
    standing.ahead === 1
      ? (await git.text(["log", "-1", "--no-show-signature", "--format=%B"])).split("\n")
      : [feature.name];
  const fields = {
    base: base.replace(/^refs\/(heads|remotes\/origin)\//, ""),
    head: branch,
    title: choice.title ?? subject,
    // The body of Bugteam's own commit is its bookkeeping.
    body: isBugteamCommit(body.join("\n")) ? "" : body.join("\n").trim(),
    draft: choice.draft,
  };
  const proposal = `"${fields.title}", from ${branch} into ${fields.base}`;
  if (ws.isDryRun) return { row: { repo: name, state, detail: known?.state === "open" ? known.url : proposal } };

  if (needsPush)
    await mustRun(git, [
      "push",
      "--quiet",
      "--set-upstream",
      `--force-with-lease=${ref}:${theirs}`,
      "origin",
      `${ref}:${ref}`,
    ]);
  member.isPushed = true;
  await saveFeature(ws.root, feature);
  const pull = await openPullOnce(github, hostedAt(ws, name), fields);
  return { row: { repo: name, state, detail: pull.url }, ref: pull.ref };
}

/** Depends-On lines hold the set together for those who lack this workspace file. */
async function declare(conversation: Conversation, providers: Conversation[]): Promise<void> {
  const { ref, pull, github } = conversation;
  const names = (body: string, here: PullRef): string[] =>
    dependsOn(body, github.endpoints.serverUrl, here).map((other) => pullKey(other));
  const nameable = providers.filter(
    (other) => (pull.isPrivate || !other.pull.isPrivate) && !names(other.pull.body, other.ref).includes(pullKey(ref)),
  );
  const withLines = (body: string): string => {
    const lines = nameable
      .filter((other) => !names(body, ref).includes(pullKey(other.ref)))
      .map((other) => `Depends-On: ${pullName(other.ref)}`);
    return lines.length > 0 ? [body, lines.join("\n")].filter(Boolean).join("\n\n") : body;
  };
  if (withLines(pull.body) !== pull.body) await conversation.editBody(withLines);
}

async function linkIssue(conversation: Conversation, { issue }: Feature, closes: boolean): Promise<void> {
  const { pull } = conversation;
  if (!issue || (issue.isPrivate && !pull.isPrivate)) return;
  const isLinked = (body: string): boolean =>
    body.split(/[^\w/#.-]+/).some((word) => word.replace(/\.$/, "") === issue.name);
  const line = `${closes ? "Closes" : "Part of"} ${issue.name}`;
  if (!isLinked(pull.body)) await conversation.editBody((body) => (isLinked(body) ? body : paragraphs(body, line)));
}
