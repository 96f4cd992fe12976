import { withPullInSet } from "../../multi-repo/sets/session.ts";
import { checkOf, SET_CHECK } from "../../multi-repo/sets/view.ts";
import { CheckRuns } from "../../platform/github/check-runs.ts";
import { Conversation } from "../../pull-request/conversation.ts";
import { checkFor, skippedCheck, unfinishedCheck } from "../../pull-request/status-text.ts";
import { VerdictCheck } from "../../pull-request/verdict-check.ts";
import type { Adapter, Outcome } from "../adapter.ts";
import type { PullEvent } from "../events.ts";
import { filteredOut } from "./filters.ts";

/** A merge queue wants the required check on its own commit. That gets the verdict on the pull request's head. */
export async function handleMergeGroup(
  adapter: Adapter,
  { ref, sha }: Extract<PullEvent, { kind: "merge_group" }>,
): Promise<Outcome> {
  const conversation = await Conversation.open(adapter.github, ref);
  const state = await withPullInSet(
    adapter.runtime,
    conversation,
    adapter,
    async ({ jobContext: { config }, subject, mergeBase, findSet }) => {
      const standing = conversation.pullState.standingAt({ head: subject.head, mergeBase }, config.blockOn);
      const set = await findSet();
      if (set.members.length > 1 || set.workspace?.at(ref))
        await new CheckRuns(adapter.github, ref, SET_CHECK).show(sha, checkOf(set, set.origin));
      if (standing) return checkFor(standing, config.blockOn);
      const reason = config.triggers.mode === "off" ? undefined : filteredOut(config.triggers, conversation.pull);
      return reason
        ? skippedCheck(reason)
        : unfinishedCheck(`The head of #${ref.number} has not been audited against its present base.`);
    },
  );
  await new VerdictCheck(adapter.github, ref).show(sha, state);
  return { reports: [], message: state.title };
}
