import { inertLiteral } from "../../core/report/inert.ts";
import type { CheckState } from "../../platform/github/check-runs.ts";
import { pullName } from "../../platform/github/pull-ref.ts";
import { codeBlock } from "../../util/fence.ts";
import { reachable } from "../../util/graph.ts";
import { paragraphs } from "../../util/markdown.ts";
import { clip } from "../../util/phrases.ts";
import { cycleText, isVisible, labelOf, type PullSet, type SetMember, stateOf } from "./set.ts";

export const SET_CHECK = "bugteam/set";

/** A set as plain data, for the token's own holder. */
export function summaryOf({ members, cycle }: PullSet) {
  return {
    cycle: cycle?.map(({ ref }) => pullName(ref)) ?? null,
    members: members.map((member) => ({
      pull: pullName(member.ref),
      title: member.facts?.title ?? "",
      url: member.facts?.url ?? null,
      state: stateOf(member),
      head: member.facts?.headRefOid ?? null,
      dependsOn: member.needs.map(({ ref }) => pullName(ref)),
    })),
  };
}

/** The managed block of one member. Empty if it has no sibling that may be shown there. */
export function blockFor({ members, cycle }: PullSet, here: SetMember): string {
  const shown = members.filter((member) => isVisible(member, here));
  if (shown.length < 2) return "";
  const rows = shown.map((member, index) => {
    const name = member === here ? `${pullName(member.ref)} (this one)` : pullName(member.ref);
    return `| ${cycle ? "?" : index + 1} | ${name} | ${inertLiteral(clip(member.facts?.title ?? "", 100))} | ${stateOf(member)} |`;
  });
  const isImplied = (member: SetMember, need: SetMember): boolean =>
    !cycle && member.needs.some((other) => shown.includes(other) && reachable(other, ({ needs }) => needs).has(need));
  const graph = shown.flatMap((member, index) => [
    // Mermaid reads # as the start of an entity.
    `  n${index}["${member.ref.repo} ${member.ref.number}"]`,
    ...member.needs
      .filter((need) => shown.includes(need) && !isImplied(member, need))
      .map((need) => `  n${shown.indexOf(need)} --> n${index}`),
  ]);
  return paragraphs(
    "### Sibling pull requests",
    cycle && `**${cycleText(cycle, here)}**`,
    ["| Merge order | Pull request | Title | State |", "|---|---|---|---|", ...rows].join("\n"),
    codeBlock(["graph LR", ...graph].join("\n"), "mermaid"),
  );
}

/** Pending until all that the member depends on has merged. */
export function checkOf({ cycle }: PullSet, here: SetMember): CheckState {
  const upstream = [...reachable(here, ({ needs }) => needs)];
  if (cycle && upstream.some((member) => cycle.includes(member))) {
    return {
      conclusion: "failure",
      title: "The set has a cycle",
      summary: `${cycleText(cycle, here)} Remove a Depends-On line.`,
    };
  }
  const unmerged = upstream.filter((member) => stateOf(member) !== "merged");
  const names = (some: SetMember[]): string => [...new Set(some.map((member) => labelOf(member, here)))].join(", ");
  const closed = unmerged.filter((member) => stateOf(member) === "closed");
  if (closed.length > 0) {
    const summary =
      "Reopen or replace it, or remove its Depends-On line. `Depends-On: none` leaves a set that was joined by name.";
    return { conclusion: "failure", title: `Depends on ${names(closed)}, closed without merging`, summary };
  }
  if (unmerged.length === 0)
    return { conclusion: "success", title: "Waits for nothing", summary: "All that this depends on has merged." };
  const isBlind = unmerged.some(({ facts }) => !facts);
  return {
    title: `Waiting for ${names(unmerged)}`,
    summary: isBlind
      ? "Bugteam cannot read all of them. Check the name, and where it is installed."
      : "They merge first.",
  };
}
