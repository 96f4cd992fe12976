import type { ChangedFile } from "../platform/git/change.ts";
import { diffLines } from "../platform/git/hunks.ts";
import type { Tree } from "../platform/git/tree.ts";
import { splitLines } from "../util/decode.ts";
import { clip } from "../util/phrases.ts";
import { withoutOutputs } from "./notebook.ts";

/** A file's numbered diff, or a stretch of it. */
export interface FileDiff {
  file: ChangedFile;
  lines: string[];
}

export const MAX_LINE_LENGTH = 2000;
/** Enough to show most enclosing functions, which spares each reviewer a tool call. */
const SURROUNDING_LINES = 15;

export async function fileDiffOf(file: ChangedFile, tree: Tree): Promise<FileDiff> {
  const current = file.status === "added" ? [] : splitLines((await tree.read(file.path)) ?? "");
  const lines: string[] = [];
  let next = 1;
  const surround = (first: number, last: number): void => {
    for (let at = Math.max(first, next); at <= Math.min(last, current.length); at++) {
      if (at > next) lines.push("…");
      lines.push(`${at}  | ${clip(current[at - 1] ?? "", MAX_LINE_LENGTH)}`);
      next = at + 1;
    }
  };
  for (const [index, hunk] of file.hunks.entries()) {
    surround(hunk.newStart - SURROUNDING_LINES, hunk.newStart - 1);
    for (const { sign, text, newLine } of diffLines(hunk)) {
      lines.push(`${sign === "-" ? "" : newLine} ${sign}| ${clip(text, MAX_LINE_LENGTH)}`);
      if (sign !== "-") next = newLine + 1;
    }
    surround(next, Math.min(next + SURROUNDING_LINES, file.hunks[index + 1]?.newStart ?? Number.POSITIVE_INFINITY) - 1);
  }
  return { file, lines: file.path.endsWith(".ipynb") ? withoutOutputs(lines, await tree.read(file.path)) : lines };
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
