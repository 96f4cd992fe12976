import { type JobFlags, layerOf } from "../core/config/flags.ts";
import { overlayLayers } from "../core/config/load.ts";
import type { Report } from "../core/report/schema.ts";
import type { SetSession } from "../multi-repo/sets/session.ts";
import { withPullInSet } from "../multi-repo/sets/session.ts";
import type { PullRef } from "../platform/github/pull-ref.ts";
import { Conversation } from "../pull-request/conversation.ts";
import { auditPull, type JobOptions, runPull } from "../pull-request/jobs.ts";
import type { Adapter, Outcome } from "./adapter.ts";
import { StopWatch } from "./stop-watch.ts";

export type JobDecision = (JobOptions & { mode: "audit" | "run" }) | { skipped: string };

/** Fetches the pull request, lets `decide` choose the job, and does it while watching for a stop. */
export async function startJob(
  adapter: Adapter,
  conversation: Conversation,
  decide: (session: SetSession) => JobDecision | Promise<JobDecision>,
  since?: string,
): Promise<Outcome> {
  const watch = new StopWatch(adapter.runtime, conversation, since);
  return withPullInSet(watch.runtime, conversation, adapter, async (session) => {
    const job = await decide(session);
    if ("skipped" in job) return { reports: [], message: job.skipped };
    if (adapter.modelProblem) throw adapter.modelProblem;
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
    modelProblem: flags.checksOnly ? undefined : adapter.modelProblem,
    plan: flags.plan === undefined ? adapter.plan : { path: flags.plan },
    overrides: overlayLayers(adapter.overrides ?? {}, layerOf(flags)),
  };
}

export async function performHere(session: SetSession, mode: "audit" | "run", options: JobOptions): Promise<Report> {
  if (options.updatesPins) return (await import("../multi-repo/merge/update-pins.ts")).updatePins(session, options);
  return mode === "run" ? runPull(session, options) : auditPull(session, options);
}

/** A job that somebody started by hand, outside the pull request. */
export async function handleManual(adapter: Adapter, ref: PullRef, mode: "audit" | "run"): Promise<Outcome> {
  return startJob(adapter, await Conversation.open(adapter.github, ref), () => ({ mode }));
}

/** Updates a member's pins in this process. Its code is unchanged, so the new head needs no model. */
export async function updatePinsHere(adapter: Adapter, ref: PullRef): Promise<void> {
  const conversation = await Conversation.open(adapter.github, ref);
  await startJob(withFlags(adapter, { checksOnly: true }), conversation, () => ({ mode: "run", updatesPins: true }));
}
