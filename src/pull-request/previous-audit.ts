import type { Finding } from "../core/findings/finding.ts";
import { closedIn } from "../core/findings/lifecycle.ts";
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

  const dismissals = pullState.dismissals();
  // A dismissal that was taken back leaves its finding open.
  const reopened = last.dismissed.flatMap((fingerprint) => pullState.findings.get(fingerprint) ?? []);
  const pending = new Map([...reopened, ...last.findings].map((finding) => [finding.fingerprint, finding]));
  const [open, fixed]: [Finding[], Finding[]] = [[], []];
  for (const [fingerprint, finding] of pending) {
    if (dismissals.has(fingerprint)) continue;
    const fix = pullState.fixOf(fingerprint);
    const isNewlyFixed =
      fix && (await repository.isAncestor(fix, head)) && !(await repository.isAncestor(fix, last.sha));
    (isNewlyFixed ? fixed : open).push(finding);
  }
  const closed = closedIn(pullState.reviews).filter(
    ({ finding: { fingerprint } }) => !dismissals.has(fingerprint) && !pending.has(fingerprint),
  );
  const { loop, sha, mergeBase, partial } = last;
  const isComplete = last.isComplete && !partial;
  return { loop, sha, mergeBase, isComplete, basis: partial ? undefined : last.basis, open, closed, fixed };
}
