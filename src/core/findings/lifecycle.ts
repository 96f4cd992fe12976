import {
  byEvidence,
  byPriority,
  type Closure,
  type Finding,
  isBlocking,
  type NewFinding,
  type Reproduction,
} from "./finding.ts";
import { identify } from "./identify.ts";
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
  hasFile(path: string): boolean;
}

export type Ruling =
  | { is: "confirmed"; reproduction?: Reproduction }
  | { is: "undecided" }
  | { is: "refuted"; reason: string }
  | { is: "duplicate"; of: string };

export interface Standing {
  open: Finding[];
  closures: Closure[];
}

const byPrint = (findings: readonly Finding[]) => new Map(findings.map((finding) => [finding.fingerprint, finding]));

function closure({ id, fingerprint, title, file, line }: Finding, as: Closure["as"], reason: string): Closure {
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
  const matches = matchPrevious(reported, [...known.values(), ...decided.values()], staysPut);
  // Dismissing a nit says nothing about a graver fault in the same place.
  const graver = [...matches].flatMap(([now, before]) =>
    decided.has(before.fingerprint) && isGraver(now, before) ? [now] : [],
  );
  for (const finding of graver) matches.delete(finding);
  const matched = new Set(matches.values());
  const unmatched = [...known.values()].filter((finding) => !matched.has(finding));
  for (const [now, before] of matchPrevious(graver, unmatched, hasFile)) matches.set(now, before);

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

/** `rulings` are by id. `fixedIds` are the findings for which a fix was committed since the last audit. */
export function applyRulings(
  findings: readonly Finding[],
  rulings: ReadonlyMap<string, Ruling>,
  fixedIds: ReadonlySet<string>,
): Standing {
  const byId = new Map(findings.map((finding) => [finding.id, finding]));
  /** A duplicate needs an original that stays, and that weighs as much. */
  const originalOf = (finding: Finding): Finding | undefined => {
    const ruling = rulings.get(finding.id);
    const original = ruling?.is === "duplicate" ? byId.get(ruling.of) : undefined;
    const stays = ["confirmed", "undecided"].includes(rulings.get(original?.id ?? "")?.is ?? "");
    const isAsGrave =
      original && original.severity <= finding.severity && isBlocking(original, "P3") >= isBlocking(finding, "P3");
    return stays && isAsGrave ? original : undefined;
  };

  const reproductionOf = ({ id }: Finding): Reproduction | undefined => {
    const ruling = rulings.get(id);
    return ruling?.is === "confirmed" ? ruling.reproduction : undefined;
  };

  const outcome: Standing = { open: [], closures: [] };
  for (const finding of findings) {
    const [ruling, original] = [rulings.get(finding.id), originalOf(finding)];
    if (!ruling) outcome.open.push(finding);
    else if (ruling.is === "refuted")
      outcome.closures.push(closure(finding, fixedIds.has(finding.id) ? "fixed" : "refuted", ruling.reason));
    else if (original) outcome.closures.push(closure(finding, "merged", `It has the same cause as ${original.id}.`));
    else {
      const duplicates = findings.filter((other) => originalOf(other) === finding);
      const validation = ruling.is === "confirmed" ? "confirmed" : "unvalidated";
      outcome.open.push({ ...absorb(finding, duplicates), validation, reproduction: reproductionOf(finding) });
    }
  }
  outcome.open.sort(byEvidence);
  return outcome;
}

function absorb(original: Finding, duplicates: readonly Finding[]): Finding {
  if (duplicates.length === 0) return original;
  const all = [original, ...duplicates];
  const places = all.flatMap(({ file, line, also_at = [] }) => [{ file, line }, ...also_at]);
  const [, ...also_at] = new Map(places.map((place) => [`${place.file}:${place.line}`, place])).values();
  const reviewers = [...new Set(all.flatMap((finding) => finding.reviewers))].sort();
  return { ...original, reviewers, ...(also_at.length > 0 && { also_at }) };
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
