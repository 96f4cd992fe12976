import { z } from "zod";
import { compareText } from "../../util/phrases.ts";
import { STORED_ORIGINS } from "./origins.ts";

export const SEVERITIES = ["P0", "P1", "P2", "P3"] as const;
/** From the least to the most conservative. */
export const AUTOFIX_CLASSES = ["safe_auto", "gated_auto", "manual", "advisory"] as const;
export const OWNERS = ["review-fixer", "downstream-resolver", "human", "release"] as const;

export type Severity = (typeof SEVERITIES)[number];

/** A finding as a reviewer or a check reports it, before it is checked. */
export const rawFindingSchema = z.object({
  title: z.string(),
  severity: z.enum(SEVERITIES),
  category: z.string(),
  file: z.string(),
  line: z.int(),
  end_line: z.int(),
  excerpt: z.string(),
  why_it_matters: z.string(),
  evidence: z.array(z.string()),
  suggested_fix: z.string().nullable(),
  /** Code that can take the place of the excerpt's whole lines, as it is. */
  replacement: z.string().optional(),
  confidence: z.number(),
  autofix_class: z.enum(AUTOFIX_CLASSES),
  owner: z.enum(OWNERS),
  requires_verification: z.boolean(),
  pre_existing: z.boolean(),
});

/** A test that Bugteam itself ran and saw fail, and how it failed. */
const reproductionSchema = z.object({
  file: z.string(),
  content: z.string(),
  output: z.string(),
  /** The same test on the merge base. Absent in what an older release stored. */
  on_base: z.enum(["passed", "failed", "could_not_run"]).optional(),
  /** How the test failed on the base, or why it could not run there. */
  base_output: z.string().optional(),
  /** Bugteam's own commit, if the test passed before that commit and fails with it. */
  broken_by: z.string().optional(),
});

const newFindingSchema = rawFindingSchema.extend({
  reviewers: z.array(z.string()),
  /** The personas behind it, where a reviewer made the passes of several. */
  personas: z.array(z.string()).optional(),
  origin: z.enum(STORED_ORIGINS),
  /** Set on a finding of a model: a validator upheld it, or could not tell or be asked. */
  validation: z.enum(["confirmed", "unvalidated"]).optional(),
  /** Where its reviewers differ, such as "severity: security P0, correctness P2". */
  disagreements: z.array(z.string()).optional(),
  /** The excerpt is code that the change removes; `line` is where it stood. */
  removed_code: z.boolean().optional(),
  /** The places of findings with the same cause, which were merged into this one. */
  also_at: z.array(z.object({ file: z.string(), line: z.int() })).optional(),
  reproduction: reproductionSchema.optional(),
});

export const findingSchema = newFindingSchema.extend({ id: z.string(), fingerprint: z.string() });

/** How a finding stopped being open. */
export const closureSchema = findingSchema
  .pick({ id: true, fingerprint: true, title: true, file: true, line: true })
  .extend({
    as: z.enum(["fixed", "refuted", "dismissed", "deferred", "merged", "gone"]),
    reason: z.string(),
  });

export type Reproduction = NonNullable<NewFinding["reproduction"]>;
export type Closure = z.infer<typeof closureSchema>;
export type RawFinding = z.infer<typeof rawFindingSchema>;
export type NewFinding = z.infer<typeof newFindingSchema>;
export type Finding = z.infer<typeof findingSchema>;

/** `blockOn` is the mildest severity that blocks. */
export function isBlocking(finding: RawFinding, blockOn: Severity): boolean {
  return finding.severity <= blockOn && finding.autofix_class !== "advisory" && !finding.pre_existing;
}

export function byPriority(a: RawFinding, b: RawFinding): number {
  return (
    compareText(a.severity, b.severity) ||
    b.confidence - a.confidence ||
    compareText(a.file, b.file) ||
    a.line - b.line ||
    compareText(a.title, b.title)
  );
}

/** A P3, advisory or pre-existing finding: no value of `blockOn` makes it block. */
export function isMinor(finding: NewFinding): boolean {
  return !isBlocking(finding, "P2") && !finding.reproduction?.broken_by;
}

/** Lowest for a regression, then for whatever else a test has shown. */
export function evidenceRank({ reproduction }: NewFinding): number {
  if (!reproduction) return 2;
  return reproduction.on_base === "passed" || reproduction.broken_by ? 0 : 1;
}

/** The order for a reader: what a test has shown comes first, and regressions lead. */
export function byEvidence(a: NewFinding, b: NewFinding): number {
  return evidenceRank(a) - evidenceRank(b) || byPriority(a, b);
}

/** A name that holds a line break or another control character is quoted, as git does. */
export function shownPath(path: string): string {
  return /\p{Cc}/u.test(path) ? JSON.stringify(path) : path;
}

export function placeOf({ file, line }: Pick<RawFinding, "file" | "line">): string {
  return line > 0 ? `${shownPath(file)}:${line}` : shownPath(file);
}

type CertainFinding = Pick<
  NewFinding,
  "title" | "severity" | "category" | "file" | "line" | "excerpt" | "why_it_matters"
>;

/** A finding that code made, and that is therefore not in doubt. */
export function certainFinding(reviewer: string, raw: CertainFinding & Partial<NewFinding>): NewFinding {
  return {
    end_line: raw.line,
    evidence: [],
    suggested_fix: null,
    confidence: 1,
    autofix_class: "manual",
    owner: "human",
    requires_verification: false,
    pre_existing: false,
    reviewers: [reviewer],
    origin: "check",
    ...raw,
  };
}

/** Who reported a finding, such as "generalist (passes: reliability)". */
export function reportedBy({ reviewers, personas = [] }: Pick<NewFinding, "reviewers" | "personas">): string {
  const names = reviewers.join(", ");
  return personas.length > 0 ? `${names} (passes: ${personas.join(", ")})` : names;
}
