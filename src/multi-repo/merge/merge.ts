import { setTimeout as sleep } from "node:timers/promises";
import { isFailure } from "../../platform/github/failure.ts";
import { isInNativeStack, mergeStack, readStanding, requestMerge } from "../../platform/github/merging.ts";
import { readChecks } from "../../platform/github/read-checks.ts";
import { TRIES } from "../../platform/github/repeat.ts";
import { Conversation } from "../../pull-request/conversation.ts";
import { requireUnmoved } from "../../pull-request/unmoved.ts";
import { BugteamError, explain, type Stopped } from "../../util/errors.ts";
import { shortSha } from "../../util/phrases.ts";
import { type SetSession, withPullInSet } from "../sets/session.ts";
import { cycleText, isOpen, isVisible, labelOf, type PullSet, parentOf, type SetMember, stateOf } from "../sets/set.ts";
import { showCheck, syncSet } from "../sets/sync.ts";
import { bottomOf, chooseMethod, readRuleObstacles, readTargetRules } from "./base-rules.ts";
import { type Asked, CallOff } from "./call-off.ts";
import { mergeInOrder, type Progress } from "./merge-order.ts";
import { obstaclesOf, settledStanding } from "./readiness.ts";
import { differsInPinsOnly, pinText, type Staleness, stalenessOf } from "./stale-pins.ts";
import { type MergeAdapter, type Planned, requireHead, Turn } from "./turn.ts";
import { waitFor } from "./wait.ts";

export interface MergeLine {
  member: SetMember;
  state: "ready" | "blocked" | "merged" | "failed" | "skipped" | "closed";
  detail: string;
}

/** Merges a set. GitHub holds all its state, so after any interruption a new one carries on. */
export class SetMerge {
  private readonly planned = new Map<SetMember, Planned & { callOff: CallOff }>();
  private stopped: Stopped | undefined;

  /** `from` is the pull request that its words will be shown on. */
  constructor(
    private readonly adapter: MergeAdapter,
    private readonly set: PullSet,
    private readonly from?: SetMember,
    private readonly asked?: Asked,
  ) {}

  /** Checks every member, and pins each to its audited commit. Nothing is written. */
  async plan(): Promise<MergeLine[]> {
    const { members, cycle } = this.set;
    if (cycle) throw new BugteamError(cycleText(cycle, this.from), "Remove a Depends-On line.");
    const lines: MergeLine[] = [];
    for (const member of members) {
      const state = stateOf(member);
      const isNeeded = members.some((other) => isOpen(other) && other.needs.includes(member));
      if (state === "merged") lines.push({ member, state, detail: "" });
      else if (state === "unreadable") lines.push({ member, state: "blocked", detail: "Bugteam cannot read it" });
      else if (state === "closed")
        lines.push({ member, state: isNeeded ? "blocked" : "closed", detail: "it was closed without merging" });
      else
        lines.push(
          await this.check(member).catch((error: unknown) => {
            // The error can name or quote the repository, and only a line's detail is kept from a public one.
            if (!this.from || isVisible(member, this.from) || this.adapter.runtime.signal.aborted) throw error;
            return { member, state: "blocked", detail: explain(error) };
          }),
        );
    }
    return lines;
  }

  private async check(member: SetMember): Promise<MergeLine> {
    const { runtime, github } = this.adapter;
    const conversation = await Conversation.open(github, member.ref);
    return withPullInSet(runtime, conversation, this.adapter, async (session) => {
      const { subject, mergeBase, fetcher } = session;
      const sha = subject.head;
      const staleness = await stalenessOf(fetcher, this.set, member, { head: sha, mergeBase });
      const beforePins = await headBeforePins(session, member);
      // A consumer's checks fail until it has the release. They, and all that new pins reset, are waited for in its turn.
      const excused = [
        ...(Object.values(staleness).flat().length > 0 ? ["failed", "pending"] : []),
        ...(beforePins ? ["pending", "unaudited", "unapproved"] : []),
      ];
      const obstacles = (await obstaclesOf(session)).flatMap(({ kind, text }) => (excused.includes(kind) ? [] : text));
      obstacles.push(...(await readRuleObstacles(github, member, this.set.workspace?.config.mergeMethod)));
      if (conversation.pull.isCrossRepository)
        obstacles.push(...staleness.stale.map((one) => `Bugteam cannot push to a fork to update ${pinText(one)}`));
      else if (this.asked)
        await requireUnmoved(session, this.asked.createdAt).catch((error: unknown) => {
          if (isFailure(error)) throw error;
          obstacles.push(explain(error));
        });
      const pins = [...staleness.stale.map(pinText), ...staleness.unread];
      await this.adapter.onPins?.(member, sha, pins);
      const later = pins.map((pin) => `later, ${pin} needs its provider's release`);
      if (obstacles.length > 0) return { member, state: "blocked", detail: [...obstacles, ...later].join("; ") };
      const callOff = new CallOff(conversation, this.asked, this.adapter.asksToStop);
      this.planned.set(member, { sha, beforePins, conversation, callOff, requireGoOn: () => this.requireGoOn(member) });
      return { member, state: "ready", detail: this.stepsFor(member, sha, staleness) };
    });
  }

