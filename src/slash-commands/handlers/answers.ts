import { z } from "zod";
import { inertMarkdown } from "../../core/report/inert.ts";
import { verdictParagraph } from "../../core/report/markdown.ts";
import { findingInBrief } from "../../pull-request/finding-text.ts";
import type { PullSession } from "../../pull-request/session.ts";
import { askAbout } from "../../review/assistant.ts";
import { prompt } from "../../util/assets.ts";
import { BugteamError } from "../../util/errors.ts";
import { asData } from "../../util/fence.ts";
import { paragraphs } from "../../util/markdown.ts";
import { clip, count, shortSha } from "../../util/phrases.ts";
import type { CommandRequest } from "../request.ts";

export async function ask({ jobContext, subject, conversation }: PullSession, request: CommandRequest): Promise<void> {
  const { command, thread } = request;
  if (!command.text) throw new BugteamError("What is the question?", "Write `/bugteam ask TEXT`.");
  const said = thread
    ? [
        `On ${thread.path}:${thread.line ?? "an older line"}`,
        ...thread.comments.map(({ author, body }) => `${author}: ${clip(body.replace(/<!--.*-->/g, ""), 3000)}`),
      ]
    : conversation.pullState.open().map((finding) => `${findingInBrief(finding)}. ${finding.why_it_matters}`);
  const instructions = prompt("context/question", {
    thread: asData(clip(said.join("\n\n"), 20_000)),
    question: asData(clip(command.text, 8000)),
  });
  const task = {
    role: "answerer",
    submit: "submit_answer",
    shape: z.object({ answer: z.string().min(1) }),
    instructions,
  };
  const outcome = await askAbout(jobContext, await subject.changeAt(subject.head), subject, task);
  if (!outcome)
    throw request.adapter.modelProblem ?? new BugteamError("I need a model to answer.", "Set BUGTEAM_MODEL.");
  if (!outcome.ok) throw new BugteamError(`I could not answer: ${outcome.reason}`, "");
  await request.answer(inertMarkdown(clip(outcome.answer.answer, 20_000)));
}

export function status(
  { conversation: { pullState }, subject, mergeBase, jobContext }: PullSession,
  request: CommandRequest,
): Promise<void> {
  const { last, status } = pullState;
  const { blockOn } = jobContext.config;
  const open = pullState.open();
  const running = status?.state.running;
  const dismissed = pullState.dismissals().size;
  return request.answer(
    paragraphs(
      running && `A job has been [working](${status.comment.url}) since ${running.since}.`,
      last
        ? `Loop ${last.loop} audited ${shortSha(last.sha)}. ${verdictParagraph(pullState.standingAt({ head: last.sha, mergeBase: last.mergeBase }, blockOn)?.verdict ?? last.verdict, open, blockOn)}`
        : "This pull request has not been audited yet.",
      last &&
        !pullState.reviewOf({ head: subject.head, mergeBase }) &&
        `The head, ${shortSha(subject.head)}, has not been audited${last.sha === subject.head ? " against its new base" : ""}.`,
      open
        .slice(0, 50)
        .map((finding) => findingInBrief(finding, pullState.threads.get(finding.fingerprint)?.comments[0]?.url))
        .join("\n"),
      dismissed > 0 && `Dismissed or deferred: ${count(dismissed, "finding")}.`,
    ),
  );
}

/** The running job sees the command by itself. */
export function stop({ conversation: { pullState } }: PullSession, request: CommandRequest): Promise<void> {
  return request.answer(
    pullState.status?.state.running
      ? "Stopping. Nothing more is pushed; what has been pushed stays, and `/bugteam undo` reverts it."
      : "No audit or loop is running. One that is still waiting is called off, and so is a merge.",
  );
}
