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
import type { Door, Order, Outcome } from "./request.ts";
import { commandedJob, handleLink, handleTrigger } from "./start-job.ts";
import { handleMergeGroup } from "./triggers/merge-group.ts";

const ERRANDS: Partial<
  Record<Verb, (session: PullSession, order: Order, door: Door, event: CommandEvent) => Promise<void>>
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

/** Does what an event asks for. Every door comes through here. */
export function handleEvent(door: Door, event: PullEvent): Promise<Outcome> {
  if (event.kind === "link") return handleLink(door, event.ref);
  if (event.kind === "merge_group") return handleMergeGroup(door, event);
  return event.kind === "trigger" ? handleTrigger(door, event) : handleCommand(door, event);
}

async function handleCommand(door: Door, event: CommandEvent): Promise<Outcome> {
  const { github, host } = door;
  const { ref, author, comment } = event;
  const [conversation] = await Promise.all([Conversation.open(github, ref), react(github, event)]);
  const key = `command ${comment?.id ?? randomUUID()}`;
  if (conversation.ledger.hasSaid(key)) return { reports: [], message: "This command was already answered." };
  const thread = conversation.pull.threads.find(({ comments }) => comments[0]?.fullDatabaseId === comment?.threadRoot);
  let message: string | undefined;
  const answer: Order["answer"] = (text, decisions) => {
    message = text;
    return conversation.say(thread, text, { key, decisions });
  };

  let command: Command | undefined;
  try {
    command = parseCommand(event.typed);
    const order = { command, author, thread, answer };
    const errand = ERRANDS[command.verb];
    if (command.verb === "help") await answer(HELP);
    else if (!(await mayWrite(github, ref, author)))
      await answer(`Commands need write permission in this repository, which ${author} does not have.`);
    else if (door.isQuickOnly && QUEUED.includes(command.verb) && !command.isAbort)
      return { reports: [], isPending: true, verb: command.verb, message: "Accepted." };
    else if (errand) {
      await withPull(host, conversation, door, (session) => errand(session, order, door, event));
      return { reports: [], message, verb: command.verb };
    } else return await runJobs(door, conversation, order, event);
    return { reports: [], message };
  } catch (error) {
    if (door.isWorthRetrying?.(error)) throw error;
    message = host.masker.mask(explain(error));
    await conversation.say(thread, inertLine(message), { key });
    return { reports: [], message, failed: command !== undefined };
  }
}

/** The review and the status comment are the answer, unless the asker would have to go looking for them. */
async function runJobs(door: Door, conversation: Conversation, order: Order, event: CommandEvent): Promise<Outcome> {
  const { ref } = conversation;
  const others = order.command.pulls.filter((number) => number !== ref.number);
  const loopBefore = conversation.ledger.last?.loop;
  const outcome = await commandedJob(door, conversation, order, event);
  const lines = outcome.reports.map((report) => {
    const isRepeat = report.loops.length === 1 && report.loops[0]?.loop === loopBefore && report.usage.calls === 0;
    const lead = isRepeat ? `This head was already audited in loop ${loopBefore}, so this cost nothing. ` : "";
    return { isNews: isRepeat, text: lead + verdictParagraph(report.verdict, report.findings, report.blockOn) };
  });
  for (const number of others) {
    try {
      door.host.signal.throwIfAborted();
      if (outcome.reports.some(({ exit }) => exit === "cancelled"))
        throw new BugteamError("Not begun, as the run was stopped.", "");
      const { reports, message } = await commandedJob(
        door,
        await Conversation.open(door.github, { ...ref, number }),
        { ...order, thread: undefined },
        event,
      );
      outcome.reports.push(...reports);
      const [verdict = message ?? "Started."] = reports.map((report) =>
        verdictParagraph(report.verdict, report.findings, report.blockOn),
      );
      lines.push({ isNews: true, text: `#${number}: ${verdict}` });
    } catch (error) {
      outcome.failed = true;
      lines.push({ isNews: true, text: `#${number}: ${inertLine(door.host.masker.mask(explain(error)))}` });
    }
  }
  if (lines.length === 0 && order.thread && !outcome.message) lines.push({ isNews: true, text: "Started." });
  if (lines.some(({ isNews }) => isNews || order.thread))
    await order.answer(lines.map(({ text }) => text).join("\n\n"));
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
