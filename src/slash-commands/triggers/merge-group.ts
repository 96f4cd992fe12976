import { withPullInSet } from "../../multi-repo/sets/session.ts";
import { checkOf, SET_CHECK } from "../../multi-repo/sets/view.ts";
import { CheckRuns } from "../../platform/github/check-runs.ts";
import { Conversation } from "../../pull-request/conversation.ts";
import { CHECK_NAME, checkFor, unfinishedCheck } from "../../pull-request/status-text.ts";
import type { Adapter, Outcome } from "../adapter.ts";
import type { PullEvent } from "../events.ts";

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
      return standing
        ? checkFor(standing, config.blockOn)
        : unfinishedCheck(`The head of #${ref.number} has not been audited against its present base.`);
    },
  );
  await new CheckRuns(adapter.github, ref, CHECK_NAME).show(sha, state);
  return { reports: [], message: state.title };
}
