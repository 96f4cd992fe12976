import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { isBugteamCommit } from "../loop/commit-message.ts";
import type { CheckState } from "../platform/github/check-runs.ts";
import { isFailure } from "../platform/github/failure.ts";
import { Conversation } from "../pull-request/conversation.ts";
import { abandonLoop } from "../pull-request/publisher.ts";
import { type PullSession, withPull } from "../pull-request/session.ts";
import { checkFor, type Standing, unfinishedCheck } from "../pull-request/status-text.ts";
import { VerdictCheck } from "../pull-request/verdict-check.ts";
import { BugteamError, Stopped } from "../util/errors.ts";
import { findRun, NEEDS_ACTIONS } from "./dispatch.ts";
import type { RunningJob } from "./running-job.ts";
import { type Dispatch, endDispatches } from "./store/dispatches.ts";
import { isStopped } from "./worker.ts";

const APPEAR_MS = 5 * 60_000;
/** GitHub's own limit for a job on its runners. */
const LONGEST_MS = 6 * 3_600_000;
const runSchema = z.object({ status: z.string().nullable(), conclusion: z.string().nullable(), html_url: z.string() });

/** Waits for a dispatched run, cancels it on a stop, and finishes on the pull request whatever it left open. */
export async function follow(job: RunningJob, dispatch: Dispatch): Promise<void> {
  const { adapter, services, lease } = job;
  const ending = await waitFor(job, dispatch);
  const conversation = await Conversation.open(adapter.github, dispatch.details.ref);
  if (conversation.pullState.status?.state.running) {
    const error = isStopped(lease)
      ? new Stopped("A person stopped the run.")
      : new BugteamError(ending, "Give the command again.");
    await withPull(adapter.runtime, conversation, adapter, (session) => abandonLoop(session, error));
  }
  if (!dispatch.details.audience || dispatch.details.audit)
    await withPull(adapter.runtime, conversation, adapter, (session) => concludeChecks(session, dispatch, ending));
  await job.remember(conversation);
  const head = conversation.pull.headRefOid;
  if (head === dispatch.details.head && conversation.pullState.last?.sha !== head && !isStopped(lease))
    await job.notes.ended(ending);
  await endDispatches(services.database, "id", dispatch.id);
}

/** For a run that left the check to the App. */
async function concludeChecks(
  { conversation, subject, jobContext, mergeBase }: PullSession,
  { details }: Dispatch,
  ending: string,
): Promise<void> {
  const { github, ref, pullState } = conversation;
  const { blockOn } = jobContext.config;
  const check = new VerdictCheck(github, ref);
  const stateOf = (standing: Standing | undefined): CheckState =>
    standing ? checkFor(standing, blockOn, true) : unfinishedCheck(ending, false, true);
  if (details.head && details.head !== subject.head)
    await check.close(details.head, stateOf(pullState.reviews.findLast(({ sha }) => sha === details.head)));
  const standing = pullState.standingAt({ head: subject.head, mergeBase }, blockOn);
  // A commit that a person has pushed since gets an audit of its own.
  if (standing || details.head === subject.head || isBugteamCommit(await subject.repository.messageOf(subject.head)))
    await check.show(subject.head, stateOf(standing));
}

/** Says how the run ended. */
export async function waitFor(job: RunningJob, dispatch: Dispatch): Promise<string> {
  const {
    adapter: { github },
    services,
    lease: { signal },
  } = job;
  const { owner, repo } = dispatch.details.ref;
  const purpose = { to: "follow the workflow run", needs: NEEDS_ACTIONS };
  let run_id = dispatch.run_id ?? undefined;
  let isCancelled = false;
  // A loop has nowhere else to run, whereas the App can do an audit itself.
  const startMs = dispatch.details.audit ? services.settings.runnerWaitMs : Number.POSITIVE_INFINITY;
  const neverStarted = "The workflow run did not start in time.";
  let hasStarted = false;
  for (let turn = 0; ; turn++) {
    if (job.lease.interruption) throw job.lease.interruption;
    const age = Date.now() - dispatch.created_at.getTime();
    try {
      run_id ??= await findRun(job, dispatch);
      if (run_id === undefined && age > Math.min(APPEAR_MS, startMs))
        return "The workflow was started, but no run of it appeared.";
      if (run_id !== undefined) {
        const named = { owner, repo, run_id };
        const run = await github.rest(purpose, runSchema, (api) => api.actions.getWorkflowRun(named));
        hasStarted ||= run.status === "in_progress";
        const isOverdue = !hasStarted && age > startMs;
        if (run.status === "completed" && isOverdue && isCancelled) return neverStarted;
        if (run.status === "completed")
          return `The workflow run ended (${run.conclusion}) before its work was done: ${run.html_url}`;
        if ((isStopped(job.lease) || isOverdue || age > LONGEST_MS) && !isCancelled) {
          await github.rest(purpose, z.unknown(), (api) => api.actions.cancelWorkflowRun(named));
          isCancelled = true;
        }
      }
    } catch (error) {
      if (!isFailure(error)) throw error;
      // A new run can take a moment to show.
      if (error.kind === "missing" && turn > 5) return "The workflow run was deleted.";
      services.warn(error);
    }
    if (!hasStarted && age > startMs + APPEAR_MS) return neverStarted;
    if (age > LONGEST_MS + APPEAR_MS) return "The workflow run did not end within six hours.";
    // Short runs are noticed soon, and long ones cost few requests.
    const wait = Math.min(services.settings.followMs, 500 * 1.5 ** turn);
    await sleep(wait, undefined, isStopped(job.lease) ? {} : { signal }).catch(() => {
      turn = 0;
    });
  }
}
