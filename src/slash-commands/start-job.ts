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
import { type Door, findingsOf, type Order, type Outcome } from "./request.ts";
import { StopWatch } from "./stop-watch.ts";
import { filteredOut, isOwnPush } from "./triggers/filters.ts";
import { link, type Sibling } from "./triggers/link.ts";

type Job = (JobOptions & { mode: "audit" | "run" }) | { skipped: string };

/** Fetches the pull request, lets `decide` choose the job, and does it while watching for a stop. */
export async function work(
  door: Door,
  conversation: Conversation,
  decide: (session: PullSession) => Job | Promise<Job>,
  since?: string,
): Promise<Outcome> {
  const watch = new StopWatch(door.host, conversation, since);
  return withPull(watch.host, conversation, door, async (session) => {
    const job = await decide(session);
    if ("skipped" in job) return { reports: [], message: job.skipped };
    const { mode, ...rest } = job;
    const options = { ...rest, checkpoint: () => watch.look() };
    const perform = door.perform ?? performHere;
    const report = await watch.during(mode, () => perform(session, mode, options));
    return { reports: report ? [report] : [] };
  });
}

export function withFlags(door: Door, flags: JobFlags): Door {
  return {
    ...door,
    host: flags.checksOnly ? { ...door.host, model: undefined } : door.host,
    plan: flags.plan === undefined ? door.plan : { path: flags.plan },
    overrides: overlayLayers(door.overrides ?? {}, layerOf(flags)),
  };
}

function performHere(session: PullSession, mode: "audit" | "run", options: JobOptions): Promise<Report> {
  return mode === "run" ? runPull(session, options) : auditPull(session, options);
}

/** A job that somebody started by hand, outside the pull request. */
export async function handleManual(door: Door, ref: PullRef, mode: "audit" | "run"): Promise<Outcome> {
  return work(door, await Conversation.open(door.github, ref), () => ({ mode }));
}

/** A pull request was edited or closed, which can change its set. */
export async function handleLink(door: Door, ref: PullRef): Promise<Outcome> {
  return withPull(door.host, await Conversation.open(door.github, ref), door, async (session) => {
    return { reports: [], siblings: session.engine.config.triggers.mode === "off" ? [] : await link(door, session) };
  });
}

export async function handleTrigger(door: Door, event: TriggerEvent): Promise<Outcome> {
  const conversation = await Conversation.open(door.github, event.ref);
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
    const outcome = await work(door, conversation, async (session) => {
      hasBegun = true;
      const { triggers } = session.engine.config;
      const isRefresh = event.action === "sibling";
      if (triggers.mode !== "off" && !isRefresh) siblings = await link(door, session);
      const reason = (await isOwnPush(session, event))
        ? "Bugteam pushed this commit itself"
        : filteredOut(triggers, conversation.pull);
      if (reason) return { skipped: `Not reviewed: ${reason}.` };
      return { mode: door.mode ?? (triggers.mode === "run" && !isRefresh ? "run" : "audit") };
    });
    return { ...outcome, siblings };
  } catch (error) {
    // A broken configuration must show on the pull request, and not only in a log.
    const check = unfinishedCheck(door.host.masker.mask(explain(error)), false, door.hasButtons);
    if (!hasBegun && !door.isWorthRetrying?.(error))
      await new CheckRuns(door.github, event.ref, CHECK_NAME).show(conversation.pull.headRefOid, check).catch(() => {});
    throw error;
  }
}

/** `/bugteam`, `review` and `fix`, on one of the pull requests that the command covers. */
export function commandedJob(
  outer: Door,
  conversation: Conversation,
  order: Order,
  { comment, head, since = comment?.createdAt }: CommandEvent,
): Promise<Outcome> {
  const { verb, flags, ids, isAll } = order.command;
  const mode = verb === "review" ? "audit" : "run";
  const isAboutSome =
    verb === "fix" && !isAll && (ids.length > 0 || conversation.ledger.markerIn("finding", order.thread?.comments[0]));
  const asked: JobFlags = { fix: verb === "fix" && !isAboutSome ? "all" : undefined, ...flags };
  const decide = async (session: PullSession): Promise<Job> => {
    if (comment && conversation.ledger.status?.state.commands.includes(comment.id))
      return { skipped: "This command was already carried out." };
    if (since && mode === "run" && !conversation.pull.isCrossRepository) await requireUnmoved(session, since);
    if (head && head !== session.subject.head)
      throw new BugteamError("That button is on an older commit.", "Use the one on the latest.");
    const named = (isAboutSome && findingsOf(session, order)) || [];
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
  return work(withFlags(outer, asked), conversation, decide, since);
}
