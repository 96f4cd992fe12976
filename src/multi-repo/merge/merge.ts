import { setTimeout as sleep } from "node:timers/promises";
import type { GitHub } from "../../platform/github/client.ts";
import { isFailure } from "../../platform/github/failure.ts";
import { readStanding, requestMerge } from "../../platform/github/merging.ts";
import { readChecks } from "../../platform/github/read-checks.ts";
import { TRIES } from "../../platform/github/repeat.ts";
import { Conversation } from "../../pull-request/conversation.ts";
import type { PullOptions } from "../../pull-request/session.ts";
import { requireUnmoved } from "../../pull-request/unmoved.ts";
import type { Runtime } from "../../review/job-context.ts";
import { BugteamError, explain, type Stopped } from "../../util/errors.ts";
import { shortSha } from "../../util/phrases.ts";
import { withPullInSet } from "../sets/session.ts";
import { cycleText, isOpen, isVisible, labelOf, type PullSet, type SetMember, stateOf } from "../sets/set.ts";
import { showCheck, syncSet } from "../sets/sync.ts";
import { SET_CHECK } from "../sets/view.ts";
import { type Asked, type AsksToStop, CallOff } from "./call-off.ts";
import { mergeInOrder, type Progress } from "./merge-order.ts";
import { changesSincePlan, obstaclesOf, settledStanding } from "./readiness.ts";

export interface MergeAdapter extends PullOptions {
  runtime: Runtime;
  github: GitHub;
}

export interface MergeLine {
  member: SetMember;
  state: "ready" | "blocked" | "merged" | "failed" | "skipped" | "closed";
  detail: string;
}

const LONGEST_WAIT_MS = 2 * 3_600_000;

/** Merges a set. GitHub holds all its state, so after any interruption a new one carries on. */
export class SetMerge {
  private readonly pinned = new Map<SetMember, { sha: string; conversation: Conversation; callOff: CallOff }>();
  private stopped: Stopped | undefined;

  /** `from` is the pull request that its words will be shown on. */
  constructor(
    private readonly adapter: MergeAdapter & { asksToStop: AsksToStop },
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
      const obstacles = await obstaclesOf(session);
      if (this.asked && !conversation.pull.isCrossRepository)
        await requireUnmoved(session, this.asked.createdAt).catch((error: unknown) => {
          if (isFailure(error)) throw error;
          obstacles.push(explain(error));
        });
      if (obstacles.length > 0) return { member, state: "blocked", detail: obstacles.join("; ") };
      const sha = session.subject.head;
      this.pinned.set(member, {
        sha,
        conversation,
        callOff: new CallOff(conversation, this.asked, this.adapter.asksToStop),
      });
      const release = this.set.workspace?.at(member.ref)?.afterMerge;
      return { member, state: "ready", detail: `at ${shortSha(sha)}${release ? `, then its check "${release}"` : ""}` };
    });
  }

  /** After a plan in which nothing is blocked. */
  async run(): Promise<MergeLine[]> {
    const { github, runtime } = this.adapter;
    const order = this.set.members.filter((member) => stateOf(member) !== "closed");
    for (const { callOff } of this.pinned.values()) this.stopped ??= await callOff.look();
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
    const { github, runtime } = this.adapter;
    const { ref, facts } = member;
    const pin = this.pinned.get(member);
    if (!pin || !facts) throw new Error("a member was not planned");
    const { sha } = pin;
    await this.requireStillReady(member, sha, pin.conversation);
    // It may be a required check, and only an App can write it.
    await showCheck(github, this.set, member).catch((error: unknown) => runtime.log(explain(error)));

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
      // An administrator's token would be let through, so the rules are obeyed here.
      if (!standing.isMergeQueueEnabled && !["CLEAN", "HAS_HOOKS"].includes(standing.mergeStateStatus)) {
        throw new BugteamError(
          `GitHub gives its merge state as ${standing.mergeStateStatus.toLowerCase()}.`,
          "Meet its branch's rules, and merge again.",
        );
      }
      await this.requireGoOn(member);
      const wanted = this.set.workspace?.config.mergeMethod;
      const failure = await requestMerge(github, ref, standing, sha, wanted ?? standing.methods[0]).then(
        () => undefined,
        (error: unknown) => ({ error }),
      );
      if (!failure) break;
      if (!isFailure(failure.error, "uncertain", "refused")) throw failure.error;
      await sleep(500 * tries);
      standing = await readStanding(github, ref);
      if (tries === TRIES && standing.state === "OPEN" && !standing.isInMergeQueue) throw failure.error;
    }

    const oid = await this.waitFor("it to merge", async (turn) => {
      const now = await readStanding(github, ref);
      if (now.state === "MERGED") return now.mergeCommit?.oid;
      if (now.state === "CLOSED") throw new BugteamError("It was closed meanwhile.", "");
      await this.requireGoOn(member);
      if (now.isMergeQueueEnabled && !now.isInMergeQueue && turn > 1)
        throw new BugteamError("It left the merge queue without merging.", "See why on its page.");
      return undefined;
    });
    member.facts = { ...facts, state: "MERGED", mergeCommit: { oid } };
    runtime.log(`Merged ${labelOf(member, this.from)}`);
  }

  /** Hours can pass between the plan and a member's turn. */
  private async requireStillReady(member: SetMember, sha: string, conversation: Conversation): Promise<void> {
    const { github, runtime } = this.adapter;
    // A sibling's merge can set its checks running again.
    await this.waitFor("its checks", async () => {
      const checks = await readChecks(github, member.ref, sha);
      await this.requireGoOn(member);
      const { state, headRefOid } = conversation.pull;
      const isBusy = checks.some((check) => check.name !== SET_CHECK && check.state === "pending");
      return !isBusy || state !== "OPEN" || headRefOid !== sha || undefined;
    });
    if (conversation.pull.state !== "OPEN") return;
    await withPullInSet(runtime, conversation, this.adapter, async (session) => {
      requireHead(session.subject.head, sha);
      const obstacles = [...changesSincePlan(member, conversation), ...(await obstaclesOf(session))];
      if (obstacles.length > 0) throw new BugteamError(`It is not ready now: ${obstacles.join("; ")}.`, "");
    });
  }

  private async release({ ref, facts }: SetMember): Promise<void> {
    const name = this.set.workspace?.at(ref)?.afterMerge;
    const sha = facts?.mergeCommit?.oid;
    if (!name || !sha) return;
    await this.waitFor(`its check "${name}"`, async () => {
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
    this.stopped ??= await this.pinned.get(member)?.callOff.look();
    if (this.stopped) throw this.stopped;
  }

  private async waitFor<T>(what: string, look: (turn: number) => Promise<T | undefined>): Promise<T> {
    const { signal, log } = this.adapter.runtime;
    for (let turn = 0, waited = 0; waited < LONGEST_WAIT_MS; turn++) {
      const found = await look(turn);
      if (found !== undefined) return found;
      if (turn === 0) log(`Waiting for ${what}`);
      const waitMs = Math.min(30_000, 500 * 1.5 ** turn);
      await sleep(waitMs, undefined, { signal }).catch(() => signal.throwIfAborted());
      waited += waitMs;
    }
    throw new BugteamError(`Two hours passed in waiting for ${what}.`, "Merge again to carry on.");
  }
}

function requireHead(head: string, planned: string): void {
  if (head !== planned)
    throw new BugteamError(
      `Its head moved to ${shortSha(head)} after the plan was made.`,
      "Merge again once that is audited.",
    );
}
