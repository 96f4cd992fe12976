import { setTimeout as sleep } from "node:timers/promises";
import { type JobFlags, layerOf } from "../core/config/flags.ts";
import { overlayLayers } from "../core/config/load.ts";
import type { Report } from "../core/report/schema.ts";
import { CheckRuns } from "../platform/github/check-runs.ts";
import type { PullRef } from "../platform/github/pull-ref.ts";
import { Conversation } from "../pull-request/conversation.ts";
import { auditPull, type JobOptions, runPull } from "../pull-request/jobs.ts";
import { type PullSession, withPull } from "../pull-request/session.ts";
import { CHECK_NAME, unfinishedCheck } from "../pull-request/status-text.ts";
import { requireUnmoved } from "../pull-request/unmoved.ts";
import { BugteamError, explain } from "../util/errors.ts";
import type { CommandEvent, TriggerEvent } from "./events.ts";
import { type Adapter, type CommandRequest, findingsOf, type Outcome } from "./request.ts";
import { StopWatch } from "./stop-watch.ts";
import { filteredOut, isOwnPush } from "./triggers/filters.ts";
import { link, type Sibling } from "./triggers/link.ts";

type Job = (JobOptions & { mode: "audit" | "run" }) | { skipped: string };

/** Fetches the pull request, lets `decide` choose the job, and does it while watching for a stop. */
export async function startJob(
  adapter: Adapter,
  conversation: Conversation,
  decide: (session: PullSession) => Job | Promise<Job>,
  since?: string,
): Promise<Outcome> {
  const watch = new StopWatch(adapter.runtime, conversation, since);
  return withPull(watch.runtime, conversation, adapter, async (session) => {
    const job = await decide(session);
    if ("skipped" in job) return { reports: [], message: job.skipped };
    const { mode, ...rest } = job;
    const options = { ...rest, checkpoint: () => watch.look() };
    const perform = adapter.perform ?? performHere;
    const report = await watch.during(mode, () => perform(session, mode, options));
    return { reports: report ? [report] : [] };
  });
}

export function withFlags(adapter: Adapter, flags: JobFlags): Adapter {
  return {
    ...adapter,
    runtime: flags.checksOnly ? { ...adapter.runtime, model: undefined } : adapter.runtime,
    plan: flags.plan === undefined ? adapter.plan : { path: flags.plan },
    overrides: overlayLayers(adapter.overrides ?? {}, layerOf(flags)),
  };
}

function performHere(session: PullSession, mode: "audit" | "run", options: JobOptions): Promise<Report> {
  return mode === "run" ? runPull(session, options) : auditPull(session, options);
}

/** A job that somebody started by hand, outside the pull request. */
export async function handleManual(adapter: Adapter, ref: PullRef, mode: "audit" | "run"): Promise<Outcome> {
  return startJob(adapter, await Conversation.open(adapter.github, ref), () => ({ mode }));
}

/** A pull request was edited or closed, which can change its set. */
export async function handleLink(adapter: Adapter, ref: PullRef): Promise<Outcome> {
  return withPull(adapter.runtime, await Conversation.open(adapter.github, ref), adapter, async (session) => {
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
      const reason = (await isOwnPush(session, event))
        ? "Bugteam pushed this commit itself"
        : filteredOut(triggers, conversation.pull);
      if (reason) return { skipped: `Not reviewed: ${reason}.` };
      return { mode: adapter.mode ?? (triggers.mode === "run" && !isRefresh ? "run" : "audit") };
    });
    return { ...outcome, siblings };
  } catch (error) {
    // A broken configuration must show on the pull request, and not only in a log.
    const check = unfinishedCheck(adapter.runtime.masker.mask(explain(error)), false, adapter.hasButtons);
    if (!hasBegun && !adapter.isWorthRetrying?.(error))
      await new CheckRuns(adapter.github, event.ref, CHECK_NAME)
        .show(conversation.pull.headRefOid, check)
        .catch(() => {});
    throw error;
  }
}

/** `/bugteam`, `review` and `fix`, on one of the pull requests that the command covers. */
export function commandedJob(
  outer: Adapter,
  conversation: Conversation,
  request: CommandRequest,
  { comment, head, since = comment?.createdAt }: CommandEvent,
): Promise<Outcome> {
  const { verb, flags, ids, isAll } = request.command;
  const mode = verb === "review" ? "audit" : "run";
  const isAboutSome =
    verb === "fix" &&
    !isAll &&
    (ids.length > 0 || conversation.pullState.markerIn("finding", request.thread?.comments[0]));
  const asked: JobFlags = { fix: verb === "fix" && !isAboutSome ? "all" : undefined, ...flags };
  const decide = async (session: PullSession): Promise<Job> => {
    if (comment && conversation.pullState.status?.state.commands.includes(comment.id))
      return { skipped: "This command was already carried out." };
    if (since && mode === "run" && !conversation.pull.isCrossRepository) await requireUnmoved(session, since);
    if (head && head !== session.subject.head)
      throw new BugteamError("That button is on an older commit.", "Use the one on the latest.");
    const named = (isAboutSome && findingsOf(session, request)) || [];
    const manual = named.find(({ autofix_class }) => autofix_class === "manual" || autofix_class === "advisory");
    if (manual)
      throw new BugteamError(
        `${manual.id} is ${manual.autofix_class}: it has no fix to approve.`,
        "Fix, defer or dismiss it.",
      );
    return {
      mode,
      command: comment?.id,
      flags: asked,
      since,
      approved: new Set(named.map(({ fingerprint }) => fingerprint)),
    };
  };
  return startJob(withFlags(outer, asked), conversation, decide, since);
}
