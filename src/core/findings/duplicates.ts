import { cluster } from "./cluster.ts";
import type { Candidate, Claim } from "./finding.ts";
import { likeness, likenessInPlace, type Wording, wordingsOf } from "./similarity.ts";

const NEARBY_LINES = 5;
/** The least likeness of duplicates. This one is cross-validated by the benchmark. */
const ALIKE_WITHOUT_PLACE = 0.14;
const ALIKE_IN_PLACE = 0.2;
/** A reviewer seldom says one thing twice, so two of its findings must be much more alike. */
const SAME_REVIEWER_FACTOR = 0.5;

function linesBetween(a: Claim, b: Claim): number {
  return Math.max(a.line - Math.max(b.line, b.end_line), b.line - Math.max(a.line, a.end_line), 0);
}

function areApart(a: Candidate, b: Candidate): boolean {
  if (a.file && b.file && a.file !== b.file) return true;
  if (a.origin !== "model" && b.origin !== "model") return true;
  if (a.line === 0 || b.line === 0) return false;
  // One reviewer that names two lines means two fixes.
  return linesBetween(a, b) > (shareReviewer(a, b) ? 0 : NEARBY_LINES);
}

function shareReviewer(a: Candidate, b: Candidate): boolean {
  return a.reviewers.some((reviewer) => b.reviewers.includes(reviewer));
}

/** Groups the candidates that report one bug. The result depends on their order only where scores tie. */
export function groupDuplicates<C extends Candidate>(candidates: readonly C[], threshold = ALIKE_WITHOUT_PLACE): C[][] {
  const score = (a: Wording<C>, b: Wording<C>): number => {
    if (areApart(a.claim, b.claim)) return -Infinity;
    const isPlaced = a.claim.file !== "" && b.claim.file !== "";
    const alike = isPlaced ? likenessInPlace(a, b) / ALIKE_IN_PLACE : likeness(a, b) / threshold;
    return shareReviewer(a.claim, b.claim) ? alike * SAME_REVIEWER_FACTOR : alike;
  };
  return cluster(wordingsOf(candidates), score).map((group) => group.map(({ claim }) => claim));
}
