import { compareText } from "../../util/phrases.ts";
import { combine } from "./combine.ts";
import { deletionAdviceTest } from "./deletion-advice.ts";
import { groupDuplicates } from "./duplicates.ts";
import { byPriority, type Candidate } from "./finding.ts";

const LEAST_CONFIDENCE = 0.6;
const LEAST_P0_CONFIDENCE = 0.5;

/** `members` and `index` point into the input. */
export interface Merge {
  merged: { candidate: Candidate; members: number[] }[];
  dropped: { index: number; kind: "low_confidence" | "protected_path"; reason: string }[];
}

const spelledOut = (candidate: Candidate): string => JSON.stringify(candidate, Object.keys(candidate).sort());

/** A total order, so that nothing depends on which reviewer finished first. */
function canonically(a: Candidate, b: Candidate): number {
  return byPriority(a, b) || compareText(spelledOut(a), spelledOut(b));
}

/** Drops what is not worth raising and merges duplicates. The findings are the same for any order of the input. */
export function mergeCandidates(
  candidates: readonly Candidate[],
  options: { protectedPaths: readonly string[] },
): Merge {
  const advisesDeletion = deletionAdviceTest(options.protectedPaths);
  const dropped: Merge["dropped"] = [];
  const kept: (Candidate & { index: number })[] = [];
  for (const [index, candidate] of [...candidates.entries()].sort(([, a], [, b]) => canonically(a, b))) {
    const least = candidate.severity === "P0" ? LEAST_P0_CONFIDENCE : LEAST_CONFIDENCE;
    if (candidate.origin === "model" && candidate.confidence < least) {
      const reason = `confidence ${candidate.confidence} is under ${least.toFixed(2)}`;
      dropped.push({ index, kind: "low_confidence", reason });
    } else if (candidate.origin === "model" && advisesDeletion(candidate)) {
      dropped.push({ index, kind: "protected_path", reason: "it advises deleting a protected path" });
    } else {
      kept.push({ ...candidate, index });
    }
  }
  const merged = groupDuplicates(kept).flatMap((group) => {
    const members = group.map(({ index }) => index).sort((a, b) => a - b);
    const [first, ...others] = members.flatMap((index) => candidates[index] ?? []).sort(canonically);
    return first ? { candidate: combine(first, others), members } : [];
  });
  return { merged: merged.sort((a, b) => canonically(a.candidate, b.candidate)), dropped };
}
