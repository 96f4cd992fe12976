import type { Finding, Severity } from "../core/findings/finding.ts";
import type { Decision } from "../core/findings/lifecycle.ts";
import { type Verdict, verdictOf } from "../core/findings/verdict.ts";
import type { Pull, Thread, Written } from "../platform/github/read-pull.ts";
import type { Remark } from "../review/intent.ts";
import { endsInMarker, type Marker, type MarkerKind, readMarker } from "./markers.ts";

/** A finding that a person has dismissed, deferred, or resolved by hand. */
export interface Dismissal {
  finding: Finding;
  by: string;
  reason: string;
  /** The issue that it was deferred to. */
  issue?: number;
}

export interface Revision {
  head: string;
  mergeBase: string;
}

const isBot = (login: string): boolean => login.endsWith("[bot]");

/** What Bugteam has already said on a pull request. Markers count only in texts that it wrote itself. */
export class PullState {
  /** Oldest first. */
  readonly reviews: Marker<"review">[];
  /** Every finding there has been, as it was last reported, by fingerprint. */
  readonly findings: ReadonlyMap<string, Finding>;
  /** By fingerprint. */
  readonly threads = new Map<string, Thread>();
  readonly status: { comment: Written; state: Marker<"status"> } | undefined;
  /** On the pull request and in its threads, by anybody. */
  readonly comments: Written[];
  private readonly said: Marker<"once">[];

  constructor(
    readonly pull: Pull,
    /** The logins, besides the present token's, under which Bugteam writes. */
    private readonly identities: readonly string[],
  ) {
    const submitted = pull.reviews.filter(({ state }) => state !== "PENDING");
    this.reviews = this.markersIn("review", [...submitted, ...pull.comments]).sort((a, b) => a.loop - b.loop);
    this.findings = new Map(
      this.reviews.flatMap(({ findings }) => findings).map((found) => [found.fingerprint, found]),
    );
    this.comments = [...pull.comments, ...pull.threads.flatMap(({ comments }) => comments)];
    this.said = this.markersIn("once", this.comments);
    for (const thread of pull.threads) {
      const finding = this.markerIn("finding", thread.comments[0]);
      if (finding) this.threads.set(finding.fingerprint, thread);
    }
    this.status = pull.comments
      .flatMap((comment) => this.markersIn("status", [comment]).map((state) => ({ comment, state })))
      .at(-1);
  }

  /** Another reading of the pull request, with the same logins trusted. */
  withPull(pull: Pull): PullState {
    return new PullState(pull, this.identities);
  }

  /** The last review, at the commit that its verdict was last carried to. */
  get last(): Marker<"review"> | undefined {
    const [last, carried] = [this.reviews.at(-1), this.status?.state.carried];
    return last && carried?.loop === last.loop ? { ...last, ...carried } : last;
  }

  /** The last review, if it speaks of this change. A verdict belongs to a head and a merge base. */
  reviewOf({ head, mergeBase }: Revision): Marker<"review"> | undefined {
    const { last } = this;
    return last?.sha === head && last.mergeBase === mergeBase ? last : undefined;
  }

  isOwnLogin(login: string): boolean {
    const texts = [...this.pull.reviews, ...this.pull.comments];
    const logins = [...this.identities, ...texts.flatMap((text) => (text.viewerDidAuthor ? [text.author] : []))];
    return logins.some((own) => own.toLowerCase() === login.toLowerCase());
  }

  markerIn<Kind extends MarkerKind>(kind: Kind, text: Written | undefined): Marker<Kind> | undefined {
    const isOwn =
      text?.viewerDidAuthor || this.identities.some((own) => own.toLowerCase() === text?.author.toLowerCase());
    return text && isOwn ? readMarker(kind, text.body) : undefined;
  }

  private markersIn<Kind extends MarkerKind>(kind: Kind, texts: readonly Written[]): Marker<Kind>[] {
    return texts.flatMap((text) => this.markerIn(kind, text) ?? []);
  }

