import { posix } from "node:path";
import { byPriority, type Candidate, type Finding, isBlocking } from "../core/findings/finding.ts";
import { identify } from "../core/findings/identify.ts";
import { locate } from "../core/findings/locate.ts";
import { matchEarlier } from "../core/findings/match.ts";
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
  { earlier, change, runner }: AuditRequest,
  ignore: string[],
  hasCheckedPlan = false,
): Promise<Finding[]> {
  const isIgnored = pathMatcher(ignore);
  // A finding whose code still stands after its fix closes only if the validator finds it gone.
  const fixed = earlier?.fixed.filter(({ origin }) => origin === "model") ?? [];
  const placed = [...(earlier?.open ?? []), ...fixed].map((finding) => {
    if (finding.origin === "plan") return hasCheckedPlan ? undefined : finding;
    const isCarried = finding.origin === "model" || (finding.origin === "analyzer" && !runner);
    return isCarried && !isIgnored(finding.file) ? relocate(finding, change) : undefined;
  });
  const closed = earlier?.closed.filter(({ origin, file }) => origin === "model" && !isIgnored(file)) ?? [];
  placed.push(...closed.map((finding) => ifBack(finding, change, earlier?.sha ?? "")));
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

/** Joins this audit's candidates to earlier findings, so that each fault has one identity however it is worded. */
export function reconcile(
  candidates: Candidate[],
  carried: Finding[],
  { earlier, background }: AuditRequest,
): { standing: Finding[]; dismissed: Candidate[] } {
  const byPrint = (findings: Finding[]) => new Map(findings.map((finding) => [finding.fingerprint, finding]));
  const waived = byPrint(background.dismissed?.() ?? []);
  const standing = byPrint(carried.filter(({ fingerprint }) => !waived.has(fingerprint)));
  const recognised = matchEarlier(candidates, [
    ...byPrint([...(earlier?.open ?? []), ...carried, ...waived.values()]).values(),
  ]);
  const dismissed: Candidate[] = [];
  for (const [candidate, { id, fingerprint }] of recognised) {
    const kept = standing.get(fingerprint);
    if (waived.has(fingerprint)) dismissed.push(candidate);
    else standing.set(fingerprint, kept && !isGraver(candidate, kept) ? kept : { ...candidate, id, fingerprint });
  }

  const others = candidates.filter((candidate) => !recognised.has(candidate));
  const closed = (earlier?.closed ?? []).filter(
    ({ fingerprint }) => !standing.has(fingerprint) && !waived.has(fingerprint),
  );
  const numbered = identify(others, (earlier?.loop ?? 0) + 1, [...standing.values(), ...waived.values()]);
  const returned = matchEarlier(numbered, closed);
  const taken = new Set(numbered.map(({ fingerprint }) => fingerprint));
  const fresh = numbered.map((finding) => {
    const fingerprint = returned.get(finding)?.fingerprint;
    return fingerprint && !taken.has(fingerprint) ? { ...finding, fingerprint } : finding;
  });
  return { standing: [...standing.values(), ...fresh].sort(byPriority), dismissed };
}

function isGraver(candidate: Candidate, known: Finding): boolean {
  return isBlocking(candidate, "P2") && (!isBlocking(known, "P2") || candidate.severity < known.severity);
}
