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

/** A notebook holds each line of code as a string of JSON, and a model may quote the code itself. */
function asCellSource(excerpt: string): string {
  const lines = splitLines(excerpt).map((line) => JSON.stringify(`${line}\n`));
  return lines.join(",\n").slice(1, -3);
}

/** The file that a path can only mean: it has a diff's prefix, is absolute or cut short, or is the name before a rename. */
function evidentPath(written: string, { tree, files }: Change): string {
  const plain = [written, written.replace(/^[ab]\//, "")].find((path) => tree.entry(path));
  if (plain) return plain;
  const rooted = `/${written.replaceAll("\\", "/")}`;
  const meant = files.filter(
    ({ path, oldPath }) => oldPath === written || rooted.endsWith(`/${path}`) || `/${path}`.endsWith(rooted),
  );
  return (meant.length === 1 && meant[0]?.path) || written;
}

/** Whether the change wrote or removed code at this place. If so, a fault there is not pre-existing. */
export function isTouched({ file, line, end_line, removed_code }: FindingLocation, { files }: Change): boolean {
  const added = linesWithSign(files.find(({ path }) => path === file)?.hunks ?? [], "+");
  return removed_code === true || added.some(({ newLine }) => newLine >= line && newLine <= end_line);
}

/** The finding without the Markdown around its excerpt, and with its path mended. */
function undressed({ file, line, excerpt }: Citation, change: Change): Citation {
  const [, fenced, inline] = excerpt.trim().match(/^```.*\n([\s\S]*)\n\s*```$|^`([^`]+)`$/) ?? [];
  return { file: evidentPath(file, change), line, excerpt: fenced ?? inline ?? excerpt };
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
  const span =
    locate(lines, raw.excerpt, raw.line) ??
    locate(lines, newSideOf(raw.excerpt), raw.line) ??
    (raw.file.endsWith(".ipynb") ? locate(lines, asCellSource(raw.excerpt), raw.line) : undefined);
  if (span) {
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
