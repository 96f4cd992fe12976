import { randomBytes } from "node:crypto";
import type { Report } from "../core/report/schema.ts";
import { Gate } from "../gate/gate.ts";
import { TestRunner } from "../gate/test-runner.ts";
import type { JobContext } from "../review/job-context.ts";
import { explain, messageOf, Stopped } from "../util/errors.ts";
import { count } from "../util/phrases.ts";
import { Effects } from "./effects.ts";
import { planToImplement } from "./fix/implement.ts";
import { repairRounds } from "./fix/repair.ts";
import { advance, begin, type Effect, type Ending, type Event, type Rules } from "./machine.ts";
import { runReport } from "./report.ts";
import type { Target } from "./target.ts";

/** Work that is already paid for is still reported after a stop; nothing new is begun. */
const FINISHED_AFTER_STOP: Effect["do"][] = ["publish", "reply"];

export function newRunId(): string {
  return randomBytes(5).toString("hex");
}

/** The audit/fix loop. It always gives a report, and always removes its worktree. */
export async function runLoop(outer: JobContext, target: Target, runId: string): Promise<Report> {
  const { subject } = target;
  const { maxLoops, maxMinutes } = outer.config.loop;
  const deadline = AbortSignal.timeout(Math.ceil(maxMinutes * 60_000));
  const endsAt = Date.now() + maxMinutes * 60_000;
  const jobContext = { ...outer, signal: AbortSignal.any([outer.signal, deadline]) };
  const endingFor = (error: unknown): Ending => {
    if (outer.signal.aborted) return { exit: "cancelled", reason: messageOf(outer.signal.reason) };
    if (error instanceof Stopped) return { exit: "cancelled", reason: error.message };
    if (!deadline.aborted) return { exit: "error", reason: jobContext.masker.mask(explain(error)) };
    return {
      exit: "cap_reached",
      limit: "time",
      reason: `The time limit of ${count(maxMinutes, "minute")} (loop.maxMinutes) was reached.`,
    };
  };

  const head = { commit: subject.head, tree: await subject.repository.treeIdOf(subject.head) };
  return TestRunner.use(subject, jobContext, async (runner) => {
    const gate = new Gate(runner);
    gate.wholeChecks.deadline = endsAt;
    const plan = await planToImplement(jobContext, subject, gate);
    const effects = new Effects(jobContext, { ...target, plan }, gate, runId);
    const rules: Rules = {
      maxLoops,
      repairRounds: repairRounds(jobContext),
      blockOn: jobContext.config.blockOn,
      mayFix: effects.mayFix,
      approved: target.approved,
    };
    let state = begin(head, target.previous?.open);
    while (state.next.do !== "finish") {
      let event: Event;
      try {
        // A verified fix is committed even past the deadline, but not once the user has said stop.
        const { signal } = state.next.do === "commit" ? outer : jobContext;
        if (!FINISHED_AFTER_STOP.includes(state.next.do)) signal.throwIfAborted();
        event = await effects.perform(state, state.next);
      } catch (error) {
        if (jobContext.env.BUGTEAM_DEBUG && error instanceof Error) jobContext.log(error.stack ?? "");
        event = { was: "halted", ending: endingFor(error) };
      }
      state = advance(state, event, rules);
    }
    await effects.dropEarlyAudit();
    return runReport(jobContext, subject, state, state.next.ending, effects.gateReport);
  });
}
