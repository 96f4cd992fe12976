import { type Fix, isKept, type LoopRecord, type Report } from "../core/report/schema.ts";
import type { Publisher } from "../loop/target.ts";
import type { Change } from "../platform/git/change.ts";
import type { NewCommit } from "../platform/git/commit.ts";
import type { CheckState } from "../platform/github/check-runs.ts";
import { ConversationLocked, isFailure } from "../platform/github/failure.ts";
import { pullName } from "../platform/github/pull-ref.ts";
import { usesJobToken } from "../platform/github/viewer.ts";
import type { Audit } from "../review/result.ts";
import { explain, Stopped } from "../util/errors.ts";
import { count, shortSha } from "../util/phrases.ts";
import { fixReply } from "./finding-text.ts";
import type { Marker } from "./markers.ts";
import { postReview } from "./post-review.ts";
import type { PullSession } from "./session.ts";
import { costSoFar, withJobCost } from "./stats/cost.ts";
import { StatusComment } from "./status-comment.ts";
import { checkFor, failureText, finalText, JOB_TOKEN_NOTE, progressText, unfinishedCheck } from "./status-text.ts";
import { setResolved, threadsToReopen, threadsToResolve } from "./threads.ts";
import { VerdictCheck } from "./verdict-check.ts";

export interface PublisherOptions {
  mode: "audit" | "run";
  /** The comment that asked for the job. */
  command?: number;
  /** The App's dispatch that asked for the job. */
  dispatch?: string;
  /** Runs on a fresh reading of the pull request, before each review and each push. */
  checkpoint?(): Promise<void>;
}

const REMEMBERED_FIXES = 100;

type ThreadFix = Fix & { fingerprint: string };

const withFingerprints = ({ findings, fixes }: LoopRecord): ThreadFix[] =>
  // The tests' errors are in no reply, and would swell the status comment's marker.
  fixes.map((fix) => ({
    ...fix,
    tests: undefined,
    fingerprint: findings.find(({ id }) => id === fix.id)?.fingerprint ?? "",
  }));

/** Reports a job to a pull request. Only the review must succeed; what else fails is named in the status. */
export class PullPublisher implements Publisher {
  private readonly notes: Set<string>;
  private readonly status: StatusComment;
  private readonly checks: VerdictCheck | undefined;
  private readonly loops: LoopRecord[] = [];
  /** By commit. */
  private readonly verdicts = new Map<string, CheckState>();
  /** The head, if a job that died may have left its check open. */
  private readonly inherited: string[] = [];
  private readonly since = new Date().toISOString();
  private readonly failedCommits = new Set<string>();
  private announced: string | undefined;
  private lock: ConversationLocked | undefined;
  /** What this job has tried to push. */
  private readonly drafts: Pick<NewCommit, "parent" | "tree">[] = [];

  constructor(
    private readonly session: PullSession,
    private readonly options: PublisherOptions,
    notes: readonly (string | false | undefined)[],
  ) {
    this.notes = new Set(notes.flatMap((note) => note || []));
    const { conversation } = session;
    this.status = new StatusComment(conversation);
    this.checks = session.leavesCheck ? undefined : new VerdictCheck(conversation.github, conversation.ref);
  }

  get state(): Marker<"status"> {
    return this.status.state;
  }

  /** Finishes what a job that died left half done. */
  async recover(): Promise<void> {
    const { conversation, subject } = this.session;
    const { running, push } = this.status.state;
    if (!running) return;
    if (running.sha === subject.head) {
      this.inherited.push(running.sha);
    } else {
      await this.attempt(async () =>
        this.checks?.close(running.sha, unfinishedCheck("Its job was interrupted.", true)),
      );
    }
    const commit = push && (await subject.repository.childWithTree(push.parent, push.tree, subject.head));
    if (!push || !commit) return;
    await this.reply(
      push.loop,
      push.fixes.map((fix) => (isKept(fix) ? { ...fix, commit } : fix)),
    );
    await conversation.refresh();
  }

