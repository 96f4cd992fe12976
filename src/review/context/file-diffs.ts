import type { ChangedFile } from "../../platform/git/change.ts";
import { type DiffLine, diffLines } from "../../platform/git/hunks.ts";
import type { Tree } from "../../platform/git/tree.ts";
import { cached } from "../../util/collections.ts";
import { splitLines } from "../../util/decode.ts";
import { clip } from "../../util/phrases.ts";
import { holds, type LineRange, outlineOf, rangeAround } from "../../util/syntax/outline.ts";
import { fileKindOfPath } from "../file-kind.ts";
import { withoutOutputs } from "./notebook.ts";

/** A file's numbered diff, or a stretch of it. */
export interface FileDiff {
  file: ChangedFile;
  lines: string[];
}

export const MAX_LINE_LENGTH = 2000;
/** A changed function is shown whole up to this length. Tests nest, and the block around one case says little. */
const MAX_FUNCTION_LINES = { test: 20, other: 120 };
/** Around a change in a longer function, or in a file with no functions that can be made out. */
const WIDE_MARGIN = 15;
const NARROW_MARGIN = 3;

/** A line of a diff. A removed one has the number of the line that now stands in its place. */
export type Row = Pick<DiffLine, "sign" | "text" | "newLine">;

/** With `focus`, only the functions around those lines are shown. */
export async function fileDiffOf(file: ChangedFile, tree: Tree, focus?: readonly number[]): Promise<FileDiff> {
  const text = (await tree.read(file.path)) ?? "";
  const rows = rowsOf(file, splitLines(text));
  const isWhole = !focus && (file.status === "added" || file.status === "deleted");
  const changed = rows.flatMap(({ sign, newLine }) => (sign === " " ? [] : newLine));
  const wanted = isWhole ? undefined : await linesAround(file.path, text, focus ?? changed);
  return diffOfRows(file, text, rows, ({ newLine }) => wanted?.has(newLine) ?? true);
}

/** The wanted rows, numbered, with "…" for each gap. `text` is the file's content. */
export function diffOfRows(
  file: ChangedFile,
  text: string,
  rows: readonly Row[],
  isWanted: (row: Row) => boolean,
): FileDiff {
  const lines: string[] = [];
  let hasGap = false;
  for (const row of rows) {
    const isShown = isWanted(row);
    if (isShown && hasGap) lines.push("…");
    if (isShown) lines.push(`${row.sign === "-" ? "" : row.newLine} ${row.sign}| ${clip(row.text, MAX_LINE_LENGTH)}`);
    hasGap = !isShown;
  }
  return { file, lines: file.path.endsWith(".ipynb") ? withoutOutputs(lines, text) : lines };
}

/** The whole file, with the removed lines in their places. */
export function rowsOf({ hunks }: ChangedFile, current: readonly string[]): Row[] {
  const rows: Row[] = [];
  let next = 1;
  const fillUpTo = (line: number): void => {
    for (; next < line && next <= current.length; next++)
      rows.push({ sign: " ", text: current[next - 1] ?? "", newLine: next });
  };
  for (const hunk of hunks) {
    for (const row of diffLines(hunk)) {
      fillUpTo(row.newLine);
      rows.push(row);
      if (row.sign !== "-") next = row.newLine + 1;
    }
  }
  fillUpTo(Number.POSITIVE_INFINITY);
  return rows;
}

async function linesAround(path: string, text: string, lines: readonly number[]): Promise<Set<number>> {
  const outline = await outlineOf(path, text);
  const kind = fileKindOfPath(path);
  const most = MAX_FUNCTION_LINES[kind === "test" ? "test" : "other"];
  const functions = outline?.definitions.filter(({ isFunction }) => isFunction) ?? [];
  const wanted = new Set<number>();
  let previous: LineRange | undefined;
  for (const line of new Set(lines)) {
    const isWide =
      (kind === "code" || kind === "config") && (functions.length === 0 || functions.some((one) => holds(one, line)));
    const range = rangeAround(outline, line, most, isWide ? WIDE_MARGIN : NARROW_MARGIN);
    if (range !== previous) for (let at = range.first; at <= range.last; at++) wanted.add(at);
    for (let at = line - NARROW_MARGIN; at <= line + NARROW_MARGIN; at++) wanted.add(at);
    previous = range;
  }
  return wanted;
}

/** The numbers of the lines that these diffs show, by path. */
export function shownLines(fileDiffs: readonly FileDiff[]): Map<string, Set<number>> {
  const shown = new Map<string, Set<number>>();
  for (const { file, lines } of fileDiffs) {
    const numbers = cached(shown, file.path, () => new Set<number>());
    for (const line of lines) numbers.add(Number.parseInt(line, 10));
  }
  return shown;
}

const lineSize = (line: string): number => Buffer.byteLength(line) + 1;

export function sizeOf(fileDiffs: readonly FileDiff[]): number {
  return fileDiffs.reduce(
    (sum, { file, lines }) => lines.reduce((all, line) => all + lineSize(line), sum + file.path.length + 50),
    0,
  );
}

/** Parts of at most `limit` bytes, in the order given. Only a file that is too big by itself is cut. */
export function partition(fileDiffs: readonly FileDiff[], limit: number): FileDiff[][] {
  const parts: FileDiff[][] = [];
  let room = 0;
  for (const fileDiff of fileDiffs.flatMap((whole) => cut(whole, limit))) {
    const size = sizeOf([fileDiff]);
    if (size > room) {
      parts.push([]);
      room = limit;
    }
    parts.at(-1)?.push(fileDiff);
    room -= size;
  }
  return parts;
}

function cut({ file, lines }: FileDiff, limit: number): FileDiff[] {
  const stretches: FileDiff[] = [{ file, lines: [] }];
  let used = 0;
  for (const line of lines) {
    if (used > 0 && used + lineSize(line) > limit) {
      stretches.push({ file, lines: ["…"] });
      used = 0;
    }
    stretches.at(-1)?.lines.push(line);
    used += lineSize(line);
  }
  return stretches;
}
