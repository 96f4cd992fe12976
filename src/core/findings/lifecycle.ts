import { byPriority, type Closure, type Finding, isBlocking, type NewFinding } from "./finding.ts";
import { hasSameTitle, identify } from "./identify.ts";
import { matchPrevious } from "./match.ts";

/** What an audit sees of a finding that was open before it. */
export type Sighting = {
  finding: Finding;
} /** Its code stands, or the tool that reported it could not look. `finding` has its present place. */ & (
  | { is: "standing" }
  /** The check, analyzer or plan that reported it has looked again, and speaks for itself. */
  | { is: "rechecked" }
  | { is: "missing"; isFileGone: boolean; wasFixed: boolean }
  /** It was the gate's, on other code, and this audit runs no gate. */
  | { is: "outdated" }
  | { is: "ignored" }
);

/** A person's decision not to have a finding fixed here. */
export interface Decision {
  finding: Finding;
  as: "dismissed" | "deferred";
  reason: string;
  /** The last audit still had it open. */
  isNew: boolean;
}

export interface History {
  loop: number;
  sightings: readonly Sighting[];
  decisions: readonly Decision[];
  /** Findings that were closed earlier. One that is reported again in its file keeps its fingerprint. */
  closed: readonly Finding[];
  /** The findings that Bugteam has fixed since. Another fault on their lines is a new finding, however alike it reads. */
  fixedIds: ReadonlySet<string>;
  hasFile(path: string): boolean;
}

export interface Standing {
  open: Finding[];
  closures: Closure[];
}

const byPrint = (findings: readonly Finding[]) => new Map(findings.map((finding) => [finding.fingerprint, finding]));

export function closure({ id, fingerprint, title, file, line }: Finding, as: Closure["as"], reason: string): Closure {
  return { id, fingerprint, title, file, line, as, reason };
}

function isGraver(finding: NewFinding, than: NewFinding): boolean {
  return isBlocking(finding, "P2") && (!isBlocking(than, "P2") || finding.severity < than.severity);
}

/**
 * Joins what was reported now to what was known. With `applyRulings`, it is the only place where a finding stops being
 * open, and every such end leaves a closure. A reviewer's silence ends nothing.
 */
export function settle(reported: readonly NewFinding[], history: History): Standing & { suppressed: NewFinding[] } {
  const { decisions, hasFile } = history;
  const decided = byPrint(decisions.map(({ finding }) => finding));
  const sightings = history.sightings.filter(({ finding }) => !decided.has(finding.fingerprint));
  const known = byPrint(sightings.map(({ finding }) => finding));
  const open = byPrint(sightings.flatMap(({ is, finding }) => (is === "standing" ? [finding] : [])));

  // A decision holds for its own file alone, and never for a copy.
  const staysPut = (path: string): boolean => hasFile(path) || decisions.some(({ finding }) => finding.file === path);
  const mayMatch = (now: NewFinding, before: Finding): boolean => {
    if (decided.has(before.fingerprint) || hasSameTitle(now, before)) return true;
    // A graver report would inherit a test, or a ruling, that may be about another fault.
    const isSettled = before.reproduction !== undefined || !isBlocking(before, "P2");
    return !history.fixedIds.has(before.id) && !(isSettled && isGraver(now, before));
  };
  const matches = matchPrevious(reported, [...known.values(), ...decided.values()], staysPut, mayMatch);
  // Dismissing a nit says nothing about a graver fault in the same place.
  const graver = [...matches].flatMap(([now, before]) =>
    decided.has(before.fingerprint) && isGraver(now, before) ? [now] : [],
  );
  for (const finding of graver) matches.delete(finding);
  const matched = new Set(matches.values());
  const unmatched = [...known.values()].filter((finding) => !matched.has(finding));
  for (const [now, before] of matchPrevious(graver, unmatched, hasFile, mayMatch)) matches.set(now, before);

  const suppressed: NewFinding[] = [];
  for (const [now, { id, fingerprint }] of matches) {
    const kept = open.get(fingerprint);
    if (decided.has(fingerprint)) suppressed.push(now);
    else if (!kept || isGraver(now, kept))
      open.set(fingerprint, {
        ...now,
        id,
        fingerprint,
        ...(kept?.reproduction && { reproduction: kept.reproduction }),
      });
  }

  const fresh = numberFresh(
    reported.filter((finding) => !matches.has(finding)),
    [...known.values(), ...decided.values()],
    history,
  );
  const closures = [
    ...decisions.flatMap(({ finding, as, reason, isNew }) => (isNew ? [closure(finding, as, reason)] : [])),
    ...sightings.filter(({ finding }) => !open.has(finding.fingerprint)).map(closureOf),
  ];
  return { open: [...open.values(), ...fresh].sort(byPriority), closures, suppressed };
}

function numberFresh(findings: NewFinding[], taken: Finding[], { loop, closed }: History): Finding[] {
  // A fingerprint holds no path, so a copy would otherwise take that of its closed original.
  const numbered = identify(findings, loop, [...taken, ...closed]);
  const used = byPrint([...taken, ...numbered]);
  const returned = matchPrevious(
    numbered,
    closed.filter(({ fingerprint }) => !used.has(fingerprint)),
    () => true,
  );
  return numbered.map((finding) => ({
    ...finding,
    fingerprint: returned.get(finding)?.fingerprint ?? finding.fingerprint,
  }));
}

function closureOf(sighting: Sighting): Closure {
  const { finding } = sighting;
  if (sighting.is === "ignored") return closure(finding, "dismissed", "The configuration now ignores its file.");
  if (sighting.is === "outdated")
    return closure(finding, "gone", "The code has changed, and the gate was not run again.");
  if (sighting.is !== "missing")
    return closure(finding, "fixed", `${finding.reviewers.join(", ")} no longer reports it.`);
  if (sighting.wasFixed) return closure(finding, "fixed", "Bugteam's fix changed its code.");
  return closure(finding, "gone", sighting.isFileGone ? "Its file is gone." : "Its code was changed or removed.");
}

/** A finding that is no longer open, with the last audited commit that had it and the first that did not. */
export interface ClosedFinding {
  finding: Finding;
  openAt: string;
  closedAt: string;
}

/** The findings that a later audit of these no longer had. `audits` are oldest first. */
export function closedIn(audits: readonly { sha: string; findings: readonly Finding[] }[]): ClosedFinding[] {
  const closed = new Map<string, ClosedFinding>();
  for (const [index, { sha, findings }] of audits.entries()) {
    const closedAt = audits[index + 1]?.sha;
    for (const finding of findings) {
      if (closedAt) closed.set(finding.fingerprint, { finding, openAt: sha, closedAt });
      else closed.delete(finding.fingerprint);
    }
  }
  return [...closed.values()];
}
