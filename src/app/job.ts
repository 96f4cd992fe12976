import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { inertLine } from "../core/report/inert.ts";
import type { Report } from "../core/report/schema.ts";
import type { SetSession } from "../multi-repo/sets/session.ts";
import { GitError } from "../platform/git/git.ts";
import { isFailure } from "../platform/github/failure.ts";
import { pullName } from "../platform/github/pull-ref.ts";
import { Conversation } from "../pull-request/conversation.ts";
import type { JobOptions } from "../pull-request/jobs.ts";
import { unfinishedCheck } from "../pull-request/status-text.ts";
import { VerdictCheck } from "../pull-request/verdict-check.ts";
import type { Adapter, Outcome } from "../slash-commands/adapter.ts";
import { handleEvent } from "../slash-commands/route.ts";
import { performHere } from "../slash-commands/start-job.ts";
import { BugteamError, explain, Stopped } from "../util/errors.ts";
import { auditInWorkflow } from "./audit-in-workflow.ts";
import type { Clones } from "./clones.ts";
import { dispatchLoop } from "./dispatch.ts";
import { follow } from "./follow.ts";
import { jobFor, type Task, taskSchema } from "./intake.ts";
import { PullNotes } from "./pull-notes.ts";
import type { RunningJob } from "./running-job.ts";
import type { Services } from "./services.ts";
import { refreshSiblings, setHooks } from "./siblings.ts";
import { dailyBudget } from "./store/budget.ts";
import { activeDispatches, endDispatches } from "./store/dispatches.ts";
import { dismissalsIn, type RunSource, recordResolutions, recordRun } from "./store/history.ts";
import type { Lease } from "./worker.ts";
import { isLeftToWorkflow } from "./workflows.ts";

const RETRY_WAITS_MS = [1000, 4000, 15_000];

const isPassing = (error: unknown): boolean => isFailure(error, "uncertain", "throttled") || error instanceof GitError;

/** One job of the queue, from its event to the last word on the pull request. */
export class AppJob implements RunningJob {
  readonly task: Task;
  readonly adapter: Adapter;
  readonly notes: PullNotes;
  private tries = 0;

  constructor(
    readonly services: Services,
    readonly lease: Lease,
    clones: Clones,
  ) {
    const { job, signal } = lease;
    const { database, identity, settings, warn } = services;
    this.task = taskSchema.parse(job.task);
    this.notes = new PullNotes(services, this.originOf(this.task.event), this.task.event.ref);
    const log = (line: string): void => services.log.debug({ job: job.id }, line);
    const budget = dailyBudget(database, job.installation, settings.dailyBudget, warn);
    this.adapter = {
      runtime: {
        ...services.runtime,
        masker: services.runtime.masker.copy(),
        signal,
        log,
        budget,
        activities: undefined,
      },
      github: identity.asInstallation(job.installation, { log, signal }),
      ...setHooks(services, lease),
      onSession: (session) => this.notes.opened(session),
      isReadOnly: true,
      hasButtons: true,
      isQuickOnly: job.lane === "quick",
      lend: (_, use) =>
        clones.lend(job.installation, this.task.repositoryId, (repository, path) =>
          use(repository, join(path, "answers")),
        ),
      isWorthRetrying: (error) =>
        lease.interruption !== undefined || (isPassing(error) && this.tries < RETRY_WAITS_MS.length),
      perform: (session, mode, options) => this.perform(session, mode, options),
    };
  }

  /** Gives the reason if it failed. */
  async run(): Promise<string | undefined> {
    const { job, signal } = this.lease;
    for (; ; this.tries++) {
      try {
        if (job.isGivenUp)
          throw new BugteamError(`The App went down ${job.restarts} times during this job.`, "Tell its operator.");
        const outcome = await this.attempt();
        await endDispatches(this.services.database, "job", job.id);
        const problem = outcome.failed ? outcome.message : undefined;
        await this.notes.ended(this.blocking(problem));
        return problem;
      } catch (error) {
        if (this.lease.interruption) return undefined;
        if (this.adapter.isWorthRetrying?.(error) && !signal.aborted) {
          await sleep(RETRY_WAITS_MS[this.tries], undefined, { signal }).catch(() => {});
          continue;
        }
        await endDispatches(this.services.database, "job", job.id);
        if (error instanceof Stopped) return undefined;
        const problem = this.adapter.runtime.masker.mask(explain(error));
        await this.notes.ended(this.blocking(problem));
        await this.showFailure(problem).catch(this.services.warn);
        return problem;
      }
    }
  }

  /** A failure blocks a merge only if it leaves the head without an audit. */
  private blocking(problem: string | undefined): string | undefined {
    const isAudited = this.notes.isHeadAudited ?? this.task.event.kind !== "trigger";
    return this.lease.job.lane === "work" && !isAudited ? problem : undefined;
  }

