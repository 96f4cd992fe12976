import { compareText } from "../../util/phrases.ts";
import type { Finding, NewFinding } from "./finding.ts";
import { identify } from "./identify.ts";
import { type Merge, mergeFindings } from "./merge.ts";
import { parseUnclippedFinding } from "./parse-raw-finding.ts";

/** What one reviewer found, not yet checked. */
export interface Review {
  reviewer: string;
  findings: readonly unknown[];
}

/** `index` counts from 0 in that reviewer's findings. */
interface Source {
  reviewer: string;
  index: number;
}

export interface MergedReviews {
  schemaVersion: 1;
  findings: (Finding & { sources: Source[] })[];
  dropped: (Source & { kind: "malformed" | Merge["dropped"][number]["kind"]; reason: string })[];
  /** `received` is the sum of `findings`, `duplicates` and the three kinds that are dropped. */
  counts: Record<
    "received" | "findings" | "preExisting" | "duplicates" | "malformed" | "lowConfidence" | "protectedPath",
    number
  >;
}

const bySource = (a: Source, b: Source): number => compareText(a.reviewer, b.reviewer) || a.index - b.index;

/** Merges findings from any tools. Every one of them ends up in a finding's `sources` or in `dropped`. */
export function mergeReviews(reviews: readonly Review[], protectedPaths: readonly string[]): MergedReviews {
  const newFindings: NewFinding[] = [];
  const sources: Source[] = [];
  const dropped: MergedReviews["dropped"] = [];
  for (const { reviewer, findings } of reviews) {
    for (const [index, raw] of findings.entries()) {
      const parsed = parseUnclippedFinding(raw);
      if ("problem" in parsed) {
        dropped.push({ reviewer, index, kind: "malformed", reason: parsed.problem });
        continue;
      }
      newFindings.push({ ...parsed.raw, reviewers: [reviewer], origin: "model" });
      sources.push({ reviewer, index });
    }
  }

  const merge = mergeFindings(newFindings, { protectedPaths });
  for (const { index, kind, reason } of merge.dropped) {
    const source = sources[index];
    if (source) dropped.push({ ...source, kind, reason });
  }
  const traced = merge.merged.map(({ newFinding, members }) => ({
    ...newFinding,
    sources: members.flatMap((member) => sources[member] ?? []).sort(bySource),
  }));
  const findings = identify(traced, 1, [])
    .sort((a, b) => Number(a.pre_existing) - Number(b.pre_existing))
    .map((finding, index) => ({ ...finding, id: `loop1-${index + 1}` }));
  const droppedAs = (kind: MergedReviews["dropped"][number]["kind"]): number =>
    dropped.filter((entry) => entry.kind === kind).length;
  return {
    schemaVersion: 1,
    findings,
    dropped: dropped.sort(bySource),
    counts: {
      received: reviews.reduce((sum, review) => sum + review.findings.length, 0),
      findings: findings.length,
      preExisting: findings.filter((finding) => finding.pre_existing).length,
      duplicates: newFindings.length - merge.dropped.length - findings.length,
      malformed: droppedAs("malformed"),
      lowConfidence: droppedAs("low_confidence"),
      protectedPath: droppedAs("protected_path"),
    },
  };
}