  private stepsFor(member: SetMember, sha: string, { stale, doubtful, unread }: Staleness): string {
    const bottom = bottomOf(member);
    const release = this.set.workspace?.at(member.ref)?.afterMerge;
    const updates = stale.map((one) => `${pinText(one)}${one.harm ? `, as ${one.harm}` : ""}`);
    const steps = [
      `at ${shortSha(sha)} into ${bottom.facts?.baseRefName}`,
      bottom !== member && `once moved off ${member.facts?.baseRefName}`,
      updates.length > 0 && `after updating ${updates.join(", and ")}`,
      doubtful.length > 0 && `if its gate passes with ${doubtful.map(pinText).join(", and ")}, or else after a release`,
      unread.length > 0 && `but only once you have updated ${unread.join(", and ")}`,
      release && `then its check "${release}"`,
    ];
    return steps.filter(Boolean).join(", ");
  }

  /** After a plan in which nothing is blocked. */
  async run(): Promise<MergeLine[]> {
    const { github, runtime } = this.adapter;
    const order = this.set.members.filter((member) => stateOf(member) !== "closed");
    for (const { callOff } of this.planned.values()) this.stopped ??= await callOff.look();
    // Only the blocks remember a member once it has merged, and later stages need to find it.
    for (const problem of await syncSet(github, this.set)) runtime.log(problem);
    const progress = await mergeInOrder(order, {
      needs: ({ needs }) => needs,
      isMerged: (member) => stateOf(member) === "merged",
      merge: (member) => this.merge(member),
      release: (member) => this.release(member),
    });
    await syncSet(github, this.set).catch((error: unknown) => runtime.log(explain(error)));
    return [...progress].map(([member, outcome]) => ({ member, ...this.wordsFor(outcome) }));
  }

  private wordsFor(outcome: Progress<SetMember>): Omit<MergeLine, "member"> {
    if (outcome.state === "merged") return { state: "merged", detail: "" };
    if (outcome.state === "skipped")
      return { state: "skipped", detail: `it waits for ${labelOf(outcome.because, this.from)}` };
    return {
      state: outcome.state === "failed" ? "failed" : "merged",
      detail: this.adapter.runtime.masker.mask(explain(outcome.error)),
    };
  }

  private async merge(member: SetMember): Promise<void> {
    const isNative = await isInNativeStack(this.adapter.github, member.ref);
    // GitHub rewrites what lies above a merged part of its own stacks, so all that can go goes in one request, by its top.
    const together = [member];
    for (const other of isNative ? this.set.members.filter(isOpen) : []) {
      const isFree = other.needs.every((need) => together.includes(need) || stateOf(need) === "merged");
      if (parentOf(other) === together.at(-1) && isFree) together.push(other);
    }
    let sha = "";
    for (const one of together) sha = await this.prepare(one, together);
    await this.request(together.at(-1) ?? member, sha, isNative);
    for (const one of together) await this.awaitMerge(one);
  }

  /** Gives the commit to merge. */
  private async prepare(member: SetMember, together: readonly SetMember[]): Promise<string> {
    const { github, runtime } = this.adapter;
    const planned = this.planned.get(member);
    if (!planned || !member.facts) throw new Error("a member was not planned");
    await new Turn(this.adapter, this.set, member, planned).prepare();
    member.facts = { ...member.facts, headRefOid: planned.sha };
    // It may be a required check, and only an App can write it.
    const needs = member.needs.filter((need) => !together.includes(need));
    await showCheck(github, this.set, { ...member, needs }).catch((error: unknown) => runtime.log(explain(error)));
    return planned.sha;
  }