  private async attempt(): Promise<Outcome> {
    const { database, queue } = this.services;
    const { job } = this.lease;
    const { event } = this.task;
    const isAccepted = event.kind === "command" && job.lane === "work";
    const isLeft = !isAccepted && event.kind !== "link" && (await isLeftToWorkflow(this.adapter, this.task));
    if (isLeft && (event.kind !== "trigger" || event.action === "sibling")) return { reports: [] };

    // A workflow's token cannot link other repositories, so that part stays with the App.
    const outcome = await handleEvent(this.adapter, isLeft ? { kind: "link", ref: event.ref } : event);
    // Work on a whole set waits for its members' jobs, so it must not take any member's turn.
    const setKey = `${job.pull} set`;
    if (outcome.isPending) {
      const pull = outcome.isForSet ? setKey : job.pull;
      await queue.accept(`${job.id} accepted`, [{ ...jobFor(job.installation, this.task, "work"), pull }]);
    }
    if (outcome.verb === "stop") for (const key of [job.pull, setKey]) await queue.signal(key, "stop");
    await refreshSiblings(this.services, this.lease, outcome.siblings ?? []);
    if (outcome.verb === "dismiss" || outcome.verb === "defer") await this.remember(await this.converse());
    const dispatches = await activeDispatches(database, job.id);
    if (dispatches.length > 0) this.lease.rest();
    // A trigger that was filtered out needs no audit, whatever failed before.
    else if (event.kind === "trigger" && outcome.reports.length === 0) await this.notes.ended(null);
    await Promise.all(dispatches.map((dispatch) => follow(this, dispatch)));
    return outcome;
  }

  private async perform(session: SetSession, mode: "audit" | "run", options: JobOptions): Promise<Report | undefined> {
    const { conversation, subject, remote } = session;
    const { database, metrics } = this.services;
    let note: string | undefined;
    if (mode === "run" && !conversation.pull.isCrossRepository) {
      note = await dispatchLoop(this, session, options);
      if (!note) return undefined;
    }
    this.lease.onMoved = async () => {
      // Events can be late, so the branch itself is asked.
      const tip = await remote.tip(
        conversation.pull.headRefName,
        conversation.pull.isCrossRepository ? conversation.ref.number : undefined,
      );
      if (tip && tip !== subject.head)
        this.lease.abort(new Stopped("A newer commit was pushed, and is audited instead."));
    };
    try {
      if (mode === "audit") {
        const handed = await auditInWorkflow(this, session, options);
        if (handed.report) {
          await this.remember(conversation, handed.report);
          return handed.report;
        }
        note = handed.note;
      }
      const dismissals = await dismissalsIn(database, this.task.repositoryId);
      const report = await performHere({ ...session, subject: { ...subject, dismissals } }, "audit", {
        ...options,
        note,
        mustPost: true,
      });
      metrics.cost.inc(report.usage.costUsd ?? 0);
      await recordRun(
        database,
        `${this.lease.job.id}-${conversation.ref.number}`,
        this.originOf(conversation),
        "app",
        report,
      );
      await this.remember(conversation, report);
      return report;
    } finally {
      this.lease.onMoved = undefined;
    }
  }

  /** Notes what people have dismissed, and what has been fixed since it was reported. */
  async remember(conversation: Conversation, report?: Report): Promise<void> {
    const { pullState } = conversation;
    const dismissals = pullState.dismissals();
    const named = [...(report?.findings ?? pullState.last?.findings ?? [])];
    const isGone = (print: string): boolean =>
      !named.some(({ fingerprint }) => fingerprint === print) &&
      !report?.coverage.rejectedFindings.some(({ title }) => title === pullState.findings.get(print)?.title);
    const resolutions = [...pullState.findings].flatMap(([print, finding]) => {
      const dismissal = dismissals.get(print);
      if (dismissal)
        return dismissal.issue
          ? []
          : [{ finding, state: "dismissed" as "dismissed" | "fixed", reason: dismissal.reason }];
      return isGone(print) && (report || pullState.threads.get(print)?.isResolved)
        ? [{ finding, state: "fixed" as const, reason: "" }]
        : [];
    });
    await recordResolutions(this.services.database, this.originOf(conversation), resolutions);
    await this.notes.audited(conversation, report);
  }

  originOf({ ref }: Pick<Conversation, "ref">): RunSource {
    return { installation: this.lease.job.installation, repositoryId: this.task.repositoryId, pull: pullName(ref) };
  }

  converse(): Promise<Conversation> {
    return Conversation.open(this.adapter.github, this.task.event.ref);
  }

  private async showFailure(problem: string): Promise<void> {
    const conversation = await this.converse();
    const { github, ref, pull, pullState } = conversation;
    const checks = new VerdictCheck(github, ref);
    const isUnaudited = this.lease.job.lane === "work" && pullState.last?.sha !== pull.headRefOid;
    // The same trouble is said once, however many pushes meet it.
    await conversation
      .say(undefined, `Bugteam could not do its job. ${inertLine(problem)}`, { key: `failed ${problem}` })
      .catch(this.services.warn);
    if (isUnaudited) await checks.show(pull.headRefOid, unfinishedCheck(problem, false, true));
  }
}
