import { z } from "zod";
import { combineLayers } from "../core/config/load.ts";
import { verdictOf } from "../core/findings/verdict.ts";
import type { Report } from "../core/report/schema.ts";
import { type PullRef, pullKey } from "../platform/github/pull-ref.ts";
import type { Pull } from "../platform/github/read-pull.ts";
import type { Conversation } from "../pull-request/conversation.ts";
import type { PullSession } from "../pull-request/session.ts";
import { pullOutcomes } from "../pull-request/stats/outcomes.ts";
import type { Services } from "./services.ts";
import { auditNews, type BlockerNews, reportNews } from "./store/blockers.ts";
import type { RunSource } from "./store/history.ts";
import { recordOutcomes } from "./store/outcomes.ts";
import { notePull, type PullNews, STATES } from "./store/pulls.ts";

/** GitHub's answers can lag, and its clock is not ours. */
const LAG_MS = 5000;

/** The time at which whatever is read from now on was certainly still true. */
export const readingTime = (): Date => new Date(Date.now() - LAG_MS);

const deliveredPull = z.object({
  pull_request: z.object({
    title: z.string(),
    state: z.enum(["open", "closed"]),
    merged_at: z.string().nullish(),
    updated_at: z.coerce.date(),
  }),
});

/** What a webhook says of its pull request. It needs no job, so it holds where every job fails. */
export function deliveredNews(payload: unknown): PullNews | undefined {
  const pull = deliveredPull.safeParse(payload).data?.pull_request;
  return pull && { seen: { title: pull.title, state: pull.merged_at ? "merged" : pull.state, at: pull.updated_at } };
}

/** Tells the dashboard what one job has read anyway. It asks GitHub nothing, and its failure fails no job. */
export class PullNotes {
  private session: PullSession | undefined;
  /** As read after an audit or a loop, which is later than the session read it. */
  private latest: Pull | undefined;
  private readonly startedAt = readingTime();

  constructor(
    private readonly services: Pick<Services, "database" | "warn">,
    private readonly source: RunSource,
    private readonly ref: PullRef,
  ) {}

  /** A job on a set opens the other members too. */
  opened(session: PullSession): void {
    if (pullKey(session.conversation.ref) === pullKey(this.ref)) this.session = session;
  }

  /** With no report, the last review speaks, without what people have dismissed since. */
  async audited({ pull, pullState }: Conversation, report?: Report): Promise<void> {
    const { last } = pullState;
    this.latest = pull;
    if (report) return this.note(pull, reportNews(report), report.lastCommit);
    if (!last) return;
    const { blockOn } = this.session?.jobContext.config ?? combineLayers();
    const findings = pullState.open();
    const verdict = last.partial ? last.verdict : verdictOf(findings, blockOn, last.isComplete);
    const news = auditNews({ verdict, findings, blockOn });
    // A review of an older commit does not make up for a job that failed on this one.
    await this.note(pull, last.sha === pull.headRefOid ? news : { ...news, failed: undefined }, last.sha);
  }

  /** `failure` is why the head has no audit. Null says that the head needs none. */
  async ended(failure?: string | null): Promise<void> {
    await this.note(this.latest ?? this.session?.conversation.pull, { failed: failure });
    await this.noteMerge().catch(this.services.warn);
  }

  /** Undefined if the job did not get as far as reading the pull request's configuration. */
  get isHeadAudited(): boolean | undefined {
    return this.session && this.session.conversation.pullState.last?.sha === this.session.subject.head;
  }

  /** The job that a closing starts has read the whole discussion. */
  private async noteMerge(): Promise<void> {
    if (!this.session) return;
    const { pull, pullState } = this.session.conversation;
    if (!pull.mergedAt || pullState.reviews.length === 0) return;
    const outcomes = pullOutcomes(pullState, this.session.jobContext.config.blockOn);
    await recordOutcomes(this.services.database, this.source, new Date(pull.mergedAt), outcomes);
  }

  private async note(pull: Pull | undefined, blockers: BlockerNews, head?: string): Promise<void> {
    if (!pull && blockers.failed === undefined) return;
    const news: PullNews = {
      seen: pull && { title: pull.title, state: STATES[pull.state], at: this.startedAt },
      blockers: { ...(pull && conflictNews(pull)), ...blockers },
      head,
    };
    const { database, warn } = this.services;
    await database.transaction((sql) => notePull(sql, this.source, news)).catch(warn);
  }
}

/** For a while after a push, GitHub does not know. */
function conflictNews({ mergeable, baseRefName }: Pull): BlockerNews {
  if (mergeable === "UNKNOWN") return {};
  return { conflict: mergeable === "CONFLICTING" ? `Conflicts with ${baseRefName}` : null };
}