  hasSaid(key: string): boolean {
    return this.said.some((said) => said.key === key);
  }

  /** The commit that Bugteam last named as this finding's fix. */
  fixOf(fingerprint: string): string | undefined {
    const replies = this.markersIn("once", this.threads.get(fingerprint)?.comments ?? []);
    const withoutThread = this.status?.state.fixed?.findLast((fix) => fix.fingerprint === fingerprint);
    return replies.findLast(({ fixedIn }) => fixedIn)?.fixedIn ?? withoutThread?.commit;
  }

  /** Who resolved the finding's thread, if it was a person. */
  resolverOf(fingerprint: string): string | undefined {
    const thread = this.threads.get(fingerprint);
    const [login, opener = ""] = [thread?.resolvedBy?.login, thread?.comments[0]?.author];
    if (!thread?.isResolved || !login || isBot(login) || opener === `${login}[bot]`) return undefined;
    // With a person's token Bugteam resolves under their name, but only findings that an audit has closed.
    const wasOpen =
      this.last?.dismissed.includes(fingerprint) ||
      this.last?.findings.some((open) => open.fingerprint === fingerprint);
    return wasOpen || (login !== opener && !this.isOwnLogin(login)) ? login : undefined;
  }

  /** By fingerprint. */
  dismissals(): Map<string, Dismissal> {
    const dismissals = new Map<string, Dismissal>();
    for (const [fingerprint, finding] of this.findings) {
      const by = this.resolverOf(fingerprint);
      // GitHub lets an author resolve threads without any permission, which must not turn a required check green.
      if (by && !(this.pull.isCrossRepository && by === this.pull.author))
        dismissals.set(fingerprint, { finding, by, reason: "" });
    }
    for (const { fingerprint, ...decision } of this.said.flatMap(({ decisions }) => decisions ?? [])) {
      const finding = this.findings.get(fingerprint);
      if (finding) dismissals.set(fingerprint, { finding, ...dismissals.get(fingerprint), ...decision });
    }
    return dismissals;
  }

  decisions(): Decision[] {
    return [...this.dismissals()].map(([fingerprint, { finding, by, reason, issue }]) => ({
      finding,
      as: issue ? "deferred" : "dismissed",
      reason: `${by}${issue ? ` deferred it to #${issue}.` : ` dismissed it${reason ? `: ${reason}` : "."}`}`,
      isNew: this.last?.findings.some((open) => open.fingerprint === fingerprint) ?? false,
    }));
  }

  /** The last review's findings that nobody has dismissed. */
  open(): Finding[] {
    const dismissals = this.dismissals();
    return (this.last?.findings ?? []).filter(({ fingerprint }) => !dismissals.has(fingerprint));
  }

  /** The last review's verdict, with what people have dismissed since taken out. Undefined for another change. */
  standingAt(
    revision: Revision,
    blockOn: Severity,
  ): { verdict: Verdict; findings: Finding[]; checksOnly: boolean } | undefined {
    const last = this.reviewOf(revision);
    if (!last) return undefined;
    const findings = this.open();
    return { ...last, findings, verdict: last.partial ? last.verdict : verdictOf(findings, blockOn, last.isComplete) };
  }

  /** What people, and not bots, have said in reviews. */
  remarks(): Remark[] {
    const isRemark = ({ author, body }: Written): boolean =>
      !isBot(author) && body.trim() !== "" && !endsInMarker(body) && !/^\s*\/bugteam\b/i.test(body);
    const inThreads = this.pull.threads
      .filter(({ comments }) => !this.markerIn("finding", comments[0]))
      .flatMap(({ comments, path, line, isResolved }) => {
        const place = line ? `${path}:${line}` : path;
        return comments.filter(isRemark).map(({ author, body }) => ({ author, body, place, isResolved }));
      });
    const submitted = this.pull.reviews.filter((review) => review.state !== "PENDING" && isRemark(review));
    return [...submitted.map(({ author, body }) => ({ author, body })), ...inThreads];
  }
}
