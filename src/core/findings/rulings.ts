import { byEvidence, type Finding, isBlocking, placeOf, type Reproduction } from "./finding.ts";
import { closure, type Standing } from "./lifecycle.ts";
import { withRoute } from "./route.ts";

/** What validation changes in a finding that stays. */
export type Corrections = Partial<
  Pick<Finding, "title" | "severity" | "autofix_class" | "pre_existing" | "disagreements">
>;

export type Ruling =
  | { is: "confirmed"; reproduction?: Reproduction; corrections?: Corrections }
  | { is: "undecided"; corrections?: Corrections }
  | { is: "refuted"; reason: string }
  | { is: "duplicate"; of: string };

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
    if (!original) return undefined;
    const ofOriginal = rulings.get(original.id);
    if (ofOriginal?.is !== "confirmed" && ofOriginal?.is !== "undecided") return undefined;
    if (original.severity > finding.severity) return undefined;
    // A test has shown the original to be old. That says nothing of other code, which may newly run into the bug.
    if (ofOriginal.corrections?.pre_existing && !finding.pre_existing)
      return overlap(original, finding) ? original : undefined;
    return isBlocking(original, "P3") >= isBlocking(finding, "P3") ? original : undefined;
  };

  const outcome: Standing = { open: [], closures: [] };
  for (const finding of findings) {
    const ruling = rulings.get(finding.id);
    const original = originalOf(finding);
    if (!ruling) outcome.open.push(finding);
    else if (ruling.is === "refuted")
      outcome.closures.push(closure(finding, fixedIds.has(finding.id) ? "fixed" : "refuted", ruling.reason));
    else if (original) outcome.closures.push(closure(finding, "merged", `It has the same cause as ${original.id}.`));
    else {
      const duplicates = findings.filter((other) => originalOf(other) === finding);
      outcome.open.push(upheld(absorb(finding, duplicates), ruling));
    }
  }
  outcome.open.sort(byEvidence);
  return outcome;
}

function overlap(a: Finding, b: Finding): boolean {
  return a.file === b.file && a.line <= b.end_line && b.line <= a.end_line;
}

function upheld(finding: Finding, ruling: Ruling): Finding {
  const corrected = "corrections" in ruling ? withRoute({ ...finding, ...ruling.corrections }) : finding;
  if (ruling.is === "confirmed") return { ...corrected, validation: "confirmed", reproduction: ruling.reproduction };
  return { ...corrected, validation: "unvalidated", reproduction: undefined };
}

/** The original takes its duplicates' places and claims, so that its reader and its fixer can check those too. */
function absorb(original: Finding, duplicates: readonly Finding[]): Finding {
  if (duplicates.length === 0) return original;
  const all = [original, ...duplicates];
  const places = all.flatMap(({ file, line, also_at = [] }) => [{ file, line }, ...also_at]);
  const [, ...also_at] = new Map(places.map((place) => [`${place.file}:${place.line}`, place])).values();
  const reviewers = [...new Set(all.flatMap((finding) => finding.reviewers))].sort();
  const claims = duplicates.map((one) => `Also reported at ${placeOf(one)}: ${one.title}. ${one.why_it_matters}`);
  return {
    ...original,
    reviewers,
    evidence: [...original.evidence, ...claims],
    ...(also_at.length > 0 && { also_at }),
  };
}
