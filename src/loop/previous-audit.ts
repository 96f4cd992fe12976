import type { PreviousAudit } from "../review/request.ts";
import type { State } from "./machine.ts";

/** What a run's audits so far, and the runs `before` it, leave to its next audit. */
export function previousAuditOf(
  { lastAudit, open, loops }: State,
  before: PreviousAudit | undefined,
): PreviousAudit | undefined {
  if (!lastAudit) return before;
  const { loop, coverage, sha, mergeBase, basis, approach, findings } = lastAudit;
  const all = [...(before?.closed ?? []), ...(before?.open ?? []), ...loops.flatMap((loop) => loop.findings)];
  const closed = new Map(all.map((finding) => [finding.fingerprint, finding]));
  for (const { fingerprint } of open) closed.delete(fingerprint);
  const fixed = findings.filter((finding) => !open.includes(finding));
  const isComplete = coverage.failedReviewers.length === 0;
  return { loop, isComplete, sha, mergeBase, basis, approach, open, closed: [...closed.values()], fixed };
}