  private async request(member: SetMember, sha: string, isNative: boolean): Promise<void> {
    const { github } = this.adapter;
    const { ref } = member;
    let standing = await readStanding(github, ref);
    for (let tries = 1; standing.state === "OPEN" && !standing.isInMergeQueue; tries++) {
      standing = await settledStanding(
        github,
        ref,
        (now) =>
          now.headRefOid !== sha ||
          now.isMergeQueueEnabled ||
          !["UNKNOWN", "BLOCKED", "UNSTABLE"].includes(now.mergeStateStatus),
      );
      if (standing.state !== "OPEN") break;
      requireHead(standing.headRefOid, sha);
      const rules = await readTargetRules(github, member);
      rules.hasMergeQueue ||= standing.isMergeQueueEnabled;
      const { method, obstacle } = chooseMethod(rules, standing.methods, this.set.workspace?.config.mergeMethod);
      if (obstacle) throw new BugteamError(`It is not ready now: ${obstacle}.`, "");
      // An administrator's token would be let through, so the rules are obeyed here.
      if (!standing.isMergeQueueEnabled && !["CLEAN", "HAS_HOOKS"].includes(standing.mergeStateStatus)) {
        throw new BugteamError(
          `GitHub gives its merge state as ${standing.mergeStateStatus.toLowerCase()}.`,
          "Meet its branch's rules, and merge again.",
        );
      }
      await this.requireGoOn(member);
      const failure = await (isNative
        ? mergeStack(github, ref, sha, method)
        : requestMerge(github, ref, standing, sha, method)
      ).then(
        () => undefined,
        (error: unknown) => ({ error }),
      );
      if (!failure) break;
      if (!isFailure(failure.error, "uncertain", "refused")) throw failure.error;
      await sleep(500 * tries);
      standing = await readStanding(github, ref);
      if (tries === TRIES && standing.state === "OPEN" && !standing.isInMergeQueue) throw failure.error;
    }
  }

  private async awaitMerge(member: SetMember): Promise<void> {
    const { github, runtime } = this.adapter;
    const { ref, facts } = member;
    const oid = await waitFor(runtime, "it to merge", async (turn) => {
      const now = await readStanding(github, ref);
      if (now.state === "MERGED") return now.mergeCommit?.oid;
      if (now.state === "CLOSED") throw new BugteamError("It was closed meanwhile.", "");
      await this.requireGoOn(member);
      if (now.isMergeQueueEnabled && !now.isInMergeQueue && turn > 1)
        throw new BugteamError("It left the merge queue without merging.", "See why on its page.");
      return undefined;
    });
    member.facts = facts && { ...facts, state: "MERGED", mergeCommit: { oid } };
    runtime.log(`Merged ${labelOf(member, this.from)}`);
  }

  private async release({ ref, facts }: SetMember): Promise<void> {
    const name = this.set.workspace?.at(ref)?.afterMerge;
    const sha = facts?.mergeCommit?.oid;
    if (!name || !sha) return;
    await waitFor(this.adapter.runtime, `its check "${name}"`, async () => {
      const next = this.set.members.find(isOpen);
      if (next) await this.requireGoOn(next);
      const named = (await readChecks(this.adapter.github, ref, sha)).filter((check) => check.name === name);
      if (named.some(({ state }) => state === "failed"))
        throw new BugteamError(`Its check "${name}" failed.`, "Run that again, and then merge again.");
      return (named.length > 0 && named.every(({ state }) => state === "passed")) || undefined;
    });
  }

  private async requireGoOn(member: SetMember): Promise<void> {
    this.adapter.runtime.signal.throwIfAborted();
    this.stopped ??= await this.planned.get(member)?.callOff.look();
    if (this.stopped) throw this.stopped;
  }
}

/** The head's parent, if that was audited as ready and the head only updates its pins. A merge that was cut short leaves this. */
async function headBeforePins(
  { subject, conversation, fetcher }: SetSession,
  member: SetMember,
): Promise<string | undefined> {
  const parent = await subject.repository.commitOf(`${subject.head}^`);
  const { reviews, last } = conversation.pullState;
  const wasReady = [...reviews, last].some((review) => review && review.sha === parent && review.verdict === "ready");
  const isUnderWay = member.needs.some((need) => stateOf(need) === "merged");
  return parent && wasReady && isUnderWay && (await differsInPinsOnly(fetcher, member, parent, subject.head))
    ? parent
    : undefined;
}
