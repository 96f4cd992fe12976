import type { Finding } from "../core/findings/finding.ts";
import type { ClosedFinding, Decision, Sighting } from "../core/findings/lifecycle.ts";
import { isClaim, needsRepair, treatmentOf } from "../core/findings/origins.ts";
import type { Change } from "../platform/git/change.ts";
import { diffTrees } from "../platform/git/tree-diff.ts";
import { splitLines } from "../util/decode.ts";
import { pathMatcher } from "../util/globs.ts";
import { excerptAt } from "./ground.ts";
import { followRenames, relocate, stoodAt } from "./relocate.ts";
import type { AuditRequest } from "./request.ts";

export interface Circumstances {
  ignore: string[];
  /** Whether the check, analyzer or plan behind a finding has looked at this commit. */
  hasLookedAgain(finding: Finding): boolean;
  /** Whether the test that showed a finding fails on this commit too. */
  stillFails(finding: Finding): Promise<boolean>;
  /** The last audit saw this very change, so nothing can have come back since. */
  isUnchanged: boolean;
}

/** Looks in the code for what earlier audits found. What follows from that is decided in the lifecycle. */
export async function sightingsOf(
  { previous, change, background, gate: gateResult }: AuditRequest,
  circumstances: Circumstances,
): Promise<{ sightings: Sighting[]; decisions: Decision[] }> {
  const decisions = background.decisions?.() ?? [];
  if (!previous) return { sightings: [], decisions };
  const gate = await gateResult;
  const placed: Finding[] = [];
  const isIgnored = pathMatcher(circumstances.ignore);
  // A gate that fails again reports for itself.
  const pending = [...previous.open, ...previous.fixed].filter((finding) => !needsRepair(finding) || !gate?.failing);
  const sight = async (finding: Finding): Promise<Sighting> => {
    const { staysOpen } = treatmentOf(finding);
    if (finding.file && isIgnored(finding.file)) return { is: "ignored", finding };
    if (circumstances.hasLookedAgain(finding)) return { is: "rechecked", finding };
    if (staysOpen === "always") return { is: "standing", finding };
    if (staysOpen === "with_the_same_change")
      return { is: circumstances.isUnchanged ? "standing" : "outdated", finding };
    const now = await relocate(finding, change, previous.sha, placed);
    if (now) return { is: "standing", finding: now };
    const isFileGone = !change.tree.entry(finding.file);
    // An edit of the quoted lines ends nothing while the test still shows the bug.
    if (await circumstances.stillFails(finding)) return { is: "standing", finding: await atOldPlace(finding, change) };
    return { is: "missing", finding, isFileGone, wasFixed: previous.fixed.includes(finding) };
  };

  const sightings: Sighting[] = [];
  const note = (sighting: Sighting): void => {
    sightings.push(sighting);
    if (sighting.is === "standing") placed.push(sighting.finding);
  };
  for (const finding of pending) note(await sight(finding));
  const followed: Decision[] = [];
  for (const decision of decisions) {
    const finding = await followRenames(decision.finding, change, previous.sha, placed);
    followed.push({ ...decision, finding });
    placed.push(finding);
  }
  for (const closed of circumstances.isUnchanged ? [] : previous.closed) {
    const mayReturn = isClaim(closed.finding) && !isIgnored(closed.finding.file);
    const finding = mayReturn && (await ifBack(closed, change, previous.sha, placed));
    if (finding) note({ is: "standing", finding });
  }
  return { sightings, decisions: followed };
}

async function atOldPlace(finding: Finding, { tree }: Change): Promise<Finding> {
  const lines = splitLines((await tree.read(finding.file)) ?? "");
  const [line = 1, end_line = 1] = [finding.line, finding.end_line].map((at) => Math.min(at, lines.length));
  const excerpt = excerptAt(lines, line, end_line) || finding.excerpt;
  return { ...finding, line, end_line, excerpt, replacement: undefined, removed_code: undefined };
}

/** A fix that has left the branch brings its finding back, whoever made it and whether or not a reviewer notices. */
async function ifBack(
  { finding, openAt, closedAt }: ClosedFinding,
  change: Change,
  since: string,
  placed: Finding[],
): Promise<Finding | undefined> {
  const now = await relocate(finding, change, closedAt, placed);
  if (!now || (now.file !== finding.file && (await isCopy(finding.file, now.file, change, since)))) return undefined;
  // A commit that is no longer to be had vouches for nothing.
  const isUndone = await isAnyEditUndone(change, openAt, closedAt).catch(() => true);
  if (isUndone) return now;
  if (finding.removed_code) return undefined;
  return (await stoodAt(change.repository, closedAt, [finding.file, now.file], finding)) ? undefined : now;
}

/** A copy is a finding of its own. It must not use up the original, whose fix can still be taken out. */
async function isCopy(original: string, path: string, { repository, tree }: Change, since: string): Promise<boolean> {
  if (tree.entry(original)) return true;
  const before = await repository.tree(since).catch(() => undefined);
  return before !== undefined && !before.entry(path) && before.paths.every((old) => tree.entry(old));
}

/** Whether a line that was added between two commits is missing again, or one that was removed is back. */
async function isAnyEditUndone({ repository, tree, files }: Change, from: string, to: string): Promise<boolean> {
  const [before, after, diffs] = await Promise.all([
    repository.tree(from),
    repository.tree(to),
    diffTrees(repository.objects, from, to),
  ]);
  for (const { path } of diffs) {
    if (tree.entry(path)?.id === after.entry(path)?.id) continue;
    const newPath = files.find(({ oldPath }) => oldPath === path)?.path ?? path;
    const texts = await Promise.all([before.read(path), after.read(path), tree.read(newPath)]);
    const [old, edited, present] = texts.map((text) => new Set(splitLines(text ?? "").map((line) => line.trim())));
    const isUndone = (line: string): boolean =>
      old?.has(line) !== edited?.has(line) && present?.has(line) === old?.has(line);
    if ([...(old ?? []), ...(edited ?? [])].some((line) => line && isUndone(line))) return true;
  }
  return false;
}
