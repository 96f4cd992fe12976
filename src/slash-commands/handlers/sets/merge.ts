import { abortMerge } from "../../../multi-repo/merge/call-off.ts";
import { SetMerge } from "../../../multi-repo/merge/merge.ts";
import type { SetSession } from "../../../multi-repo/sets/session.ts";
import { isOpen, type SetMember } from "../../../multi-repo/sets/set.ts";
import { paragraphs } from "../../../util/markdown.ts";
import type { CommandRequest } from "../../request.ts";
import { updatePinsHere } from "../../start-job.ts";
import { asksToStop } from "../../stop-request.ts";
import { requireReach, stillToDo } from "./reach.ts";
import { table } from "./table.ts";

/** `/bugteam merge`. */
export async function mergeSet(session: SetSession, request: CommandRequest): Promise<void> {
  const { adapter } = request;
  const { comment } = request.event;
  const set = await session.findSet();
  const { isAbort, isDryRun } = request.command;
  await requireReach(adapter, session, isAbort ? { ...set, cycle: undefined } : set, stillToDo(set), request.author);
  if (isAbort) {
    await abortMerge(adapter.github, set);
    if (!isOpen(set.origin)) await request.answer("The merge was aborted.");
    return;
  }
  const updatePins = ({ ref, facts }: SetMember, head: string, round: string): Promise<void> => {
    const event = { kind: "command", ref, author: request.author, typed: { line: "pin", below: "" }, head } as const;
    return adapter.delegate?.(event, facts?.repository.databaseId ?? 0, round) ?? updatePinsHere(adapter, ref);
  };
  const merge = new SetMerge({ ...adapter, asksToStop, updatePins }, set, set.origin, comment);
  const plan = await merge.plan();
  if (plan.some(({ state }) => state === "blocked"))
    return request.answer(paragraphs("Nothing more is merged until every member is ready.", table(set, plan)));
  if (isDryRun) return request.answer(paragraphs("This would merge, in this order:", table(set, plan)));

  await session.conversation.say(request.thread, paragraphs("Merging in this order:", table(set, plan)), {
    key: `plan ${comment?.id}`,
  });
  adapter.onWaiting?.();
  const lines = await merge.run();
  await adapter.onSet?.(set);
  if (adapter.isWorthRetrying?.(adapter.runtime.signal.reason)) adapter.runtime.signal.throwIfAborted();
  const isWhole = lines.every(({ state }) => state === "merged");
  await request.answer(
    paragraphs(
      isWhole ? "The set has merged." : "The set has not merged in full. `/bugteam merge` carries on from here.",
      table(set, lines),
    ),
  );
}
