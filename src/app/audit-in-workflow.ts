import { emptyCoverage, type Report } from "../core/report/schema.ts";
import { auditReport } from "../loop/report.ts";
import type { SetSession } from "../multi-repo/sets/session.ts";
import { isFailure } from "../platform/github/failure.ts";
import { pullName } from "../platform/github/pull-ref.ts";
import type { JobOptions } from "../pull-request/jobs.ts";
import type { Marker } from "../pull-request/markers.ts";
import { abandonLoop } from "../pull-request/publisher.ts";
import { StatusComment } from "../pull-request/status-comment.ts";
import { checkFor, finalText, unfinishedCheck } from "../pull-request/status-text.ts";
import { VerdictCheck } from "../pull-request/verdict-check.ts";
import { explain } from "../util/errors.ts";
import { findStarted, reviewKey, startWorkflow, withdraw } from "./dispatch.ts";
import { waitFor } from "./follow.ts";
import { isRepeat } from "./repeat-audit.ts";
import type { RunningJob } from "./running-job.ts";
import { type Dispatch, endDispatches } from "./store/dispatches.ts";
import { recordRun } from "./store/history.ts";
import { runById } from "./store/overview.ts";
import { isStopped } from "./worker.ts";
import { findDispatchable } from "./workflows.ts";

/** With no report, the App audits by itself, and the note says why no test ran. */
interface Handover {
  report?: Report;
  note?: string;
}

const NO_WORKFLOW =
  "The App runs no code, and this repository has no workflow for it. Add one with `bugteam init --app`.";
const DEPENDABOT =
  "GitHub keeps secrets from Dependabot's changes. To run this one, comment `/bugteam review --fresh`.";
const WHAT_A_RUN_NEEDS =
  "The workflow needs a runner, BUGTEAM_MODEL, BUGTEAM_MODEL_KEY and an up-to-date copy of the Action.";

const ranNothing = (why: string): Handover => ({ note: `No test was run, so the App audited by reading. ${why}` });

/** With `reproduce: true`, has the repository's workflow do the audit, since code may run there. */
export async function auditInWorkflow(job: RunningJob, session: SetSession, options: JobOptions): Promise<Handover> {
  const { conversation, jobContext, remote } = session;
  const { pull, pullState } = conversation;
  const started = await findStarted(job, session);
  if (started) return awaitReview(job, session, started, options);

  if (!jobContext.config.reproduce || options.flags?.checksOnly) return {};
  if (pull.isCrossRepository || pull.state !== "OPEN") return {};
  if (await isRepeat(session)) return {};
  // Only a command has flags.
  if (pull.author === "dependabot[bot]" && !options.flags) return ranNothing(DEPENDABOT);
  const workflow = await findDispatchable(remote);
  if (!workflow) return ranNothing(NO_WORKFLOW);

  jobContext.signal.throwIfAborted();
  // The setting may come from the organisation's repository, which the run cannot always read.
  const flags = { ...options.flags, reproduce: true };
  const audit = { afterLoop: pullState.last?.loop ?? 0 };
  let dispatch: Dispatch;
  try {
    dispatch = await startWorkflow(job, session, workflow, { ...options, flags }, { audit });
  } catch (error) {
    if (!isFailure(error) || job.adapter.isWorthRetrying?.(error)) throw error;
    await withdraw(job, session);
    return ranNothing(explain(error));
  }
  return awaitReview(job, session, dispatch, options);
}

async function awaitReview(
  job: RunningJob,
  session: SetSession,
  dispatch: Dispatch,
  options: JobOptions,
): Promise<Handover> {
  const { lease, services } = job;
  const { conversation, subject, hasButtons } = session;
  const { head = subject.head, audit } = dispatch.details;
  lease.rest();
  const ending = await waitFor(job, dispatch);
  lease.wake();
  // A run that starts after all gets no token from here on.
  await endDispatches(services.database, "id", dispatch.id);

  const pullState = await conversation.refresh();
  const isDone = pullState.status?.state.dispatch === dispatch.id || reviewKey(pullState) !== audit?.lastReview;
  const review = isDone ? pullState.last : undefined;
  const check = new VerdictCheck(conversation.github, conversation.ref);
  if (head !== (review?.sha ?? subject.head))
    await check.close(head, unfinishedCheck("A newer commit was pushed.", true, hasButtons));
  if (review) return { report: await conclude(job, session, dispatch, review, options) };
  if (!isStopped(lease)) return ranNothing(`${WHAT_A_RUN_NEEDS} ${ending}`);

  await abandonLoop(session, lease.signal.reason);
  await check.close(head, unfinishedCheck(explain(lease.signal.reason), true, hasButtons));
  throw lease.signal.reason;
}

/** Writes the check, and whatever else a run that has posted its review did not get to. */
async function conclude(
  job: RunningJob,
  session: SetSession,
  { id }: Dispatch,
  review: Marker<"review">,
  { command }: JobOptions,
): Promise<Report> {
  const { database } = job.services;
  const { conversation, jobContext, hasButtons } = session;
  const { github, ref, pullState } = conversation;
  const { blockOn } = jobContext.config;
  const sent = (await runById(database, id))?.report;
  const report = sent ?? reportFrom(session, review);
  if (!sent) await recordRun(database, id, job.originOf(conversation), "action", report);

  const standing = pullState.standingAt({ head: review.sha, mergeBase: review.mergeBase }, blockOn) ?? review;
  const verdict = checkFor({ ...standing, coverage: report.coverage }, blockOn, hasButtons);
  await new VerdictCheck(github, ref).show(review.sha, verdict);
  const status = new StatusComment(conversation);
  if (status.state.dispatch !== id) {
    const commands = [...status.state.commands, ...(command === undefined ? [] : [command])];
    await status.show(finalText(report, []), { running: undefined, commands, dispatch: id });
  }
  return report;
}

/** For a run whose report never reached the App: what its review tells. */
function reportFrom({ jobContext, subject, conversation }: SetSession, review: Marker<"review">): Report {
  const coverage = {
    ...emptyCoverage(),
    notes: ["The workflow sent no report, so this one was read from its review."],
  };
  const { loop, sha, mergeBase, basis, verdict, checksOnly, findings } = review;
  const audit = { loop, sha, mergeBase, basis, verdict, checksOnly, findings, coverage };
  const report = auditReport(jobContext, subject, { ...audit, isRepeat: false, closed: [], approach: {} });
  return { ...report, pullRequest: pullName(conversation.ref), usage: { ...report.usage, costUsd: null } };
}
