import type { Finding } from "../core/findings/finding.ts";
import type { ChangedFile } from "../platform/git/change.ts";

export interface Anchor {
  path: string;
  side: "LEFT" | "RIGHT";
  line: number;
  start_line?: number;
  start_side?: "LEFT" | "RIGHT";
}

type LineRange = Pick<Finding, "line" | "end_line">;

/** Where GitHub accepts a comment on `place`: inside one hunk. A range that leaves its hunk is cut back to it. */
export function anchorOf(place: LineRange, file: ChangedFile | undefined): Anchor | undefined {
  if (file?.kind !== "text") return undefined;
  const side = file.status === "deleted" ? "LEFT" : "RIGHT";
  for (const hunk of file.hunks) {
    const [start, length] = side === "LEFT" ? [hunk.oldStart, hunk.oldLines] : [hunk.newStart, hunk.newLines];
    const first = Math.max(place.line, start);
    const last = Math.min(place.end_line, start + length - 1);
    if (first > last) continue;
    return { path: file.path, side, line: last, ...(first < last && { start_line: first, start_side: side }) };
  }
  return undefined;
}
