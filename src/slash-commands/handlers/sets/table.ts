import { inertLine } from "../../../core/report/inert.ts";
import { isVisible, labelOf, type PullSet, type SetMember } from "../../../multi-repo/sets/set.ts";

export interface Line {
  member: SetMember;
  state: string;
  detail: string;
}

/** On a public pull request, a private member shows nothing but whether it is in the way. */
export function table({ origin }: PullSet, lines: readonly Line[]): string {
  const rows = lines.map(
    ({ member, state, detail }) =>
      `| ${labelOf(member, origin)} | ${state} | ${isVisible(member, origin) ? inertLine(detail) : ""} |`,
  );
  return ["| Pull request | State | |", "|---|---|---|", ...rows].join("\n");
}