  async auditing(sha: string, doing = `auditing ${shortSha(sha)}`): Promise<void> {
    if (this.announced === sha) return;
    this.announced = sha;
    await this.progress(doing, { running: { mode: this.options.mode, sha, since: this.since } });
    // A commit that has its verdict keeps it until there is a new one.
    if (this.reviewOf(sha)) return;
    await this.attempt(async () => this.checks?.show(sha, { title: "Auditing", summary: "The review follows." }));
    // The review would be refused as the status was, so no model is paid for it.
    if (this.lock && this.loops.length === 0) throw this.lock;
  }

  async audited(audit: Audit, change: Change): Promise<void> {
    const { conversation, jobContext, hasButtons } = this.session;
    const pullState = await conversation.refresh();
    if (this.options.mode === "run") this.stopUnlessOpen();
    const { blockOn } = jobContext.config;
    if (audit.isRepeat && pullState.reviewOf({ head: audit.sha, mergeBase: audit.mergeBase })) {
      this.notes.add(
        `${shortSha(audit.sha)} was already audited in loop ${audit.loop} and is unchanged, so it cost nothing and got no second review.`,
      );
    } else if (audit.isRepeat) {
      const { loop, sha, mergeBase } = audit;
      this.notes.add(`${shortSha(sha)} has the diff that loop ${loop} audited, so that review stands for it too.`);
      await this.progress("carrying the verdict over", { carried: { loop, sha, mergeBase } });
    } else if ((pullState.last?.loop ?? 0) >= audit.loop) {
      throw new Stopped("Another Bugteam job is working on this pull request, and has posted this loop's review.");
    }
    await this.attempt(() => setResolved(conversation, threadsToReopen(pullState, audit), false));
    if (!audit.isRepeat) {
      await postReview(conversation, audit, change, jobContext.config, costSoFar(jobContext.spending));
      jobContext.log(`Posted the review on ${pullName(conversation.ref)}`);
    }
    this.loops.push({ ...audit, fixes: [] });
    await this.attempt(async () => setResolved(conversation, await threadsToResolve(pullState, audit, change), true));
    const verdict = checkFor(audit, blockOn, hasButtons);
    this.verdicts.set(audit.sha, verdict);
    await this.showVerdict(audit.sha, verdict);
    await this.options.checkpoint?.();
  }

  triedPins(sha: string, hasPassed: boolean): Promise<void> {
    return this.progress("checking its pins", { tried: { sha, hasPassed } });
  }

  fixing(amount: number): Promise<void> {
    return this.progress(`fixing ${count(amount, "finding")}`);
  }

  async committing({ parent, tree }: NewCommit, record: LoopRecord | undefined): Promise<void> {
    // This also finds the threads, which the answer to a new review does not name.
    await this.session.conversation.refresh();
    this.stopUnlessOpen();
    await this.options.checkpoint?.();
    this.session.jobContext.signal.throwIfAborted();
    const push = { loop: record?.loop ?? 0, parent, tree, fixes: record ? withFingerprints(record) : [] };
    this.drafts.push({ parent, tree });
    await this.progress("pushing", { push });
  }

  async fixed(record: LoopRecord): Promise<void> {
    this.loops.splice(-1, 1, record);
    if (!record.fixes.some(isKept)) await this.session.conversation.refresh();
    await this.reply(record.loop, withFingerprints(record));
  }

  /** Concludes the checks and the status. Gives the report with what could not be done added to it. */
  async finish(report: Report): Promise<Report> {
    const isCancelled = report.exit === "cancelled";
    const isAudited = this.verdictOn(report.lastCommit) !== undefined;
    await this.conclude(isAudited ? [] : [report.lastCommit], report.reason ?? "The job ended first.", isCancelled);
    const advice = (await this.isPushedWithJobToken(report.lastCommit)) ? [JOB_TOKEN_NOTE] : [];
    await this.end(finalText(report, [...this.notes, ...advice]), this.options);
    return {
      ...report,
      ...(this.failedCommits.has(report.lastCommit) && { checkFailed: true }),
      coverage: { ...report.coverage, notes: [...new Set([...report.coverage.notes, ...this.notes])] },
    };
  }

  async fail(error: unknown): Promise<void> {
    const problem = this.session.jobContext.masker.mask(explain(error));
    await this.conclude([], problem, error instanceof Stopped);
    await this.end(failureText(problem));
  }

