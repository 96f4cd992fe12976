import { compareText } from "../../util/phrases.ts";
import { combine } from "./combine.ts";
import { deletionAdviceTest } from "./deletion-advice.ts";
import { groupDuplicates } from "./duplicates.ts";
import { byPriority, type NewFinding } from "./finding.ts";
import { isClaim } from "./origins.ts";

const LEAST_CONFIDENCE = 0.6;
const LEAST_P0_CONFIDENCE = 0.5;

/** `members` and `index` point into the input. */
export interface Merge {
  merged: { newFinding: NewFinding; members: number[] }[];
  dropped: { index: number; kind: "low_confidence" | "protected_path"; reason: string }[];
}

const spelledOut = (newFinding: NewFinding): string => JSON.stringify(newFinding, Object.keys(newFinding).sort());

/** A total order, so that nothing depends on which reviewer finished first. */
function canonically(a: NewFinding, b: NewFinding): number {
  return byPriority(a, b) || compareText(spelledOut(a), spelledOut(b));
}

/**
 * Drops what is not worth raising and merges duplicates. The findings are the same for any order of the input.
 * `keepsDoubts` is for findings that a validator will judge.
 */
export function mergeFindings(
  newFindings: readonly NewFinding[],
  options: { protectedPaths: readonly string[]; keepsDoubts?: boolean },
): Merge {
  const advisesDeletion = deletionAdviceTest(options.protectedPaths);
  const dropped: Merge["dropped"] = [];
  const kept: (NewFinding & { index: number })[] = [];
  for (const [index, newFinding] of [...newFindings.entries()].sort(([, a], [, b]) => canonically(a, b))) {
    const least = newFinding.severity === "P0" ? LEAST_P0_CONFIDENCE : LEAST_CONFIDENCE;
    if (isClaim(newFinding) && newFinding.confidence < least && !options.keepsDoubts) {
      const reason = `confidence ${newFinding.confidence} is under ${least.toFixed(2)}`;
      dropped.push({ index, kind: "low_confidence", reason });
    } else if (isClaim(newFinding) && advisesDeletion(newFinding)) {
      dropped.push({ index, kind: "protected_path", reason: "it advises deleting a protected path" });
    } else {
      kept.push({ ...newFinding, index });
    }
  }
  const merged = groupDuplicates(kept).flatMap((group) => {
    const members = group.map(({ index }) => index).sort((a, b) => a - b);
    const [first, ...others] = members.flatMap((index) => newFindings[index] ?? []).sort(canonically);
    return first ? { newFinding: combine(first, others), members } : [];
  });
  return { merged: merged.sort((a, b) => canonically(a.newFinding, b.newFinding)), dropped };
}
