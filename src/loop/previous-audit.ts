import { closedIn } from "../core/findings/lifecycle.ts";
import type { PreviousAudit } from "../review/request.ts";
import type { State } from "./machine.ts";

/** What a run's audits so far, and the runs `before` it, leave to its next audit. */
export function previousAuditOf(
  { lastAudit, open, loops }: State,
  before: PreviousAudit | undefined,
): PreviousAudit | undefined {
  if (!lastAudit) return before;
  const { loop, coverage, sha, mergeBase, basis, approach, findings } = lastAudit;
  const inherited = before ? [{ sha: before.sha, findings: [...before.open, ...before.fixed] }] : [];
  const seenSince = new Set(loops.flatMap((loop) => loop.findings.map(({ fingerprint }) => fingerprint)));
  const closedBefore = before?.closed.filter(({ finding }) => !seenSince.has(finding.fingerprint)) ?? [];
  const closed = [...closedBefore, ...closedIn([...inherited, ...loops])];
  const fixed = findings.filter((finding) => !open.includes(finding));
  const isComplete = coverage.failedReviewers.length === 0;
  return { loop, isComplete, sha, mergeBase, basis, approach, open, closed, fixed };
}
