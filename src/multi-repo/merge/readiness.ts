import { setTimeout as sleep } from "node:timers/promises";
import type { GitHub } from "../../platform/github/client.ts";
import { type MergeStanding, readStanding } from "../../platform/github/merging.ts";
import { mayWrite } from "../../platform/github/permission.ts";
import { type PullRef, pullName } from "../../platform/github/pull-ref.ts";
import { readChecks } from "../../platform/github/read-checks.ts";
import type { Conversation } from "../../pull-request/conversation.ts";
import type { PullSession } from "../../pull-request/session.ts";
import { shortSha } from "../../util/phrases.ts";
import { dependsOn } from "../sets/links.ts";
import { parentOf, type SetMember } from "../sets/set.ts";
import { SET_CHECK } from "../sets/view.ts";

const COMPUTING_WAITS_MS = [500, 1000, 2000, 4000, 8000];

/** GitHub works mergeability out on demand, so it is asked until `isSettled`, or for a quarter of a minute. */
export async function settledStanding(
  github: GitHub,
  ref: PullRef,
  isSettled: (standing: MergeStanding) => boolean,
): Promise<MergeStanding> {
  let standing = await readStanding(github, ref);
  for (const waitMs of COMPUTING_WAITS_MS) {
    if (standing.state !== "OPEN" || isSettled(standing)) break;
    await sleep(waitMs);
    standing = await readStanding(github, ref);
  }
  return standing;
}

export interface Obstacle {
  kind: "unaudited" | "unapproved" | "pending" | "failed" | "other";
  text: string;
}

/** What keeps an open pull request from merging at the session's head. */
export async function obstaclesOf(session: PullSession): Promise<Obstacle[]> {
  const { conversation, subject, jobContext } = session;
  const { github, ref, pull, pullState } = conversation;
  const [standing, checks] = await Promise.all([
    settledStanding(github, ref, ({ mergeable }) => mergeable !== "UNKNOWN"),
    readChecks(github, ref, subject.head),
  ]);
  const verdict = pullState.standingAt(
    { head: subject.head, mergeBase: session.mergeBase },
    jobContext.config.blockOn,
  )?.verdict;
  const unmet = checks.filter(({ name, state }) => name !== SET_CHECK && state !== "passed");
  const isBehind = standing.mergeStateStatus === "BEHIND" && !standing.isMergeQueueEnabled;
  const obstacles: [Obstacle["kind"], string | false | undefined][] = [
    ["other", pull.isDraft && "it is a draft"],
    ["unaudited", !verdict && `its head, ${shortSha(subject.head)}, has not been audited`],
    ["other", verdict && verdict !== "ready" && `its audit says ${verdict.replaceAll("_", " ")}`],
    ["unapproved", !(await isApproved(session, standing)) && "it is not approved"],
    ...unmet.map(({ name, state }): [Obstacle["kind"], string] =>
      state === "failed" ? [state, `the check "${name}" failed`] : ["pending", `the check "${name}" is pending`],
    ),
    ["other", standing.mergeable === "CONFLICTING" && "it conflicts with its base"],
    ["other", standing.mergeable === "UNKNOWN" && "GitHub cannot yet say whether it merges"],
    ["other", isBehind && "it must be brought up to date with its base"],
  ];
  return obstacles.flatMap(([kind, text]) => (text ? { kind, text } : []));
}

/** What makes the plan wrong for a member whose turn has come. */
export function changesSincePlan(member: SetMember, { github, pull }: Conversation): string[] {
  const { ref, facts } = member;
  const named = (body: string): string[] => dependsOn(body, github.endpoints.serverUrl, ref).map(pullName);
  const planned = named(facts?.body ?? "");
  const bases = [];
  for (let known: SetMember | undefined = member; known; known = parentOf(known)) bases.push(known.facts?.baseRefName);
  return [
    named(pull.body).some((name) => !planned.includes(name)) && "it has a new Depends-On line",
    !bases.includes(pull.baseRefName) && `its base was changed to ${pull.baseRefName}`,
  ].flatMap((change) => change || []);
}

/** Where no rule asks for reviews, GitHub gives no decision, and anybody at all can approve. */
async function isApproved(
  { conversation: { github, ref, pull } }: PullSession,
  { reviewDecision }: MergeStanding,
): Promise<boolean> {
  if (reviewDecision) return reviewDecision === "APPROVED";
  const opinions = pull.reviews.filter(({ state }) => ["APPROVED", "CHANGES_REQUESTED", "DISMISSED"].includes(state));
  const counted: string[] = [];
  for (const [login, state] of new Map(opinions.map(({ author, state }) => [author, state]))) {
    if (await mayWrite(github, ref, login)) counted.push(state);
  }
  return counted.includes("APPROVED") && !counted.includes("CHANGES_REQUESTED");
}
