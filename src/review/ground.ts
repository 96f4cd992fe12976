import type { Candidate, Claim } from "../core/findings/finding.ts";
import { locate } from "../core/findings/locate.ts";
import type { Change } from "../platform/git/change.ts";
import { linesWithSign } from "../platform/git/hunks.ts";
import { splitLines } from "../util/decode.ts";
import { clip } from "../util/phrases.ts";

export type Place = Pick<Candidate, "file" | "line" | "end_line" | "excerpt" | "removed_code">;
type Citation = Pick<Claim, "file" | "line" | "excerpt">;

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

/** The claim without the Markdown around its excerpt, and without the folder that git puts before a path in a diff. */
function undressed({ file, line, excerpt }: Citation, { tree }: Change): Citation {
  const [, fenced, inline] = excerpt.trim().match(/^```.*\n([\s\S]*)\n\s*```$|^`([^`]+)`$/) ?? [];
  return { file: tree.entry(file) ? file : file.replace(/^[ab]\//, ""), line, excerpt: fenced ?? inline ?? excerpt };
}

/** Checks a claim against the code, and gives the place where its excerpt really stands. */
export async function ground(claim: Citation, change: Change): Promise<Place | { problem: string }> {
  const place = await placeOf(claim, change);
  if (!("problem" in place)) return place;
  const second = await placeOf(undressed(claim, change), change);
  return "problem" in second ? place : second;
}

async function placeOf(claim: Citation, change: Change): Promise<Place | { problem: string }> {
  const changed = change.files.find((file) => file.path === claim.file);
  const text = await change.tree.read(claim.file);
  if (text === undefined && changed?.status !== "deleted") {
    return { problem: change.tree.entry(claim.file) ? "the file is not text" : "the file does not exist" };
  }
  if (!claim.excerpt.trim()) return { problem: "it quotes no code" };

  const lines = splitLines(text ?? "");
  const span = locate(lines, claim.excerpt, claim.line) ?? locate(lines, newSideOf(claim.excerpt), claim.line);
  if (span) {
    const inBounds = claim.line >= 1 && claim.line <= lines.length;
    if (!inBounds && Math.abs(claim.line - span.line) > FEW_LINES) {
      return { problem: `line ${claim.line} is out of bounds: the file has ${lines.length} lines` };
    }
    return {
      file: claim.file,
      line: span.line,
      end_line: span.endLine,
      excerpt: excerptAt(lines, span.line, span.endLine),
    };
  }

  const removed = linesWithSign(changed?.hunks ?? [], "-");
  const removedLines = removed.map((line) => line.text);
  const nearest = removed.findIndex(({ newLine }) => newLine >= claim.line);
  const gone = locate(removedLines, claim.excerpt, nearest === -1 ? removed.length : nearest + 1);
  const first = gone && removed[gone.line - 1];
  if (!gone || !first) return { problem: "the excerpt is not in the file" };
  const line = text === undefined ? first.oldLine : Math.max(1, Math.min(first.newLine, lines.length));
  const excerpt = excerptAt(removedLines, gone.line, gone.endLine);
  return { file: claim.file, line, end_line: line, excerpt, removed_code: true };
}
