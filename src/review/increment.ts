import { type Change, readChange } from "../platform/git/change.ts";
import type { PathDiff } from "../platform/git/tree-diff.ts";
import type { PreviousAudit } from "./request.ts";

const signature = ({ path, before, after }: PathDiff): string => JSON.stringify([path, before, after]);

/** The files whose diff is exactly what the last audit reviewed. Comparing content holds across rebases too. */
export async function settledFiles(previous: PreviousAudit, change: Change): Promise<Set<string>> {
  // A commit that a force-push has lost settles nothing.
  const reviewed = await readChange(change.repository, previous.mergeBase, previous.sha).then(
    ({ files }) => files,
    () => [],
  );
  const paths = new Set(change.files.map(({ path }) => path));
  // A part that was taken back shows in no diff, though the rest may depend on it.
  if (reviewed.some(({ path }) => !paths.has(path))) return new Set();
  const signatures = new Set(reviewed.map(signature));
  const settled = change.files.filter(
    (file) => signatures.has(signature(file)) && !previous.fixed.some((finding) => finding.file === file.path),
  );
  return new Set(settled.map(({ path }) => path));
}
