import { inertReferences, inertText } from "../../core/report/inert.ts";
import { MAX_LINE, wholeSubject } from "../../loop/commit-message.ts";
import { hasSignOff } from "../../loop/sign-off.ts";
import { revert } from "../../platform/git/revert.ts";
import { pullName } from "../../platform/github/pull-ref.ts";
import { propose } from "../../pull-request/propose.ts";
import { borrow } from "../../pull-request/session.ts";
import { BugteamError, explain } from "../../util/errors.ts";
import { reachable } from "../../util/graph.ts";
import { paragraphs } from "../../util/markdown.ts";
import { Fetcher } from "../sets/fetcher.ts";
import { isVisible, type SetMember } from "../sets/set.ts";
import type { MergeAdapter } from "./turn.ts";

export interface Reversal {
  member: SetMember;
  state: "opened" | "already reverted" | "failed" | "skipped";
  detail: string;
}

/** Opens a revert for each merged member, last merged first, linked so that they merge in that order. */
export async function revertMembers(
  adapter: Omit<MergeAdapter, "asksToStop" | "updatePins">,
  members: readonly SetMember[],
): Promise<Reversal[]> {
  const reversals: Reversal[] = [];
  for (const member of members.toReversed()) {
    const dependents = reversals.filter((done) => reachable(done.member, ({ needs }) => needs).has(member));
    if (dependents.some(({ state }) => state === "failed" || state === "skipped")) {
      reversals.push({ member, state: "skipped", detail: "what depends on it could not be reverted" });
      continue;
    }
    const first = dependents
      .filter((done) => done.state === "opened" && isVisible(done.member, member))
      .map(({ detail }) => detail);
    try {
      const number = await openRevert(adapter, member, first);
      reversals.push({
        member,
        state: number ? "opened" : "already reverted",
        detail: number ? pullName({ ...member.ref, number }) : "",
      });
    } catch (error) {
      reversals.push({ member, state: "failed", detail: adapter.runtime.masker.mask(explain(error)) });
    }
  }
  return reversals;
}

/** It takes back the pull request's net change, which is the same however it was merged. */
async function openRevert(
  adapter: Omit<MergeAdapter, "asksToStop" | "updatePins">,
  { ref, facts }: SetMember,
  first: string[],
): Promise<number | undefined> {
  const { github, runtime } = adapter;
  if (!facts) return undefined;
  return borrow(runtime, adapter, ref, async (repository) => {
    const start = await new Fetcher(github, repository).mergeBase(facts);
    return propose(github, github.remote(repository, ref), ref, {
      base: facts.baseRefName,
      branch: `bugteam/revert-${ref.number}`,
      title: wholeSubject(
        [inertReferences(inertText(`revert: ${facts.title}`))],
        `revert: undo #${ref.number}`,
        MAX_LINE,
      ),
      signOff: (await repository.commitMessages(start.id, facts.headRefOid)).some(hasSignOff),
      body: paragraphs(`Reverts #${ref.number}.`, first.map((name) => `Depends-On: ${name}`).join("\n")),
      async treeOn(parent) {
        const outcome = await revert(repository, parent, facts.headRefOid, start.id);
        if ("conflicts" in outcome)
          throw new BugteamError(
            `Others have since changed the same lines of ${outcome.conflicts.slice(0, 5).join(", ")}.`,
            "Revert it by hand.",
          );
        return outcome.tree === (await repository.treeIdOf(parent)) ? undefined : outcome.tree;
      },
    });
  });
}
