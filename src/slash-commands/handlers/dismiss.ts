import { z } from "zod";
import { type Finding, placeOf } from "../../core/findings/finding.ts";
import { verdictOf } from "../../core/findings/verdict.ts";
import { inertLine, inertReferences, inertText } from "../../core/report/inert.ts";
import { verdictParagraph } from "../../core/report/markdown.ts";
import { isFailure } from "../../platform/github/failure.ts";
import { pullName } from "../../platform/github/pull-ref.ts";
import { repeat } from "../../platform/github/repeat.ts";
import type { Conversation } from "../../pull-request/conversation.ts";
import { findingInFull } from "../../pull-request/finding-text.ts";
import { type Marker, marker, readMarker } from "../../pull-request/markers.ts";
import type { PullSession } from "../../pull-request/session.ts";
import { StatusComment } from "../../pull-request/status-comment.ts";
import { checkFor, withVerdict } from "../../pull-request/status-text.ts";
import { setResolved } from "../../pull-request/threads.ts";
import { VerdictCheck } from "../../pull-request/verdict-check.ts";
import { BugteamError, explain } from "../../util/errors.ts";
import { paragraphs } from "../../util/markdown.ts";
import { clip, oneLine } from "../../util/phrases.ts";
import { type CommandRequest, findingsOf } from "../request.ts";

type Decisions = NonNullable<Marker<"once">["decisions"]>;

export async function dismiss(session: PullSession, request: CommandRequest): Promise<void> {
  const findings = findingsOf(session, request);
  const reason = clip(oneLine(session.jobContext.masker.mask(request.command.text)), 500);
  if (!findings || !reason) {
    const missing = findings ? "A dismissal needs a reason." : "Which finding?";
    throw new BugteamError(
      missing,
      "Write `/bugteam dismiss ID REASON`; in a finding's thread the id may be left out.",
    );
  }
  const decisions = findings.map(({ fingerprint }) => ({ fingerprint, by: request.author, reason }));
  const ids = findings.map(({ id }) => id).join(", ");
  await record(session, request, `Dismissed ${ids}, not to be raised again: ${inertLine(reason)}`, decisions);
}

export async function defer(session: PullSession, request: CommandRequest): Promise<void> {
  const { conversation } = session;
  const deferred = [...conversation.pullState.dismissals().values()].flatMap(({ issue, finding }) =>
    issue ? [finding] : [],
  );
  const findings = findingsOf(session, request) ?? [...deferred, ...conversation.pullState.open()];
  if (findings.length === 0) throw new BugteamError("There is no open finding to defer.", "");
  if (!conversation.pull.hasIssues)
    throw new BugteamError(
      "Nothing was deferred: this repository has issues switched off.",
      "Switch them on, or dismiss the findings.",
    );

  const filed = await filedIssues(conversation);
  const decisions: Decisions = [];
  const lines: string[] = [];
  for (const finding of findings) {
    const { id, fingerprint } = finding;
    try {
      const known =
        conversation.pullState.dismissals().get(fingerprint)?.issue ?? filed.get(keyOf(conversation, finding));
      const issue = known ?? (await fileIssue(conversation, finding));
      decisions.push({ fingerprint, by: request.author, reason: "", issue });
      lines.push(`- ${id}: ${known ? "already deferred" : "deferred"} to #${issue}`);
    } catch (error) {
      if (!isFailure(error)) throw error;
      lines.push(`- ${id} and any after it stay open. ${inertLine(explain(error))}`);
      break;
    }
  }
  await record(session, request, lines.join("\n"), decisions);
}

/** The answer holds the decisions. Threads and the check follow it, and the next audit makes up for any that fail. */
async function record(
  { conversation, jobContext, subject, mergeBase, hasButtons }: PullSession,
  request: CommandRequest,
  text: string,
  decisions: Decisions,
): Promise<void> {
  const { pullState, github, ref } = conversation;
  const problems: string[] = [];
  const note = (error: unknown): void => {
    if (!isFailure(error)) throw error;
    problems.push(inertLine(explain(error)));
  };
  const threads = decisions.flatMap(({ fingerprint }) => pullState.threads.get(fingerprint) ?? []);
  await setResolved(conversation, threads, true).catch(note);
  const last = pullState.reviewOf({ head: subject.head, mergeBase });
  if (last && !last.partial && decisions.length > 0) {
    const { blockOn } = jobContext.config;
    const findings = pullState
      .open()
      .filter((open) => !decisions.some(({ fingerprint }) => fingerprint === open.fingerprint));
    const standing = { ...last, findings, verdict: verdictOf(findings, blockOn, last.isComplete) };
    await new VerdictCheck(github, ref).revise(last.sha, checkFor(standing, blockOn, hasButtons)).catch(note);
    if (pullState.status && !pullState.status.state.running) {
      const text = withVerdict(pullState.status.comment.body, verdictParagraph(standing.verdict, findings, blockOn));
      await new StatusComment(conversation).show(text).catch(note);
    }
  }
  await request.answer(paragraphs(text, ...problems), decisions);
}

const keyOf = ({ ref }: Conversation, { fingerprint }: Finding): string => `defer ${ref.number} ${fingerprint}`;

const issue = z.object({
  number: z.int(),
  body: z.string().nullish(),
  user: z.object({ login: z.string() }).nullable(),
});

/** The issues that Bugteam has filed since its first review here, by their markers' keys. */
async function filedIssues({ github, repo, pullState, pull }: Conversation): Promise<Map<string, number>> {
  const since = [...pull.reviews, ...pull.comments].map(({ createdAt }) => createdAt).sort()[0];
  const filed = new Map<string, number>();
  for (let page = 1; ; page++) {
    const issues = await github.rest({ to: "list issues", needs: "issues: write" }, z.array(issue), (api) =>
      api.issues.listForRepo({ ...repo, state: "all", since, per_page: 100, page }),
    );
    for (const { number, body, user } of issues) {
      const key = pullState.isOwnLogin(user?.login ?? "") && readMarker("once", body ?? "")?.key;
      if (key) filed.set(key, number);
    }
    if (issues.length < 100) return filed;
  }
}

function fileIssue(conversation: Conversation, finding: Finding): Promise<number> {
  const { github, repo, ref } = conversation;
  const key = keyOf(conversation, finding);
  const title = clip(inertReferences(inertText(`${finding.title} (${placeOf(finding)})`)), 250);
  const body = paragraphs(`Deferred from ${pullName(ref)}.`, findingInFull(finding), marker("once", { key }));
  const write = () =>
    github.rest({ to: "file an issue", needs: "issues: write" }, issue, (api) =>
      api.issues.create({ ...repo, title, body }),
    );
  return repeat(
    async () => (await write()).number,
    async () => (await filedIssues(conversation)).get(key),
  );
}
