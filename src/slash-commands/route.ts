import { randomUUID } from "node:crypto";
import { z } from "zod";
import { inertLine } from "../core/report/inert.ts";
import { verdictParagraph } from "../core/report/markdown.ts";
import type { GitHub } from "../platform/github/client.ts";
import { isFailure } from "../platform/github/failure.ts";
import { mayWrite } from "../platform/github/permission.ts";
import { Conversation, WRITE_PULLS } from "../pull-request/conversation.ts";
import { type PullSession, withPull } from "../pull-request/session.ts";
import { BugteamError, explain } from "../util/errors.ts";
import type { CommandEvent, PullEvent } from "./events.ts";
import { ask, HELP, status, stop } from "./handlers/answers.ts";
import { defer, dismiss } from "./handlers/dismiss.ts";
import { learn } from "./handlers/learn.ts";
import { mergeSet } from "./handlers/sets/merge.ts";
import { runSet } from "./handlers/sets/run.ts";
import { undo } from "./handlers/undo.ts";
import { type Command, parseCommand, type Verb } from "./parse.ts";
import type { Adapter, CommandRequest, Outcome } from "./request.ts";
import { commandedJob, handleLink, handleTrigger } from "./start-job.ts";
import { handleMergeGroup } from "./triggers/merge-group.ts";

const HANDLERS: Partial<
  Record<Verb, (session: PullSession, request: CommandRequest, adapter: Adapter, event: CommandEvent) => Promise<void>>
> = {
  dismiss,
  defer,
  ask,
  learn,
  undo,
  set: runSet,
  merge: mergeSet,
  stop,
  status,
};
/** These must wait for one another on a pull request. */
const QUEUED: readonly Verb[] = ["run", "review", "fix", "undo", "set", "merge"];

/** Does what an event asks for. Every entry point comes through here. */
export function handleEvent(adapter: Adapter, event: PullEvent): Promise<Outcome> {
  if (event.kind === "link") return handleLink(adapter, event.ref);
  if (event.kind === "merge_group") return handleMergeGroup(adapter, event);
  return event.kind === "trigger" ? handleTrigger(adapter, event) : handleCommand(adapter, event);
}

async function handleCommand(adapter: Adapter, event: CommandEvent): Promise<Outcome> {
  const { github, runtime } = adapter;
  const { ref, author, comment } = event;
  const [conversation] = await Promise.all([Conversation.open(github, ref), react(github, event)]);
  const key = `command ${comment?.id ?? randomUUID()}`;
  if (conversation.pullState.hasSaid(key)) return { reports: [], message: "This command was already answered." };
  const thread = conversation.pull.threads.find(({ comments }) => comments[0]?.fullDatabaseId === comment?.threadRoot);
  let message: string | undefined;
  const answer: CommandRequest["answer"] = (text, decisions) => {
    message = text;
    return conversation.say(thread, text, { key, decisions });
  };

  let command: Command | undefined;
  try {
    command = parseCommand(event.typed);
    const request = { command, author, thread, answer };
    const task = HANDLERS[command.verb];
    if (command.verb === "help") await answer(HELP);
    else if (!(await mayWrite(github, ref, author)))
      await answer(`Commands need write permission in this repository, which ${author} does not have.`);
    else if (adapter.isQuickOnly && QUEUED.includes(command.verb) && !command.isAbort)
      return { reports: [], isPending: true, verb: command.verb, message: "Accepted." };
    else if (task) {
      await withPull(runtime, conversation, adapter, (session) => task(session, request, adapter, event));
      return { reports: [], message, verb: command.verb };
    } else return await runJobs(adapter, conversation, request, event);
    return { reports: [], message };
  } catch (error) {
    if (adapter.isWorthRetrying?.(error)) throw error;
    message = runtime.masker.mask(explain(error));
    await conversation.say(thread, inertLine(message), { key });
    return { reports: [], message, failed: command !== undefined };
  }
}

/** The review and the status comment are the answer, unless the asker would have to go looking for them. */
async function runJobs(
  adapter: Adapter,
  conversation: Conversation,
  request: CommandRequest,
  event: CommandEvent,
): Promise<Outcome> {
  const { ref } = conversation;
  const others = request.command.pulls.filter((number) => number !== ref.number);
  const loopBefore = conversation.pullState.last?.loop;
  const outcome = await commandedJob(adapter, conversation, request, event);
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
      const { reports, message } = await commandedJob(
        adapter,
        await Conversation.open(adapter.github, { ...ref, number }),
        { ...request, thread: undefined },
        event,
      );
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

/** A courtesy, and so never a reason to fail. GitHub keeps one reaction however often it is sent. */
async function react(github: GitHub, { ref: { owner, repo }, comment }: CommandEvent): Promise<void> {
  if (!comment) return;
  const reaction = { owner, repo, comment_id: comment.id, content: "eyes" as const };
  await github
    .rest({ to: "react", needs: WRITE_PULLS }, z.unknown(), ({ reactions }) =>
      comment.threadRoot
        ? reactions.createForPullRequestReviewComment(reaction)
        : reactions.createForIssueComment(reaction),
    )
    .catch((error: unknown) => {
      if (!isFailure(error)) throw error;
    });
}
