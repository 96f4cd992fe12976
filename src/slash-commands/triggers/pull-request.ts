import { setTimeout as sleep } from "node:timers/promises";
import { isBlocking } from "../../core/findings/finding.ts";
import { withPullInSet } from "../../multi-repo/sets/session.ts";
import { isFailure } from "../../platform/github/failure.ts";
import type { PullRef } from "../../platform/github/pull-ref.ts";
import { Conversation } from "../../pull-request/conversation.ts";
import type { PullSession } from "../../pull-request/session.ts";
import { skippedCheck, unfinishedCheck } from "../../pull-request/status-text.ts";
import { VerdictCheck } from "../../pull-request/verdict-check.ts";
import { explain } from "../../util/errors.ts";
import type { Adapter, Outcome, Sibling } from "../adapter.ts";
import { LABEL_ACTIONS, type TriggerEvent } from "../events.ts";
import { startJob } from "../start-job.ts";
import { filteredOut, isOwnPush, putOff } from "./filters.ts";
import { link } from "./link.ts";

/** A pull request was edited or closed, which can change its set. */
export async function handleLink(adapter: Adapter, ref: PullRef): Promise<Outcome> {
  return withPullInSet(adapter.runtime, await Conversation.open(adapter.github, ref), adapter, async (session) => {
    return {
      reports: [],
      siblings: session.jobContext.config.triggers.mode === "off" ? [] : await link(adapter, session),
    };
  });
}

export async function handleTrigger(adapter: Adapter, event: TriggerEvent): Promise<Outcome> {
  const conversation = await Conversation.open(adapter.github, event.ref);
  // A fork's head is known only from the API, which can lag. An event that is merely late never matches.
  for (
    let waits = 0;
    conversation.pull.isCrossRepository && event.head && event.head !== conversation.pull.headRefOid && waits < 4;
    waits++
  ) {
    await sleep(500 * 2 ** waits);
    await conversation.refresh();
  }
  let hasBegun = false;
  let siblings: Sibling[] = [];
  try {
    const outcome = await startJob(adapter, conversation, async (session) => {
      hasBegun = true;
      const { triggers } = session.jobContext.config;
      const isRefresh = event.action === "sibling";
      if (triggers.mode !== "off" && !isRefresh) siblings = await link(adapter, session);
      const reason = await reasonToSkip(session, event);
      if (reason) return { skipped: `Not reviewed: ${reason}.` };
      return { mode: adapter.mode ?? (triggers.mode === "run" && !isRefresh ? "run" : "audit") };
    });
    return { ...outcome, siblings };
  } catch (error) {
    // A broken configuration must show on the pull request, and not only in a log.
    const check = unfinishedCheck(adapter.runtime.masker.mask(explain(error)), false, adapter.hasButtons);
    if ((!hasBegun || error === adapter.modelProblem) && !adapter.isWorthRetrying?.(error))
      await new VerdictCheck(adapter.github, event.ref).show(conversation.pull.headRefOid, check).catch(() => {});
    throw error;
  }
}

async function reasonToSkip(session: PullSession, event: TriggerEvent): Promise<string | undefined> {
  const { conversation, jobContext, subject, mergeBase, hasButtons } = session;
  const { github, ref, pull, pullState } = conversation;
  const { triggers } = jobContext.config;
  if (await isOwnPush(session, event)) return "Bugteam pushed this commit itself";
  const later = putOff(triggers, pull);
  if (later) return later;
  const isAudited = pullState.reviewOf({ head: subject.head, mergeBase }) !== undefined;
  // Not by which label it was: a waiting job can stand for several events.
  if (isAudited && LABEL_ACTIONS.includes(event.action)) return "this commit has its review";
  const reason = filteredOut(triggers, pull);
  if (reason && !isAudited) {
    const isBlocked = pullState.open().some((finding) => isBlocking(finding, jobContext.config.blockOn));
    const state = isBlocked
      ? unfinishedCheck(
          `Earlier findings are still open, and this commit was not reviewed: ${reason}.`,
          false,
          hasButtons,
        )
      : skippedCheck(reason, hasButtons);
    await new VerdictCheck(github, ref).showUnlessJudged(subject.head, state).catch((error: unknown) => {
      if (!isFailure(error, "forbidden")) throw error;
      if (!pull.isCrossRepository) jobContext.log(explain(error));
    });
  }
  return reason;
}
