import type { PullRef } from "../../platform/github/pull-ref.ts";
import { isSameRepo, pullName } from "../../platform/github/pull-ref.ts";
import type { Listing, PullFacts } from "../../platform/github/read-many.ts";
import type { Workspace } from "../workspace/workspace.ts";

export interface SetMember {
  ref: PullRef;
  /** Undefined if it does not exist, or the token cannot read it. */
  facts: PullFacts | undefined;
  /** What must merge before it. */
  needs: SetMember[];
  /** False where the origin is a stranger to it, and so not in its own set. */
  listsOrigin: boolean;
}

/** Pull requests that are one change. */
export interface PullSet {
  /** In merge order, unless there is a cycle. */
  members: SetMember[];
  origin: SetMember;
  cycle: SetMember[] | undefined;
  /** Those that a member's block still lists, and that belong no longer. */
  former: PullRef[];
  /** Open pull requests, from forks or higher in a stack, that wait for a member, without belonging. */
  followers: PullRef[];
  workspace: Workspace | undefined;
  /** The workspace's repositories that the token can see, by lower-case owner/repo. */
  listings: ReadonlyMap<string, Listing>;
}

export const stateOf = ({ facts }: SetMember): "open" | "draft" | "closed" | "merged" | "unreadable" => {
  if (!facts) return "unreadable";
  if (facts.state === "OPEN") return facts.isDraft ? "draft" : "open";
  return facts.state === "MERGED" ? "merged" : "closed";
};

export const isOpen = (member: SetMember): boolean => member.facts?.state === "OPEN";

/** The member on whose branch this one is stacked. */
export function parentOf({ ref, facts, needs }: SetMember): SetMember | undefined {
  if (facts?.baseRefName === facts?.repository.defaultBranchRef?.name) return undefined;
  return needs.find(
    (need) =>
      isSameRepo(need.ref, ref) && !need.facts?.isCrossRepository && need.facts?.headRefName === facts?.baseRefName,
  );
}

/** Nothing of a private repository may show on a public one. What cannot be read may be private. */
export function isVisible(member: SetMember, from: SetMember): boolean {
  return member === from || from.facts?.repository.isPrivate === true || member.facts?.repository.isPrivate === false;
}

/** How `member` may be named on `from`'s pull request. With no `from`, it is for the token's own holder. */
export function labelOf(member: SetMember, from?: SetMember): string {
  return !from || isVisible(member, from) ? pullName(member.ref) : "a pull request that is not public";
}

export function cycleText(cycle: readonly SetMember[], from?: SetMember): string {
  return `These depend on each other in a cycle: ${cycle.map((member) => labelOf(member, from)).join(" → ")}.`;
}
