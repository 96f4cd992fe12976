import type { GitHub } from "../../platform/github/client.ts";
import { changeBase } from "../../platform/github/merging.ts";
import { readChecks } from "../../platform/github/read-checks.ts";
import type { Conversation } from "../../pull-request/conversation.ts";
import type { PullOptions } from "../../pull-request/session.ts";
import { CHECK_NAME } from "../../pull-request/verdict-check.ts";
import type { Runtime } from "../../review/job-context.ts";
import { BugteamError } from "../../util/errors.ts";
import { shortSha } from "../../util/phrases.ts";
import { type SetSession, withPullInSet } from "../sets/session.ts";
import { type PullSet, parentOf, type SetMember } from "../sets/set.ts";
import { SET_CHECK } from "../sets/view.ts";
import type { AsksToStop } from "./call-off.ts";
import { changesSincePlan, obstaclesOf } from "./readiness.ts";
import { differsInPinsOnly, pinText, type StalePin, stalenessOf } from "./stale-pins.ts";
import { waitFor } from "./wait.ts";

export interface MergeAdapter extends PullOptions {
  /** Hears which pins of a member wait for a sibling's release. */
  onPins?(member: SetMember, head: string, pins: string[]): Promise<void>;
  runtime: Runtime;
  github: GitHub;
  asksToStop: AsksToStop;
  /** Has `updatePins` done on a member's head, wherever its code may run, and waits for that. */
  updatePins(member: SetMember, head: string, round: string): Promise<void>;
}

/** What the plan has settled for a member. */
export interface Planned {
  /** The commit to merge. It moves only by a change of pins. */
  sha: string;
  /** The head before its pins were updated, once they have been. */
  beforePins?: string;
  conversation: Conversation;
  /** Throws if somebody has called the merge off. */
  requireGoOn(): Promise<void>;
}

/** How long the rest of a new head's checks get to appear, once one has. */
const CHECKS_APPEAR_MS = 5 * 60_000;

export function requireHead(head: string, planned: string): void {
  if (head !== planned)
    throw new BugteamError(
      `Its head moved to ${shortSha(head)} after the plan was made.`,
      "Merge again once that is audited.",
    );
}

/** Brings a member whose providers have merged to where it can merge itself. Hours can have passed since the plan. */
export class Turn {
  /** A job that has not helped is not asked for again. */
  private readonly handled = new Set<string>();
  private round = "";

  constructor(
    private readonly adapter: MergeAdapter,
    private readonly set: PullSet,
    private readonly member: SetMember,
    private readonly planned: Planned,
  ) {}

  async prepare(): Promise<void> {
    const { adapter, member, planned } = this;
    const { conversation } = planned;
    await planned.requireGoOn();
    await this.retarget();
    while (conversation.pull.state === "OPEN") {
      const next = await withPullInSet(adapter.runtime, conversation, adapter, (session) => this.look(session));
      if (next === "ready") return;
      if (next === "update") await adapter.updatePins(member, planned.sha, this.round);
      await planned.requireGoOn();
    }
  }

  /** GitHub moves a stacked pull request by itself only if the branch below is deleted. */
  private async retarget(): Promise<void> {
    const { conversation } = this.planned;
    let base = conversation.pull.baseRefName;
    let below = parentOf(this.member);
    for (; below?.facts?.state === "MERGED" && below.facts.headRefName === base; below = parentOf(below))
      base = below.facts.baseRefName;
    if (base === conversation.pull.baseRefName || conversation.pull.state !== "OPEN") return;
    await changeBase(this.adapter.github, this.member.ref, base);
    this.adapter.runtime.log(`Changed the base of a stacked pull request to ${base}`);
    await conversation.refresh();
  }

