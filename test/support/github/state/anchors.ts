import { notImplemented, unprocessable } from "../errors.ts";
import type { Json } from "../exchange.ts";
import { optionalChoice, optionalInteger, requiredText } from "../validation.ts";
import { type Diff, hunkAt, type Side, shift } from "./diff.ts";
import type { Pull } from "./pull.ts";
import type { Thread } from "./records.ts";

const FIELDS = ["path", "body", "line", "side", "start_line", "start_side"];
const MAX_PATCH_BYTES = 500_000;
const sideOf = (draft: Json, key: string) => optionalChoice(draft, key, ["LEFT", "RIGHT"]) as Side | undefined;

/** Like GitHub's, these errors do not say which comment is at fault. */
export function resolveAnchor(change: Diff, draft: Json) {
  if ("position" in draft) throw notImplemented("anchors by position, which GitHub is retiring");
  const unknown = Object.keys(draft).find((key) => !FIELDS.includes(key));
  if (unknown) throw unprocessable(`${unknown} (Field is not defined on DraftPullRequestReviewThread)`);

  const path = requiredText(draft, "path");
  const line = optionalInteger(draft, "line") ?? 0;
  const side = sideOf(draft, "side") ?? "RIGHT";
  const hunk = hunkAt(change, path, side, line);
  if (!hunk) throw unprocessable("Line could not be resolved");
  const patch = change.files.flatMap((file) => (file.path === path ? file.hunks.map(({ text }) => text) : [])).join();
  if (patch.length > MAX_PATCH_BYTES) throw unprocessable("Pull request review thread diff is too large");

  const start_line = optionalInteger(draft, "start_line") ?? null;
  if (start_line === null) return { path, line, side, start_line, start_side: null, diff_hunk: hunk.text };
  const start_side = sideOf(draft, "start_side") ?? side;
  if (start_side === side && start_line >= line) {
    throw unprocessable("Pull request review thread start line must precede the end line.");
  }
  if (hunkAt(change, path, start_side, start_line) !== hunk) {
    throw unprocessable("Pull request review thread start line must be part of the same hunk as the line.");
  }
  return { path, line, side, start_line, start_side, diff_hunk: hunk.text };
}

/** Where a thread stands at the present head. An outdated one has no lines. */
export function currentAnchor(pull: Pull, thread: Thread) {
  const { path, line, start_line, side, commit_id } = thread;
  const moved = side === "LEFT" ? 0 : shift(pull.changesSince(commit_id), path, start_line ?? line, line);
  if (moved === undefined || !hunkAt(pull.diff(), path, side, line + moved)) {
    return { outdated: true, line: null, start_line: null };
  }
  return { outdated: false, line: line + moved, start_line: start_line && start_line + moved };
}
