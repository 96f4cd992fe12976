import type { JobFlags } from "../../core/config/flags.ts";
import { inertLine } from "../../core/report/inert.ts";
import { verdictParagraph } from "../../core/report/markdown.ts";
import { Conversation } from "../../pull-request/conversation.ts";
import type { PullSession } from "../../pull-request/session.ts";
import { requireUnmoved } from "../../pull-request/unmoved.ts";
import { BugteamError, explain } from "../../util/errors.ts";
import type { Outcome } from "../adapter.ts";
import { type CommandRequest, findingsOf } from "../request.ts";
import { type JobDecision, startJob, withFlags } from "../start-job.ts";

/** The review and the status comment are the answer, unless the asker would have to go looking for them. */
export async function runJobs(request: CommandRequest): Promise<Outcome> {
  const { adapter, conversation } = request;
  const { ref } = conversation;
  const others = request.command.pulls.filter((number) => number !== ref.number);
  const loopBefore = conversation.pullState.last?.loop;
  const outcome = await startCommandedJob(request);
  const lines = outcome.reports.map((report) => {
    const isRepeat = report.loops.length === 1 && report.loops[0]?.loop === loopBefore && report.usage.calls === 0;
    const lead = isRepeat ? `This head was already audited in loop ${loopBefore}, so this cost nothing. ` : "";
    return { isNews: isRepeat, text: lead + verdictParagraph(report.verdict, report.findings, report.blockOn) };
  });
  for (const number of others) {
    try {
      adapter.runtime.signal.throwIfAborted();
      if (outcome.reports.some(({ exit }) => exit === "cancelled"))
        throw new BugteamError("Not begun, as the run was stopped.", "");
      const { reports, message } = await startCommandedJob({
        ...request,
        conversation: await Conversation.open(adapter.github, { ...ref, number }),
        thread: undefined,
      });
      outcome.reports.push(...reports);
      const [verdict = message ?? "Started."] = reports.map((report) =>
        verdictParagraph(report.verdict, report.findings, report.blockOn),
      );
      lines.push({ isNews: true, text: `#${number}: ${verdict}` });
    } catch (error) {
      outcome.failed = true;
      lines.push({ isNews: true, text: `#${number}: ${inertLine(adapter.runtime.masker.mask(explain(error)))}` });
    }
  }
  if (lines.length === 0 && request.thread && !outcome.message) lines.push({ isNews: true, text: "Started." });
  if (lines.some(({ isNews }) => isNews || request.thread))
    await request.answer(lines.map(({ text }) => text).join("\n\n"));
  return outcome;
}

/** `/bugteam`, `review`, `fix` and `pin`, on one of the pull requests that the command covers. */
export function startCommandedJob(request: CommandRequest): Promise<Outcome> {
  const { adapter, conversation, event } = request;
  const { comment, head, since = comment?.createdAt } = event;
  const { verb, flags, ids, isAll } = request.command;
  const mode = verb === "review" ? "audit" : "run";
  const isAboutSome =
    verb === "fix" &&
    !isAll &&
    (ids.length > 0 || conversation.pullState.markerIn("finding", request.thread?.comments[0]));
  const asked: JobFlags = { fix: verb === "fix" && !isAboutSome ? "all" : undefined, ...flags };
  const decide = async (session: PullSession): Promise<JobDecision> => {
    if (comment && conversation.pullState.status?.state.commands.includes(comment.id))
      return { skipped: "This command was already carried out." };
    if (since && mode === "run" && !conversation.pull.isCrossRepository) await requireUnmoved(session, since);
    if (head && head !== session.subject.head)
      throw new BugteamError("That button is on an older commit.", "Use the one on the latest.");
    const named = (isAboutSome && findingsOf(session, request)) || [];
    const manual = named.find(({ autofix_class }) => autofix_class === "manual" || autofix_class === "advisory");
    if (manual)
      throw new BugteamError(
        `${manual.id} is ${manual.autofix_class}: it has no fix to approve.`,
        "Fix, defer or dismiss it.",
      );
    return {
      mode,
      updatesPins: verb === "pin",
      command: comment?.id,
      flags: asked,
      since,
      approved: new Set(named.map(({ fingerprint }) => fingerprint)),
    };
  };
  return startJob(withFlags(adapter, asked), conversation, decide, since);
}