  private async look(session: SetSession): Promise<"ready" | "update" | "again"> {
    const { member, planned } = this;
    const { conversation, subject, mergeBase, fetcher } = session;
    const revision = { head: subject.head, mergeBase };
    if (subject.head !== planned.sha) {
      const isPins = await differsInPinsOnly(fetcher, member, planned.sha, subject.head).catch(() => false);
      if (!isPins) requireHead(subject.head, planned.sha);
      planned.beforePins ??= planned.sha;
      planned.sha = subject.head;
    }
    const changes = changesSincePlan(member, conversation);
    if (changes.length > 0) requireNone([...changes, ...(await obstaclesOf(session)).map(({ text }) => text)]);

    let outdated: StalePin[] = [];
    let isUntried = false;
    const unreleased = (): string => `a release of ${outdated.find(({ target }) => !target)?.pin.offer.name}`;
    const hasMoved = await this.waitUnlessMoved(session, unreleased, async () => {
      const { stale, doubtful, unread } = await stalenessOf(fetcher, this.set, member, revision);
      if (unread.length > 0)
        throw new BugteamError(
          `Bugteam cannot update ${unread.join(", or ")}.`,
          "Point it at the merged change, and merge again.",
        );
      const { tried } = conversation.pullState.status?.state ?? {};
      const hasPassed = tried?.sha === subject.head ? tried.hasPassed : undefined;
      isUntried = doubtful.length > 0 && hasPassed === undefined;
      outdated = [...stale, ...(hasPassed === false ? doubtful : [])];
      return outdated.every(({ target }) => target);
    });
    if (hasMoved) return "again";
    const isOurDoing = planned.beforePins !== undefined || conversation.pull.baseRefName !== member.facts?.baseRefName;
    if (outdated.length > 0 || isUntried || (isOurDoing && !conversation.pullState.reviewOf(revision))) {
      this.round = `${subject.head} ${outdated.length}`;
      if (!this.handled.has(this.round)) {
        this.handled.add(this.round);
        return "update";
      }
      requireNone([
        ...outdated.map((one) => `${pinText(one)} was not updated; its status comment says why`),
        ...(isUntried ? ["its gate was not run with its present pins; its status comment says why"] : []),
      ]);
    }
    return (await this.waitForChecks(session)) ? "again" : "ready";
  }

  /** A sibling's merge can set checks running again. New pins do, and can also reset the approval. */
  private async waitForChecks(session: SetSession): Promise<boolean> {
    const { github, ref } = session.conversation;
    const { beforePins, sha } = this.planned;
    const namesAt = async (commit: string): Promise<string[]> =>
      (await readChecks(github, ref, commit))
        .map(({ name }) => name)
        .filter((name) => ![SET_CHECK, CHECK_NAME].includes(name));
    const expected = beforePins ? await namesAt(beforePins) : [];
    const started = Date.now();
    let awaited = "its checks";
    return this.waitUnlessMoved(
      session,
      () => awaited,
      async () => {
        // Just after a push, GitHub still speaks of the old head.
        if (session.conversation.pull.headRefOid !== sha) return false;
        const present = expected.length > 0 ? await namesAt(sha) : [];
        const isStarting = present.length === 0 || Date.now() - started < CHECKS_APPEAR_MS;
        const obstacles = await obstaclesOf(session);
        awaited = "its checks";
        if (obstacles.some(({ kind }) => kind === "pending")) return false;
        const isAwaited = ({ kind }: { kind: string }): boolean => beforePins !== undefined && kind === "unapproved";
        requireNone([
          ...changesSincePlan(this.member, session.conversation),
          ...obstacles.filter((one) => !isAwaited(one)).map(({ text }) => text),
        ]);
        if (isStarting && expected.some((name) => !present.includes(name))) return false;
        awaited = "its approval, which the new pins have reset";
        return obstacles.length === 0;
      },
    );
  }

  /** Gives true if the pull request was pushed to or closed first. */
  private waitUnlessMoved(
    { conversation, subject, remote }: SetSession,
    what: () => string,
    isDone: () => Promise<boolean>,
  ): Promise<boolean> {
    return waitFor(this.adapter.runtime, what, async () => {
      await this.planned.requireGoOn();
      const { state, headRefName, isCrossRepository } = conversation.pull;
      const tip = isCrossRepository ? conversation.pull.headRefOid : await remote.tip(headRefName);
      if (state !== "OPEN" || (tip && tip !== subject.head)) return true;
      return (await isDone()) ? false : undefined;
    });
  }
}

function requireNone(obstacles: readonly string[]): void {
  if (obstacles.length > 0) throw new BugteamError(`It is not ready now: ${obstacles.join("; ")}.`, "");
}
