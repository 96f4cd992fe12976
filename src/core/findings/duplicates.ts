import { cluster } from "./cluster.ts";
import type { NewFinding, RawFinding } from "./finding.ts";
import { isClaim } from "./origins.ts";
import { similarity, similarityInPlace, type Wording, wordingsOf } from "./similarity.ts";

const NEARBY_LINES = 5;
/** The least similarity of duplicates. This one is cross-validated by the benchmark. */
const ALIKE_WITHOUT_PLACE = 0.14;
const ALIKE_IN_PLACE = 0.2;
/** A reviewer seldom says one thing twice about one line, so two such findings must be much more alike. */
const SAME_REVIEWER_FACTOR = 0.5;

function linesBetween(a: RawFinding, b: RawFinding): number {
  return Math.max(a.line - Math.max(b.line, b.end_line), b.line - Math.max(a.line, a.end_line), 0);
}

function areApart(a: NewFinding, b: NewFinding): boolean {
  if (a.file && b.file && a.file !== b.file) return true;
  if (!isClaim(a) && !isClaim(b)) return true;
  if (a.line === 0 || b.line === 0) return false;
  // One reviewer that names two lines means two fixes.
  return linesBetween(a, b) > (shareReviewer(a, b) ? 0 : NEARBY_LINES);
}

function shareReviewer(a: NewFinding, b: NewFinding): boolean {
  return a.reviewers.some((reviewer) => b.reviewers.includes(reviewer));
}

/** Groups the findings that report one bug. The result depends on their order only where scores tie. */
export function groupDuplicates<C extends NewFinding>(
  newFindings: readonly C[],
  threshold = ALIKE_WITHOUT_PLACE,
): C[][] {
  const score = (a: Wording<C>, b: Wording<C>): number => {
    if (areApart(a.raw, b.raw)) return -Infinity;
    if (a.raw.file === "" || b.raw.file === "") return similarity(a, b) / threshold;
    const alike = similarityInPlace(a, b) / ALIKE_IN_PLACE;
    return shareReviewer(a.raw, b.raw) ? alike * SAME_REVIEWER_FACTOR : alike;
  };
  return cluster(wordingsOf(newFindings), score).map((group) => group.map(({ raw }) => raw));
}
