import { z } from "zod";
import { compareText } from "../../util/phrases.ts";

export const SEVERITIES = ["P0", "P1", "P2", "P3"] as const;
/** From the least to the most conservative. */
export const AUTOFIX_CLASSES = ["safe_auto", "gated_auto", "manual", "advisory"] as const;
export const OWNERS = ["review-fixer", "downstream-resolver", "human", "release"] as const;

export type Severity = (typeof SEVERITIES)[number];

/** What a reviewer or a check claims. */
export const claimSchema = z.object({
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

const candidateSchema = claimSchema.extend({
  reviewers: z.array(z.string()),
  origin: z.enum(["model", "check", "analyzer", "gate", "plan"]),
  /** Set on a blocking finding of a model: a validator upheld it, or could not be asked. */
  validation: z.enum(["confirmed", "unvalidated"]).optional(),
  /** Where its reviewers differ, such as "severity: security P0, correctness P2". */
  disagreements: z.array(z.string()).optional(),
  /** The excerpt is code that the change removes; `line` is where it stood. */
  removed_code: z.boolean().optional(),
});

export const findingSchema = candidateSchema.extend({ id: z.string(), fingerprint: z.string() });

export type Claim = z.infer<typeof claimSchema>;
export type Candidate = z.infer<typeof candidateSchema>;
export type Finding = z.infer<typeof findingSchema>;

/** `blockOn` is the mildest severity that blocks. */
export function isBlocking(finding: Claim, blockOn: Severity): boolean {
  return finding.severity <= blockOn && finding.autofix_class !== "advisory" && !finding.pre_existing;
}

export function byPriority(a: Claim, b: Claim): number {
  return (
    compareText(a.severity, b.severity) ||
    b.confidence - a.confidence ||
    compareText(a.file, b.file) ||
    a.line - b.line ||
    compareText(a.title, b.title)
  );
}

/** A name that holds a line break or another control character is quoted, as git does. */
export function shownPath(path: string): string {
  return /\p{Cc}/u.test(path) ? JSON.stringify(path) : path;
}

export function placeOf({ file, line }: Pick<Claim, "file" | "line">): string {
  return line > 0 ? `${shownPath(file)}:${line}` : shownPath(file);
}

type CertainClaim = Pick<Candidate, "title" | "severity" | "category" | "file" | "line" | "excerpt" | "why_it_matters">;

/** A finding that code made, and that is therefore not in doubt. */
export function certainFinding(reviewer: string, claim: CertainClaim & Partial<Candidate>): Candidate {
  return {
    end_line: claim.line,
    evidence: [],
    suggested_fix: null,
    confidence: 1,
    autofix_class: "manual",
    owner: "human",
    requires_verification: false,
    pre_existing: false,
    reviewers: [reviewer],
    origin: "check",
    ...claim,
  };
}
