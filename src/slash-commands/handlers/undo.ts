import { warningBlock } from "../../core/report/markdown.ts";
import { undoCommit } from "../../loop/undo.ts";
import type { SetSession } from "../../multi-repo/sets/session.ts";
import { isFailure } from "../../platform/github/failure.ts";
import { usesJobToken } from "../../platform/github/viewer.ts";
import { requireOpen } from "../../pull-request/jobs.ts";
import { StatusComment } from "../../pull-request/status-comment.ts";
import { JOB_TOKEN_NOTE, unfinishedCheck } from "../../pull-request/status-text.ts";
import { setResolved } from "../../pull-request/threads.ts";
import { VerdictCheck } from "../../pull-request/verdict-check.ts";
import { BugteamError } from "../../util/errors.ts";
import { paragraphs } from "../../util/markdown.ts";
import { shortSha } from "../../util/phrases.ts";
import type { CommandRequest } from "../request.ts";
import { revertSet } from "./sets/revert.ts";

export async function undo(session: SetSession, request: CommandRequest): Promise<void> {
  if (session.conversation.pull.state === "MERGED") return revertSet(session, request);
  if (request.command.repos.length > 0)
    throw new BugteamError(
      "Repositories can be named only on a pull request that has merged.",
      "Write `/bugteam undo`.",
    );
  const { conversation, subject, branch, mergeBase, hasButtons } = session;
  const { pullState, github, ref } = conversation;
  requireOpen(session);
  if (conversation.pull.isCrossRepository)
    throw new BugteamError("A pull request from a fork is audit-only.", "Run `bugteam undo` in a checkout.");
  const { undone, ...draft } = await undoCommit(subject.repository, mergeBase, subject.head);
  const reverted = undone.map(shortSha).join(", ");
  // Named ahead, so that the push starts no run that would make the same fixes again.
  const push = { loop: 0, isUndo: true, parent: draft.parent, tree: draft.tree, fixes: [] };
  await new StatusComment(conversation).show(`### Bugteam was asked to undo ${reverted}`, { push });
  const outcome = await branch.append(draft);
  if ("overtakenBy" in outcome)
    throw new BugteamError("The branch moved meanwhile, so nothing was undone.", "Give the command again.");

  const warnings = warningBlock([...session.jobContext.warnings]);
  const advice = (await usesJobToken(github)) && JOB_TOKEN_NOTE;
  await request.answer(paragraphs(`Reverted ${reverted} in ${outcome.commit}.`, advice, warnings));
  const dismissals = pullState.dismissals();
  const unfixed = [...pullState.threads].filter(
    ([print]) => undone.includes(pullState.fixOf(print) ?? "") && !dismissals.has(print),
  );
  const tidying = [
    setResolved(
      conversation,
      unfixed.map(([, thread]) => thread),
      false,
    ),
    new VerdictCheck(github, ref).show(
      outcome.commit,
      unfinishedCheck("This commit takes fixes back.", false, hasButtons),
    ),
  ];
  // The next audit makes up for either.
  for (const result of await Promise.allSettled(tidying))
    if (result.status === "rejected" && !isFailure(result.reason)) throw result.reason;
}
