import { isUtf8 } from "node:buffer";
import { decodeBytes } from "../../util/decode.ts";

export interface Hunk {
  oldStart: number;
  oldLines: number;
  newStart: number;
  newLines: number;
  /** Each begins with a space, `+` or `-`. */
  lines: string[];
}

export interface DiffLine {
  sign: " " | "+" | "-";
  text: string;
  /** For a removed line, the line that now stands in its place. */
  newLine: number;
  oldLine: number;
}

const HUNK_HEADER = /^@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))? @@/;

/** A file's name, its old text and its new text need not share an encoding. */
function linesOf(patch: Buffer): string[] {
  if (isUtf8(patch)) return patch.toString().split("\n");
  return patch
    .toString("latin1")
    .split("\n")
    .map((line) => decodeBytes(Buffer.from(line, "latin1")));
}

/** The hunks of one file's patch. File names come from git's raw listing, never from here. */
export function parseHunks(patch: Buffer): Hunk[] {
  const hunks: Hunk[] = [];
  for (const line of linesOf(patch)) {
    const header = line[0] === "@" && HUNK_HEADER.exec(line);
    if (header) {
      const [oldStart = 0, oldLines = 1, newStart = 0, newLines = 1] = header.slice(1).map((n) => Number(n ?? 1));
      hunks.push({ oldStart, oldLines, newStart, newLines, lines: [] });
    } else if (line[0] === " " || line[0] === "+" || line[0] === "-") {
      hunks.at(-1)?.lines.push(line.replace(/^(.)\uFEFF/, "$1").replace(/\r$/, ""));
    }
  }
  return hunks;
}

export function* diffLines(hunk: Hunk): Generator<DiffLine> {
  let newLine = hunk.newLines === 0 ? hunk.newStart + 1 : hunk.newStart;
  let oldLine = hunk.oldStart;
  for (const line of hunk.lines) {
    const sign = line[0] === "+" || line[0] === "-" ? line[0] : " ";
    yield { sign, text: line.slice(1), newLine, oldLine };
    if (sign !== "-") newLine++;
    if (sign !== "+") oldLine++;
  }
}

export function linesWithSign(hunks: readonly Hunk[], sign: DiffLine["sign"]): DiffLine[] {
  const found: DiffLine[] = [];
  for (const hunk of hunks) for (const line of diffLines(hunk)) if (line.sign === sign) found.push(line);
  return found;
}
