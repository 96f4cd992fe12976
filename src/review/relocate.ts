import { posix } from "node:path";
import type { Finding } from "../core/findings/finding.ts";
import { locate } from "../core/findings/locate.ts";
import { TELLING_LENGTH } from "../core/findings/match.ts";
import type { Change } from "../platform/git/change.ts";
import type { Repository } from "../platform/git/repository.ts";
import { splitLines } from "../util/decode.ts";
import { withoutComments } from "../util/syntax/comments.ts";
import { fileKindOfPath } from "./file-kind.ts";
import { excerptAt, type FindingLocation, ground, isTouched } from "./ground.ts";

/**
 * The finding at its present place, if its code is still there. `since` is the commit at which it was last looked for.
 * `others` are the findings that already have their place, so that two copies of a bug do not end up in one.
 */
export async function relocate(
  finding: Finding,
  change: Change,
  since: string,
  others: readonly Finding[] = [],
): Promise<Finding | undefined> {
  const place =
    (await placeIn(finding.file, finding, change)) ?? (await placeElsewhere(finding, change, since, others));
  if (!place) return undefined;
  // A test that fails on the base too shows that a bug is old, even on a line that the change wrote.
  const mayBeOld = finding.reproduction?.on_base === "failed" || !isTouched(place, change);
  return { ...finding, ...place, pre_existing: finding.pre_existing && mayBeOld };
}

/** For a finding whose stored place is older than the last audit: the file in which its code has stood since then. */
export async function followRenames(
  finding: Finding,
  change: Change,
  since: string,
  others: readonly Finding[],
): Promise<Finding> {
  if (change.tree.entry(finding.file)) return finding;
  for (const { path } of change.files) {
    const place = (await stoodAt(change.repository, since, [path], finding)) && (await placeIn(path, finding, change));
    if (place && !isTaken({ ...finding, ...place }, others)) return { ...finding, ...place };
  }
  // Code that turns up in a new file was renamed only if it has just left another.
  const before = await change.repository.tree(since).catch(() => undefined);
  const gone = before?.paths.filter((path) => !change.tree.entry(path)) ?? [];
  const hasLeft = await stoodAt(change.repository, since, gone, finding);
  return (hasLeft && (await relocate(finding, change, since, others))) || finding;
}

function isTaken(finding: Finding, others: readonly Finding[]): boolean {
  const there = others.filter(({ file, line }) => file === finding.file && line === finding.line);
  return there.some(({ title }) => title === finding.title);
}

async function placeIn(file: string, finding: Finding, change: Change): Promise<FindingLocation | undefined> {
  const place = await ground({ ...finding, file }, change);
  if (!("problem" in place) && place.file === file && place.removed_code === finding.removed_code) return place;
  const text = finding.removed_code ? undefined : await change.tree.read(file);
  if (text === undefined) return undefined;
  // A comment that was added, reworded or removed among its lines mends nothing.
  const span = locate(splitLines(withoutComments(file, text)), withoutComments(file, finding.excerpt), finding.line);
  return (
    span && {
      file,
      line: span.line,
      end_line: span.endLine,
      excerpt: excerptAt(splitLines(text), span.line, span.endLine),
    }
  );
}

/** Code that was moved takes its finding along. The same code in a file that already had it is another matter. */
async function placeElsewhere(
  finding: Finding,
  change: Change,
  since: string,
  others: readonly Finding[],
): Promise<FindingLocation | undefined> {
  const isFileGone = !change.tree.entry(finding.file);
  if (!isFileGone && finding.excerpt.replace(/\s+/g, "").length < TELLING_LENGTH) return undefined;
  const before = await change.repository.tree(since).catch(() => undefined);
  const isNamesake = (path: string): number => Number(posix.basename(path) === posix.basename(finding.file));
  const candidates = change.files
    .filter(({ path, after, oldPath }) =>
      finding.removed_code ? oldPath === finding.file : before?.entry(path)?.id !== after?.id,
    )
    .map(({ path }) => path)
    // A test may quote the code, and a changelog the bug.
    .filter((path) => path !== finding.file && (isFileGone || fileKindOfPath(path) === fileKindOfPath(finding.file)));
  for (const file of candidates.sort((a, b) => isNamesake(b) - isNamesake(a))) {
    const place = await placeIn(file, finding, change);
    if (!place || isTaken({ ...finding, ...place }, others)) continue;
    if (place.removed_code || !(await stoodAt(change.repository, since, [file], finding))) return place;
  }
  return undefined;
}

/** Whether one of the files held the finding's code at that commit. False if the commit is not to be had. */
export async function stoodAt(
  repository: Repository,
  commit: string,
  files: string[],
  { excerpt, line }: Finding,
): Promise<boolean> {
  const tree = await repository.tree(commit).catch(() => undefined);
  const texts = await Promise.all(files.map((file) => tree?.read(file)));
  return texts.some((text) => text !== undefined && locate(splitLines(text), excerpt, line));
}
