import type { Finding } from "../core/findings/finding.ts";
import type { Remote } from "../platform/git/remote.ts";
import type { PreviousAudit } from "../review/request.ts";
import type { PullState } from "./state.ts";

/** What the reviews on a pull request leave to an audit of `head`. */
export async function recall(pullState: PullState, remote: Remote, head: string): Promise<PreviousAudit | undefined> {
  const { last } = pullState;
  if (!last) return undefined;
  const { repository } = remote;
  // After a force-push the server usually still has the audited commit. If not, everything is reviewed again.
  if (!(await repository.commitOf(last.sha))) await remote.tryFetch([last.sha]);
  const isRewritten = !(await repository.isAncestor(last.sha, head));

  const dismissals = pullState.dismissals();
  const [open, closed, fixed]: [Finding[], Finding[], Finding[]] = [[], [], []];
  for (const [fingerprint, finding] of pullState.findings) {
    if (dismissals.has(fingerprint)) continue;
    const fix = pullState.fixOf(fingerprint);
    const wasOpen = last.findings.includes(finding);
    const holdsFix = async (commit: string): Promise<boolean> =>
      fix !== undefined && repository.isAncestor(fix, commit);
    const isNewlyFixed = wasOpen && (await holdsFix(head)) && !(await holdsFix(last.sha));
    // If the rewritten history still has the fix, the finding's code is gone, or the validator will say so.
    const mayHaveLostFix = !wasOpen && isRewritten && fix !== undefined && !(await holdsFix(head));
    ((wasOpen && !isNewlyFixed) || mayHaveLostFix ? open : closed).push(finding);
    if (isNewlyFixed) fixed.push(finding);
  }
  const { loop, sha, mergeBase, partial } = last;
  const isComplete = last.isComplete && !partial;
  return { loop, sha, mergeBase, isComplete, basis: partial ? undefined : last.basis, open, closed, fixed };
}
