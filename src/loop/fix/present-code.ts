import { type Finding, shownPath } from "../../core/findings/finding.ts";
import type { Tree } from "../../platform/git/tree.ts";
import { readableText } from "../../review/tools/read-tools.ts";
import { prompt } from "../../util/assets.ts";
import { splitLines } from "../../util/decode.ts";
import { asData } from "../../util/fence.ts";
import { type LineRange, outlineOf, rangeAround } from "../../util/syntax/outline.ts";

const MAX_FUNCTION_LINES = 120;
const MARGIN = 20;
const HEAD_LINES = 30;
const TAIL_LINES = 30;
const MAX_CHARACTERS = 12_000;

/** No lines for a file that is missing, or that a model may not read. */
async function readLines(tree: Tree, path: string): Promise<string[]> {
  return readableText(tree, path).then(splitLines, () => []);
}

/** Without line numbers and never clipped, so that any part can be copied into an edit. */
function stretch(path: string, lines: readonly string[], range: LineRange): string {
  const first = Math.max(1, range.first);
  const last = Math.min(lines.length, range.last);
  const text = lines.slice(first - 1, last).join("\n");
  if (!text || text.length > MAX_CHARACTERS) return "";
  return prompt("context/fix-stretch", { path: shownPath(path), first, last, total: lines.length, text: asData(text) });
}

/** The function around a finding, or all of a short file. */
export async function codeAround(tree: Tree, { file, line, end_line }: Finding): Promise<string> {
  const lines = await readLines(tree, file);
  if (lines.length <= 2 * MARGIN) return stretch(file, lines, { first: 1, last: lines.length });
  const outline = await outlineOf(file, lines.join("\n"));
  const { first } = rangeAround(outline, line, MAX_FUNCTION_LINES, MARGIN);
  const { last } = rangeAround(outline, Math.max(line, end_line), MAX_FUNCTION_LINES, MARGIN);
  return stretch(file, lines, { first, last });
}

/** A test file's imports and its last cases, which is where a new case needs edits. */
export async function headAndTail(tree: Tree, path: string): Promise<string[]> {
  const lines = await readLines(tree, path);
  const last = lines.length;
  if (last <= HEAD_LINES + TAIL_LINES) return [stretch(path, lines, { first: 1, last })];
  return [
    stretch(path, lines, { first: 1, last: HEAD_LINES }),
    stretch(path, lines, { first: last - TAIL_LINES + 1, last }),
  ];
}
