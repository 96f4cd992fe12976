import type { Closure, Finding, NewFinding } from "../core/findings/finding.ts";
import type { Verdict } from "../core/findings/verdict.ts";
import type { Approach, Coverage, Rejection } from "../core/report/schema.ts";

/** What one persona, check or analyzer contributes. */
export interface Contribution extends Partial<Coverage> {
  newFindings: NewFinding[];
  sections?: Approach["sections"];
}

export interface Audit {
  loop: number;
  sha: string;
  mergeBase: string;
  /** See `PreviousAudit.basis`. */
  basis: string | undefined;
  /** It says what the last audit said of the same diff, and so has that audit's number. */
  isRepeat: boolean;
  verdict: Verdict;
  checksOnly: boolean;
  findings: Finding[];
  closed: Closure[];
  coverage: Coverage;
  approach: Approach;
}

export function failure(reviewer: string, { kind, reason }: { kind: string; reason: string }): Contribution {
  return { newFindings: [], failedReviewers: [{ reviewer, kind, reason }] };
}

export function rejection(
  kind: Rejection["kind"],
  { reviewers, title, file, line }: Pick<NewFinding, "reviewers" | "title" | "file" | "line">,
  reason: string,
): Rejection {
  return { kind, reviewer: reviewers.join(", "), title, file, line, reason };
}

/** The cause and remedy, if the model cannot be used at all. */
export function setupProblem({ coverage }: Audit): string | undefined {
  return coverage.failedReviewers.find(({ kind }) => kind === "setup")?.reason;
}
