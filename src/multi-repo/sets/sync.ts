import { CheckRuns } from "../../platform/github/check-runs.ts";
import type { GitHub } from "../../platform/github/client.ts";
import { isFailure } from "../../platform/github/failure.ts";
import { Conversation } from "../../pull-request/conversation.ts";
import { explain } from "../../util/errors.ts";
import { blockIn, withBlock } from "../../util/managed-block.ts";
import { findSet } from "./find.ts";
import { SET_BLOCK } from "./links.ts";
import { isOpen, type PullSet, type SetMember } from "./set.ts";
import { blockFor, checkOf, SET_CHECK } from "./view.ts";

/** Brings every member's block and check up to date, and those of members that have left. Gives what could not be written. */
export async function syncSet(github: GitHub, set: PullSet): Promise<string[]> {
  const problems = await syncMembers(github, set);
  const followers = set.members.every(isOpen) ? [] : set.followers;
  for (const ref of [...set.former, ...followers])
    problems.push(...(await syncMembers(github, await findSet(github, ref, set.workspace))));
  return [...new Set(problems)];
}

async function syncMembers(github: GitHub, set: PullSet): Promise<string[]> {
  const problems: string[] = [];
  const note = (error: unknown): void => {
    if (!isFailure(error)) throw error;
    problems.push(explain(error));
  };
  for (const member of set.members) {
    const { facts, ref } = member;
    if (!facts || !member.listsOrigin) continue;
    const [was, block] = [blockIn(facts.body, SET_BLOCK), blockFor(set, member)];
    if ((was ?? "") !== block) {
      await Conversation.open(github, ref)
        .then((conversation) => conversation.editBody((body) => withBlock(body, SET_BLOCK, block)))
        .catch(note);
    }
    // In a workspace every pull request gets the check, so that it can be required.
    if (set.members.length > 1 || was !== undefined || set.workspace?.at(ref))
      await showCheck(github, set, member).catch(note);
  }
  return problems;
}

export async function showCheck(github: GitHub, set: PullSet, member: SetMember): Promise<void> {
  if (!member.facts) return;
  const checks = new CheckRuns(github, member.ref, SET_CHECK);
  if (isOpen(member)) await checks.show(member.facts.headRefOid, checkOf(set, member));
  else
    await checks.close(member.facts.headRefOid, {
      conclusion: "cancelled",
      title: "No longer open",
      summary: "It waits for nothing now.",
    });
}
