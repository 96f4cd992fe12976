import { abortMerge } from "../../../multi-repo/merge/call-off.ts";
import { SetMerge } from "../../../multi-repo/merge/merge.ts";
import { isOpen } from "../../../multi-repo/sets/set.ts";
import type { PullSession } from "../../../pull-request/session.ts";
import { paragraphs } from "../../../util/markdown.ts";
import type { CommandEvent } from "../../events.ts";
import type { Door, Order } from "../../request.ts";
import { requireReach, stillToDo } from "./reach.ts";
import { table } from "./table.ts";

/** `/bugteam merge`. */
export async function mergeSet(
  session: PullSession,
  order: Order,
  door: Door,
  { comment }: CommandEvent,
): Promise<void> {
  const set = await session.findSet();
  const { isAbort, isDryRun } = order.command;
  await requireReach(door, session, isAbort ? { ...set, cycle: undefined } : set, stillToDo(set), order.author);
  if (isAbort) {
    await abortMerge(door.github, set);
    if (!isOpen(set.origin)) await order.answer("The merge was aborted.");
    return;
  }
  const merge = new SetMerge(door, set, set.origin, comment);
  const plan = await merge.plan();
  if (plan.some(({ state }) => state === "blocked"))
    return order.answer(paragraphs("Nothing more is merged until every member is ready.", table(set, plan)));
  if (isDryRun) return order.answer(paragraphs("This would merge, in this order:", table(set, plan)));

  await session.conversation.say(order.thread, paragraphs("Merging in this order:", table(set, plan)), {
    key: `plan ${comment?.id}`,
  });
  door.onWaiting?.();
  const lines = await merge.run();
  await door.onSet?.(set);
  if (door.isWorthRetrying?.(door.host.signal.reason)) door.host.signal.throwIfAborted();
  const isWhole = lines.every(({ state }) => state === "merged");
  await order.answer(
    paragraphs(
      isWhole ? "The set has merged." : "The set has not merged in full. `/bugteam merge` carries on from here.",
      table(set, lines),
    ),
  );
}
