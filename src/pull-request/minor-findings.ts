import { byPriority, evidenceRank, type Finding } from "../core/findings/finding.ts";
import { isClaim } from "../core/findings/origins.ts";
import { compareText } from "../util/phrases.ts";
import type { Marker } from "./markers.ts";

const MOST_USEFUL = 5;

const trueFirst = (a: boolean, b: boolean): number => Number(b) - Number(a);
/** Findings that code made are not in doubt, so they need no validator. */
const isConfirmed = (finding: Finding): boolean => !isClaim(finding) || finding.validation === "confirmed";
const hasFix = ({ suggested_fix, replacement }: Finding): boolean => Boolean(suggested_fix || replacement);

function byUsefulness(a: Finding, b: Finding): number {
  return (
    evidenceRank(a) - evidenceRank(b) ||
    compareText(a.severity, b.severity) ||
    trueFirst(!a.pre_existing, !b.pre_existing) ||
    trueFirst(isConfirmed(a), isConfirmed(b)) ||
    trueFirst(hasFix(a), hasFix(b)) ||
    byPriority(a, b)
  );
}

/** The minor findings that a review's body names, the most useful first. */
export function mostUseful(findings: readonly Finding[]): Finding[] {
  return findings.toSorted(byUsefulness).slice(0, MOST_USEFUL);
}

/** Whether an earlier review's body gave the finding in full. A test that has shown it since makes it news again. */
export function wasExplained(finding: Finding, reviews: readonly Marker<"review">[]): boolean {
  return reviews.some(({ findings, explained }) => {
    const earlier = findings.find(({ fingerprint }) => fingerprint === finding.fingerprint);
    if (!earlier || (finding.reproduction && !earlier.reproduction)) return false;
    return explained?.includes(earlier.id) ?? true;
  });
}
