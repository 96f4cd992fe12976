import { type Change, type ChangedFile, readChange } from "../platform/git/change.ts";
import { digest } from "../util/assets.ts";
import type { PreviousAudit } from "./request.ts";

/** Leaves out line numbers, so that it holds when the base changes the same file far away. */
function signature({ path, oldPath, kind, before, after, hunks }: ChangedFile): string {
  const content = kind === "text" ? hunks.map(({ lines }) => lines.join("\n")) : [`${before?.id} ${after?.id}`];
  return digest(path, oldPath, `${before?.mode} ${after?.mode}`, ...content);
}

export interface Increment {
  /** The files whose diff is what the last audit reviewed. */
  settled: Set<string>;
  /** That holds for the whole change. */
  isSameDiff: boolean;
  /** The change that the last audit saw, if what it reviewed still counts. */
  reviewed?: Change;
}

/** Compares the change with the one that was last audited. Comparing content holds across rebases too. */
export async function incrementSince(previous: PreviousAudit | undefined, change: Change): Promise<Increment> {
  // A commit that a force-push has lost settles nothing.
  const reviewed =
    previous && (await readChange(change.repository, previous.mergeBase, previous.sha).catch(() => undefined));
  const paths = new Set(change.files.map(({ path }) => path));
  // A part that was taken back shows in no diff, though the rest may depend on it.
  if (!previous || !reviewed || reviewed.files.some(({ path }) => !paths.has(path)))
    return { settled: new Set(), isSameDiff: false };
  const signatures = new Set(reviewed.files.map(signature));
  const settled = change.files.filter(
    (file) => signatures.has(signature(file)) && !previous.fixed.some((finding) => finding.file === file.path),
  );
  return {
    settled: new Set(settled.map(({ path }) => path)),
    isSameDiff: settled.length === change.files.length,
    reviewed,
  };
}
