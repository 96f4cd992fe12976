import { isFromConsumerTests } from "../../../core/findings/origins.ts";
import { verdictReason } from "../../../core/report/summary.ts";
import type { SetSession } from "../../../multi-repo/sets/session.ts";
import { withPullInSet } from "../../../multi-repo/sets/session.ts";
import { isOpen, labelOf, type SetMember, stateOf } from "../../../multi-repo/sets/set.ts";
import { Conversation } from "../../../pull-request/conversation.ts";
import { awaitsConsumers } from "../../../review/checks/contract-findings.ts";
import { BugteamError, explain } from "../../../util/errors.ts";
import { afterNeeds, reachable } from "../../../util/graph.ts";
import type { Adapter } from "../../adapter.ts";
import type { CommandRequest } from "../../request.ts";
import { startCommandedJob } from "../run.ts";
import { requireReach, stillToDo } from "./reach.ts";
import { type Line, table } from "./table.ts";

interface Result extends Omit<Line, "member"> {
  /** Only its consumers stand in its way, and their own loops may mend that. */
  isWaiting?: boolean;
  /** An audit alone cannot tell whether they have. */
  needsRun?: boolean;
  /** The head after its loop. Absent if the loop ended in an error. */
  head?: string;
}

/** `/bugteam set`: each member's loop, after those that it depends on. */
export async function runSet(session: SetSession, request: CommandRequest): Promise<void> {
  const { adapter, event } = request;
  const set = await session.findSet();
  await requireReach(adapter, session, set, stillToDo(set), request.author);
  adapter.onWaiting?.();

  const runMember = async (member: SetMember, verb: "run" | "review", isAgain = false): Promise<Result> => {
    try {
      adapter.runtime.signal.throwIfAborted();
      const own = {
        kind: "command",
        ref: member.ref,
        author: request.author,
        since: event.comment?.createdAt,
      } as const;
      const typed = { line: verb === "run" ? event.typed.line.replace(/^\S+/, "run") : verb, below: "" };
      const command = { ...request.command, verb, ...(verb === "review" && { flags: {} }) };
      if (adapter.delegate)
        await adapter.delegate(
          { ...own, typed },
          member.facts?.repository.databaseId ?? 0,
          isAgain ? "again" : undefined,
        );
      else {
        const { reports } = await startCommandedJob({
          ...request,
          command,
          conversation: await Conversation.open(adapter.github, member.ref),
          event: { ...own, typed },
          thread: undefined,
        });
        for (const { failed, reason = "" } of reports) if (failed) throw new BugteamError(reason, "");
      }
      return await resultOf(adapter, member);
    } catch (error) {
      if (adapter.isWorthRetrying?.(error)) throw error;
      return { state: "failed", detail: adapter.runtime.masker.mask(explain(error)) };
    }
  };
  const results = await afterNeeds<SetMember, Result>(
    set.members,
    ({ needs }) => needs,
    async (member, before) => {
      if (!isOpen(member))
        return { state: stateOf(member) === "merged" ? "success" : "skipped", detail: `it is ${stateOf(member)}` };
      const [obstacle] = before.find(([, { state, isWaiting }]) => state !== "success" && !isWaiting) ?? [];
      return obstacle
        ? { state: "skipped", detail: `it depends on ${labelOf(obstacle, set.origin)}` }
        : runMember(member, "run");
    },
  );
  for (const [member, { isWaiting, needsRun }] of results) {
    const changed = isWaiting ? changedAfter(member, results) : [];
    if (changed.length === 0) continue;
    const names = changed.map((other) => labelOf(other, set.origin)).join(" and ");
    const label = labelOf(member, set.origin);
    adapter.runtime.log(`Checking ${label} again, because it broke a consumer and ${names} may have changed since.`);
    results.set(member, await runMember(member, needsRun ? "run" : "review", true));
  }
  await request.answer(
    table(
      set,
      [...results].map(([member, result]) => ({ member, ...result })),
    ),
  );
}

/** The members that may have got commits which `member`'s loop has not seen. */
function changedAfter(member: SetMember, results: ReadonlyMap<SetMember, Result>): SetMember[] {
  const earlier = new Set([member, ...reachable(member, ({ needs }) => needs)]);
  return [...results]
    .filter(([other, { state }]) => !earlier.has(other) && isOpen(other) && state !== "skipped")
    .filter(([other, { head }]) => !head || head !== other.facts?.headRefOid)
    .map(([other]) => other);
}

/** Read from the pull request, since the loop may have run elsewhere. */
async function resultOf(adapter: Adapter, { ref }: SetMember): Promise<Result> {
  const conversation = await Conversation.open(adapter.github, ref);
  return withPullInSet(adapter.runtime, conversation, adapter, async ({ subject, mergeBase, jobContext }) => {
    const { blockOn } = jobContext.config;
    const standing = conversation.pullState.standingAt({ head: subject.head, mergeBase }, blockOn);
    if (!standing) return { state: "failed", detail: "its head was not audited; see its status comment" };
    const detail = verdictReason(standing.verdict, standing.findings, blockOn);
    if (standing.verdict === "ready") return { state: "success", detail, head: subject.head };
    return {
      state: "failed",
      detail,
      head: subject.head,
      isWaiting: awaitsConsumers(standing.findings, blockOn),
      needsRun: standing.findings.some(isFromConsumerTests),
    };
  });
}