  /** For work that the job can do without. */
  async attempt(work: () => Promise<unknown>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (!isFailure(error)) throw error;
      if (error instanceof ConversationLocked) this.lock = error;
      const note = this.session.jobContext.masker.mask(explain(error));
      if (!this.notes.has(note)) this.session.jobContext.log(note);
      this.notes.add(note);
    }
  }

  private async isPushedWithJobToken(commit: string): Promise<boolean> {
    const { subject, conversation } = this.session;
    const pushed = await Promise.all(
      this.drafts.map(({ parent, tree }) => subject.repository.childWithTree(parent, tree, commit)),
    );
    return pushed.includes(commit) && (await usesJobToken(conversation.github));
  }

  /** A push to a finished pull request would reach nobody. */
  private stopUnlessOpen(): void {
    const { state } = this.session.conversation.pull;
    if (state !== "OPEN")
      throw new Stopped(`The pull request was ${state.toLowerCase()} during the run, so nothing more was pushed.`);
  }

  private async conclude(unaudited: string[], reason: string, isCancelled: boolean): Promise<void> {
    const unfinished = unfinishedCheck(reason, isCancelled, this.session.hasButtons);
    for (const sha of new Set([...(this.checks?.openCommits ?? []), ...this.inherited, ...unaudited])) {
      await this.showVerdict(sha, this.verdictOn(sha) ?? unfinished);
    }
  }

  private showVerdict(sha: string, state: CheckState): Promise<void> {
    return this.attempt(async () => {
      await this.checks?.show(sha, state);
      if (state.conclusion !== "success") this.failedCommits.add(sha);
    });
  }

  /** What the published review of this commit says, whichever job posted it. */
  private verdictOn(sha: string): CheckState | undefined {
    const { jobContext, hasButtons } = this.session;
    const review = this.reviewOf(sha);
    return this.verdicts.get(sha) ?? (review && checkFor(review, jobContext.config.blockOn, hasButtons));
  }

  private reviewOf(head: string): Marker<"review"> | undefined {
    return this.session.conversation.pullState.reviewOf({ head, mergeBase: this.session.mergeBase });
  }

  private end(text: string, { command, dispatch }: Pick<PublisherOptions, "command" | "dispatch"> = {}): Promise<void> {
    const commands = [...this.status.state.commands, ...(command === undefined ? [] : [command])];
    // While a check could not be concluded, the next job must look for it.
    const running = this.checks?.openCommits.length ? this.status.state.running : undefined;
    return this.showStatus(text, { running, commands, dispatch });
  }

  private progress(doing: string, changes?: Partial<Marker<"status">>): Promise<void> {
    return this.showStatus(progressText(doing, this.loops, this.session.jobContext.spending.usage()), changes);
  }

  private showStatus(text: string, changes?: Partial<Marker<"status">>): Promise<void> {
    const costs = withJobCost(this.status.state.costs, costSoFar(this.session.jobContext.spending));
    return this.attempt(() => this.status.show(text, { ...changes, costs }));
  }

  /** With no thread to reply in, the status comment's marker tells later jobs which commit fixed a finding. */
  private async rememberFixes(fixes: readonly ThreadFix[]): Promise<void> {
    const fixed = [...(this.status.state.fixed ?? [])];
    const kept = fixes.filter(isKept);
    for (const { fingerprint, commit } of kept) if (commit) fixed.push({ fingerprint, commit });
    if (kept.length > 0) await this.progress("recording its fixes", { fixed: fixed.slice(-REMEMBERED_FIXES) });
  }

  private async reply(loop: number, fixes: readonly ThreadFix[]): Promise<void> {
    const { conversation } = this.session;
    await this.rememberFixes(fixes.filter(({ fingerprint }) => !conversation.pullState.threads.has(fingerprint)));
    for (const fix of fixes) {
      const thread = conversation.pullState.threads.get(fix.fingerprint);
      const data = { key: `fix ${loop} ${fix.id} ${fix.commit}`, fixedIn: fix.commit ?? undefined };
      if (thread) await this.attempt(() => conversation.say(thread, fixReply(fix), data));
    }
  }
}

/** Ends on the pull request a loop that another process announced, and that will not come. */
export async function abandonLoop(session: PullSession, error: unknown): Promise<void> {
  const publisher = new PullPublisher(session, { mode: "run" }, []);
  await publisher.recover();
  await publisher.fail(error);
}
