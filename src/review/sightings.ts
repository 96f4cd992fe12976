import { posix } from "node:path";
import { byPriority, type Finding, isBlocking, type NewFinding } from "../core/findings/finding.ts";
import { identify } from "../core/findings/identify.ts";
import { locate } from "../core/findings/locate.ts";
import { matchPrevious } from "../core/findings/match.ts";
import type { Change } from "../platform/git/change.ts";
import { splitLines } from "../util/decode.ts";
import { pathMatcher } from "../util/globs.ts";
import { ground } from "./ground.ts";
import type { AuditRequest } from "./request.ts";

/**
 * The models' open findings whose code is still there, at their present place. A reviewer that overlooks one the
 * second time does not close it. Checks and analyzers report theirs afresh, where they can run.
 */
export async function carryOver(
  { previous, change, runner }: AuditRequest,
  ignore: string[],
  hasCheckedPlan = false,
): Promise<Finding[]> {
  const isIgnored = pathMatcher(ignore);
  // A finding whose code still stands after its fix closes only if the validator finds it gone.
  const fixed = previous?.fixed.filter(({ origin }) => origin === "model") ?? [];
  const placed = [...(previous?.open ?? []), ...fixed].map((finding) => {
    if (finding.origin === "plan") return hasCheckedPlan ? undefined : finding;
    const isCarried = finding.origin === "model" || (finding.origin === "analyzer" && !runner);
    return isCarried && !isIgnored(finding.file) ? relocate(finding, change) : undefined;
  });
  const closed = previous?.closed.filter(({ origin, file }) => origin === "model" && !isIgnored(file)) ?? [];
  placed.push(...closed.map((finding) => ifBack(finding, change, previous?.sha ?? "")));
  return (await Promise.all(placed)).filter((finding) => finding !== undefined);
}

/** A fix that was reverted brings its finding back, whether or not a reviewer notices. */
export async function ifBack(finding: Finding, change: Change, since: string): Promise<Finding | undefined> {
  const now = finding.removed_code ? undefined : await relocate(finding, change);
  if (!now || now.file !== finding.file) return undefined;
  const before = await change.repository.tree(since).then(
    (tree) => tree.read(now.file),
    () => undefined,
  );
  return before !== undefined && !locate(splitLines(before), now.excerpt, now.line) ? now : undefined;
}

/** The finding at its present place, if its code is still there. */
export async function relocate(finding: Finding, change: Change): Promise<Finding | undefined> {
  const isInPlace = change.tree.entry(finding.file) || finding.removed_code;
  const isNamesake = (path: string): number => Number(posix.basename(path) === posix.basename(finding.file));
  const newNames = change.files
    .filter(({ status }) => status === "added" || status === "renamed")
    .map(({ path }) => path);
  for (const file of isInPlace ? [finding.file] : newNames.sort((a, b) => isNamesake(b) - isNamesake(a))) {
    // The file may have shrunk since, and the old line number must not count as out of bounds.
    const length = (await change.tree.read(file))?.trimEnd().split("\n").length ?? finding.line;
    const place = await ground({ ...finding, file, line: Math.max(1, Math.min(finding.line, length)) }, change);
    if (!("problem" in place) && place.removed_code === finding.removed_code) return { ...finding, ...place };
  }
  return undefined;
}

/** Joins this audit's new findings to earlier findings, so that each bug has one identity however it is worded. */
export function reconcile(
  newFindings: NewFinding[],
  carried: Finding[],
  { previous, background }: AuditRequest,
): { standing: Finding[]; dismissed: NewFinding[] } {
  const byPrint = (findings: Finding[]) => new Map(findings.map((finding) => [finding.fingerprint, finding]));
  const dismissedBefore = byPrint(background.dismissed?.() ?? []);
  const standing = byPrint(carried.filter(({ fingerprint }) => !dismissedBefore.has(fingerprint)));
  const recognised = matchPrevious(newFindings, [
    ...byPrint([...(previous?.open ?? []), ...carried, ...dismissedBefore.values()]).values(),
  ]);
  const dismissed: NewFinding[] = [];
  for (const [newFinding, { id, fingerprint }] of recognised) {
    const kept = standing.get(fingerprint);
    if (dismissedBefore.has(fingerprint)) dismissed.push(newFinding);
    else standing.set(fingerprint, kept && !isGraver(newFinding, kept) ? kept : { ...newFinding, id, fingerprint });
  }

  const others = newFindings.filter((newFinding) => !recognised.has(newFinding));
  const closed = (previous?.closed ?? []).filter(
    ({ fingerprint }) => !standing.has(fingerprint) && !dismissedBefore.has(fingerprint),
  );
  const numbered = identify(others, (previous?.loop ?? 0) + 1, [...standing.values(), ...dismissedBefore.values()]);
  const returned = matchPrevious(numbered, closed);
  const taken = new Set(numbered.map(({ fingerprint }) => fingerprint));
  const fresh = numbered.map((finding) => {
    const fingerprint = returned.get(finding)?.fingerprint;
    return fingerprint && !taken.has(fingerprint) ? { ...finding, fingerprint } : finding;
  });
  return { standing: [...standing.values(), ...fresh].sort(byPriority), dismissed };
}

function isGraver(newFinding: NewFinding, known: Finding): boolean {
  return isBlocking(newFinding, "P2") && (!isBlocking(known, "P2") || newFinding.severity < known.severity);
}
