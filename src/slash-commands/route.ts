import { randomUUID } from "node:crypto";
import { z } from "zod";
import { inertLine } from "../core/report/inert.ts";
import type { GitHub } from "../platform/github/client.ts";
import { isFailure } from "../platform/github/failure.ts";
import { mayWrite } from "../platform/github/permission.ts";
import { Conversation, WRITE_PULLS } from "../pull-request/conversation.ts";
import { explain } from "../util/errors.ts";
import type { Adapter, Outcome } from "./adapter.ts";
import type { Command } from "./command.ts";
import type { CommandEvent, PullEvent } from "./events.ts";
import { parseCommand } from "./parse.ts";
import type { CommandRequest } from "./request.ts";
import { COMMANDS } from "./table.ts";
import { handleMergeGroup } from "./triggers/merge-group.ts";
import { handleLink, handleTrigger } from "./triggers/pull-request.ts";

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
    const { permission, waitsFor, handle } = COMMANDS[command.verb];
    if (permission === "write" && !(await mayWrite(github, ref, author))) {
      await answer(`Commands need write permission in this repository, which ${author} does not have.`);
      return { reports: [], message };
    }
    const { verb, isAbort } = command;
    if (adapter.isQuickOnly && waitsFor !== "nothing" && !isAbort)
      return { reports: [], isPending: true, isForSet: waitsFor === "set", verb, message: "Accepted." };
    const outcome = await handle({ command, author, event, adapter, conversation, thread, answer });
    return outcome ?? { reports: [], message, verb };
  } catch (error) {
    if (adapter.isWorthRetrying?.(error)) throw error;
    message = runtime.masker.mask(explain(error));
    await conversation.say(thread, inertLine(message), { key });
    return { reports: [], message, failed: command !== undefined };
  }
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
