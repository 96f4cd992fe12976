import type { NewFinding, RawFinding } from "../core/findings/finding.ts";
import { locate } from "../core/findings/locate.ts";
import type { Change } from "../platform/git/change.ts";
import { linesWithSign } from "../platform/git/hunks.ts";
import { splitLines } from "../util/decode.ts";
import { clip } from "../util/phrases.ts";

export type FindingLocation = Pick<NewFinding, "file" | "line" | "end_line" | "excerpt" | "removed_code">;
type Citation = Pick<RawFinding, "file" | "line" | "excerpt">;

const ADDED = /^\+|^\s*\d*\s*\+\|/;
const REMOVED = /^-|^\s*-\|/;
const FEW_LINES = 10;
const MAX_EXCERPT_LINES = 30;

/** The code at a place, short enough to post. */
export function excerptAt(lines: readonly string[], line: number, endLine: number): string {
  const shown = lines.slice(line - 1, Math.min(endLine, line - 1 + MAX_EXCERPT_LINES));
  return shown.map((text) => clip(text, 400)).join("\n");
}

/** A model may quote a line as it was and as it is. No file holds both. */
function newSideOf(excerpt: string): string {
  const quoted = splitLines(excerpt);
  const isDiff = quoted.some((line) => ADDED.test(line));
  return isDiff ? quoted.filter((line) => !REMOVED.test(line)).join("\n") : "";
}

/** The finding without the Markdown around its excerpt, and without the folder that git puts before a path in a diff. */
function undressed({ file, line, excerpt }: Citation, { tree }: Change): Citation {
  const [, fenced, inline] = excerpt.trim().match(/^```.*\n([\s\S]*)\n\s*```$|^`([^`]+)`$/) ?? [];
  return { file: tree.entry(file) ? file : file.replace(/^[ab]\//, ""), line, excerpt: fenced ?? inline ?? excerpt };
}

/** Checks a raw finding against the code, and gives the place where its excerpt really stands. */
export async function ground(raw: Citation, change: Change): Promise<FindingLocation | { problem: string }> {
  const place = await placeOf(raw, change);
  if (!("problem" in place)) return place;
  const second = await placeOf(undressed(raw, change), change);
  return "problem" in second ? place : second;
}

async function placeOf(raw: Citation, change: Change): Promise<FindingLocation | { problem: string }> {
  const changed = change.files.find((file) => file.path === raw.file);
  const text = await change.tree.read(raw.file);
  if (text === undefined && changed?.status !== "deleted") {
    return { problem: change.tree.entry(raw.file) ? "the file is not text" : "the file does not exist" };
  }
  if (!raw.excerpt.trim()) return { problem: "it quotes no code" };

  const lines = splitLines(text ?? "");
  const span = locate(lines, raw.excerpt, raw.line) ?? locate(lines, newSideOf(raw.excerpt), raw.line);
  if (span) {
    const inBounds = raw.line >= 1 && raw.line <= lines.length;
    if (!inBounds && Math.abs(raw.line - span.line) > FEW_LINES) {
      return { problem: `line ${raw.line} is out of bounds: the file has ${lines.length} lines` };
    }
    return {
      file: raw.file,
      line: span.line,
      end_line: span.endLine,
      excerpt: excerptAt(lines, span.line, span.endLine),
    };
  }

  const removed = linesWithSign(changed?.hunks ?? [], "-");
  const removedLines = removed.map((line) => line.text);
  const nearest = removed.findIndex(({ newLine }) => newLine >= raw.line);
  const gone = locate(removedLines, raw.excerpt, nearest === -1 ? removed.length : nearest + 1);
  const first = gone && removed[gone.line - 1];
  if (!gone || !first) return { problem: "the excerpt is not in the file" };
  const line = text === undefined ? first.oldLine : Math.max(1, Math.min(first.newLine, lines.length));
  const excerpt = excerptAt(removedLines, gone.line, gone.endLine);
  return { file: raw.file, line, end_line: line, excerpt, removed_code: true };
}
