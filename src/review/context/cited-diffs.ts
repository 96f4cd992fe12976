import type { Change, ChangedFile } from "../../platform/git/change.ts";
import { groupBy, unique } from "../../util/collections.ts";
import { splitLines } from "../../util/decode.ts";
import { credentialKind } from "../../util/secrets/credential-files.ts";
import { holds, type LineRange, outlineOf, rangeAround } from "../../util/syntax/outline.ts";
import { type Citation, type Claim, citationsIn } from "./citations.ts";
import { diffOfRows, type FileDiff, type Row, rowsOf } from "./file-diffs.ts";

const MAX_FUNCTION_LINES = 60;
const MARGIN = 10;
const NARROW_MARGIN = 3;
const MAX_REMOVED_LINES = 60;

/** The stretches of the diff that these findings cite. The files that they stand in come first. */
export async function citedDiffs(change: Change, findings: readonly Claim[]): Promise<FileDiff[]> {
  const readable = change.files.filter(({ path, oldPath }) => !credentialKind(path) && !credentialKind(oldPath));
  const paths = unique([...change.tree.paths, ...change.files.map(({ path }) => path)]);
  const citations = groupBy(
    findings.flatMap((finding) => citationsIn(finding, paths)),
    ({ path }) => path,
  );
  const fileDiffs: FileDiff[] = [];
  for (const path of unique([...findings.map(({ file }) => file), ...citations.keys()])) {
    const file = readable.find((changed) => changed.path === path);
    if (!file) continue;
    const text = (await change.tree.read(path)) ?? "";
    const rows = rowsOf(file, splitLines(text));
    const removals = findings.filter((finding) => finding.file === path && (finding.removed_code || !file.after));
    const wanted = new Set([
      ...(await citedRows(file, text, rows, citations.get(path) ?? [])),
      ...removals.flatMap((finding) => rowsAroundRemoved(rows, finding)),
    ]);
    fileDiffs.push(diffOfRows(file, text, rows, (row) => wanted.has(row)));
  }
  return fileDiffs;
}

async function citedRows(file: ChangedFile, text: string, rows: Row[], citations: readonly Citation[]): Promise<Row[]> {
  // A deleted file has only its old line numbers.
  if (file.status === "deleted")
    return citations.flatMap(({ first, last }) => rows.slice(Math.max(0, first - 1 - MARGIN), last + MARGIN));

  const outline = await outlineOf(file.path, text);
  const ranges: LineRange[] = citations.flatMap(({ first, last }) => [
    { first: first - NARROW_MARGIN, last: last + NARROW_MARGIN },
    rangeAround(outline, first, MAX_FUNCTION_LINES, MARGIN),
    rangeAround(outline, last, MAX_FUNCTION_LINES, MARGIN),
  ]);
  const isCited = ({ newLine }: Row): boolean => ranges.some((range) => holds(range, newLine));
  const removed = editsIn(rows)
    .filter((edit) => edit.some(isCited))
    .flatMap((edit) => edit.filter(({ sign }) => sign === "-").slice(0, MAX_REMOVED_LINES));
  return [...rows.filter((row) => row.sign !== "-" && isCited(row)), ...removed];
}

/** Each run of changed rows. What an added line replaces can stand far above it. */
function editsIn(rows: readonly Row[]): Row[][] {
  const edits: Row[][] = [[]];
  for (const row of rows) {
    if (row.sign !== " ") edits.at(-1)?.push(row);
    else if (edits.at(-1)?.length) edits.push([]);
  }
  return edits;
}

/** All lines of one removal share a number, so only the excerpt tells which of them a finding means. */
function rowsAroundRemoved(rows: readonly Row[], { excerpt, line }: Claim): Row[] {
  const quoted = splitLines(excerpt.trim()).map((text) => text.trim());
  const isQuotedAt = (start: number): boolean =>
    rows[start]?.sign === "-" && quoted.every((text, offset) => rows[start + offset]?.text.includes(text));
  const distance = (index: number): number => Math.abs((rows[index]?.newLine ?? 0) - line);
  const [start] = [...rows.keys()].filter(isQuotedAt).sort((a, b) => distance(a) - distance(b));
  return start === undefined ? [] : rows.slice(Math.max(0, start - MARGIN), start + quoted.length + MARGIN);
}
