import type { JobFlags } from "../core/config/flags.ts";
import type { ProofReport, Report } from "../core/report/schema.ts";
import { Gate } from "../gate/gate.ts";
import { proveChange } from "../gate/proof/change.ts";
import { TestRunner } from "../gate/test-runner.ts";
import { auditReport } from "../loop/report.ts";
import { newRunId, runLoop } from "../loop/run.ts";
import { isFailure } from "../platform/github/failure.ts";
import { pullName } from "../platform/github/pull-ref.ts";
import { audit } from "../review/audit.ts";
import type { Audit } from "../review/result.ts";
import { BugteamError, explain } from "../util/errors.ts";
import { describePull } from "./describe.ts";
import { recall } from "./previous-audit.ts";
import { type PublisherOptions, PullPublisher } from "./publisher.ts";
import type { PullSession } from "./session.ts";

export interface JobOptions extends Omit<PublisherOptions, "mode"> {
  /** The fingerprints of gated findings that a person has approved. */
  approved?: ReadonlySet<string>;
  /** In place of the loop, update the pins on merged siblings. */
  updatesPins?: boolean;
  /** Something that the report and the status should say. */
  note?: string;
  /** A review that cannot be posted is thrown, for an entry point that tries again. */
  mustPost?: boolean;
  /** Sees a lone audit before it is posted, and throws if it must not be. */
  beforeReview?(audit: Audit): void;
  /** What the command said, and when. They are in the session already; an entry point that hands the job on needs them too. */
  flags?: JobFlags;
  since?: string;
}

const FORK_NOTE =
  "This pull request comes from a fork, so it is audit-only: its code is not run, and no fix is pushed.";

/** One pass over a pull request, which leaves no trace there. */
export async function previewPull(session: PullSession, paths?: string[]): Promise<Report> {
  const { result } = await auditOnce(session, paths);
  return {
    ...auditReport(session.jobContext, session.subject, result),
    pullRequest: pullName(session.conversation.ref),
  };
}

/** One pass over a pull request, with its review. */
export function auditPull(session: PullSession, options: JobOptions = {}): Promise<Report> {
  return published(session, { ...options, mode: "audit" }, (publisher) => auditWith(session, publisher, options));
}

export async function auditWith(session: PullSession, publisher: PullPublisher, options: JobOptions): Promise<Report> {
  await publisher.auditing(session.subject.head);
  const { result, change } = await auditOnce(session);
  options.beforeReview?.(result);
  const report = auditReport(session.jobContext, session.subject, result);
  try {
    await publisher.audited(result, change);
    return report;
  } catch (error) {
    if (!isFailure(error) || options.mustPost) throw error;
    // The findings were paid for, and still reach the job's own output.
    return { ...report, failed: true, reason: explain(error) };
  }
}

/** The loop on a pull request. */
export async function runPull(session: PullSession, options: JobOptions = {}): Promise<Report> {
  const { jobContext, subject, conversation, remote, branch } = session;
  requireOpen(session);
  if (!session.mayRunCode) return auditPull(session, options);
  return published(session, { ...options, mode: "run" }, async (publisher) => {
    await publisher.auditing(subject.head);
    const previous = await recall(conversation.pullState, remote, subject.head);
    const report = await runLoop(
      jobContext,
      { subject, previous, branch, publisher, approved: options.approved },
      newRunId(),
    );

    const { afterPush, describe } = jobContext.config;
    const { push } = publisher.state;
    // The status names a push even if an earlier process made it.
    const hasPushed =
      push?.isUndo !== true &&
      push &&
      (await subject.repository.childWithTree(push.parent, push.tree, report.lastCommit)) === report.lastCommit;
    if (afterPush && hasPushed) {
      await publisher.attempt(() => conversation.say(undefined, afterPush, { key: `pushed ${report.lastCommit}` }));
    }
    if (describe && report.exit === "converged")
      await publisher.attempt(() => describePull(session, report.lastCommit));
    return { ...report, usage: jobContext.spending.usage() };
  });
}

/** Whether a pull request's tests prove it. It leaves no trace there. */
export async function provePull({ jobContext, subject, conversation, mayRunCode }: PullSession): Promise<ProofReport> {
  const pullRequest = pullName(conversation.ref);
  if (!mayRunCode) {
    const remedy = "If you trust it, check it out and run `bugteam prove` there.";
    throw new BugteamError(`${pullRequest} comes from a fork, whose code Bugteam does not run.`, remedy);
  }
  return { ...(await proveChange(jobContext, subject, await subject.changeAt(subject.head))), pullRequest };
}

export function requireOpen({ conversation: { pull } }: PullSession): void {
  if (pull.state === "OPEN") return;
  throw new BugteamError(`${pullName(pull.ref)} is ${pull.state.toLowerCase()}.`, "Only an open one can be changed.");
}

/** However `work` ends, the check is concluded and the status says so. */
export async function published(
  session: PullSession,
  options: PublisherOptions & JobOptions,
  work: (publisher: PullPublisher) => Promise<Report>,
): Promise<Report> {
  const { pull } = session.conversation;
  const publisher = new PullPublisher(session, options, [options.note, pull.isCrossRepository && FORK_NOTE]);
  try {
    await publisher.recover();
    return await publisher.finish({ ...(await work(publisher)), pullRequest: pullName(pull.ref) });
  } catch (error) {
    await publisher.fail(error);
    throw error;
  }
}

async function auditOnce({ jobContext, subject, conversation, remote, mayRunCode }: PullSession, paths?: string[]) {
  const [change, previous] = await Promise.all([
    subject.changeAt(subject.head),
    recall(conversation.pullState, remote, subject.head),
  ]);
  const { analyzers, reproduce } = jobContext.config;
  const auditBeside = (runner?: TestRunner) => {
    const tests = runner && reproduce ? new Gate(runner) : undefined;
    return audit(jobContext, {
      change,
      background: subject,
      previous,
      paths,
      runner,
      tests,
      installedIn: runner?.directory,
    });
  };
  const runsCode = mayRunCode && (analyzers.length > 0 || (reproduce && jobContext.agents));
  const result = await (runsCode ? TestRunner.use(subject, jobContext, auditBeside) : auditBeside());
  if (conversation.pull.isCrossRepository) result.coverage.notes.push(FORK_NOTE);
  return { result, change };
}
