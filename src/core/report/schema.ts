import { z } from "zod";
import { closureSchema, findingSchema, SEVERITIES } from "../findings/finding.ts";
import { VERDICTS } from "../findings/verdict.ts";

export const EXITS = ["converged", "needs_human", "cap_reached", "stuck", "cancelled", "error"] as const;
export const FIX_STATUSES = ["proven", "verified", "unverified", "rejected", "could_not_address"] as const;

export const FIX_RULES = [
  "protected_path",
  "gate_definition",
  "no_secret",
  "regular_files",
  "must_change_code",
  "must_parse",
  "tests_must_run",
  "pinned_test",
  "earlier_proof",
] as const;

const refusalSchema = z.object({ rule: z.enum(FIX_RULES), reason: z.string() });

/** One test, without a fix and with it. */
const testComparisonSchema = z.object({
  test: z.string(),
  file: z.string().optional(),
  before: z.enum(["passed", "failed", "skipped", "crashed", "hung", "could_not_run", "not_run"]),
  after: z.enum(["passed", "failed", "skipped"]),
  /** How it failed without the fix. */
  error: z.string().optional(),
});

const failingTests = z.array(z.object({ test: z.string(), error: z.string() }));

const gateSchema = z.object({
  commands: z.array(z.string()),
  /** What fails on the base too. The list is cut short; the count is not. */
  setAside: failingTests,
  setAsideCount: z.int(),
  flaky: failingTests,
  /** What differs from the user's shell, with the setting that mends it. */
  hints: z.array(z.string()),
  /** The services that the tests cannot reach, which the hints name too. They explain whatever is set aside. */
  services: z.array(z.string()).optional(),
  /** The file that holds the whole output of what failed. */
  log: z.string().optional(),
});

/** What `bugteam prove` gives. */
export const proofReportSchema = z.object({
  schemaVersion: z.literal(1),
  proven: z.boolean(),
  reason: z.string(),
  pullRequest: z.string().optional(),
  base: z.string(),
  head: z.string(),
  sourceFiles: z.array(z.string()),
  testFiles: z.array(z.string()),
  tests: z.array(testComparisonSchema.extend({ proves: z.boolean() })),
  notes: z.array(z.string()),
});

export const fixSchema = z.object({
  id: z.string(),
  status: z.enum(FIX_STATUSES),
  commit: z.string().nullable(),
  note: z.string(),
  testFile: z.string().optional(),
  /** What the fix does, in the words of a commit's subject. */
  summary: z.string().optional(),
  /** Every file that a kept fix changed. */
  files: z.array(z.string()).optional(),
  /** The tests that prove it. */
  tests: z.array(testComparisonSchema).optional(),
  /** Tests whose old version fails with the fix, and that the fix therefore changed. */
  changedTests: z.array(z.string()).optional(),
  /** Every edit or try that a rule turned down on the way. */
  refusals: z.array(refusalSchema).optional(),
});

export const REJECTIONS = [
  "malformed",
  "ungrounded",
  "low_confidence",
  "protected_path",
  "refuted",
  "dismissed",
] as const;

const rejectionSchema = z.object({
  kind: z.enum(REJECTIONS),
  reviewer: z.string(),
  title: z.string(),
  file: z.string(),
  line: z.int(),
  reason: z.string(),
});

const coverageSchema = z.object({
  failedReviewers: z.array(z.object({ reviewer: z.string(), kind: z.string(), reason: z.string() })),
  skippedFiles: z.array(z.object({ path: z.string(), reason: z.string() })),
  rejectedFindings: z.array(rejectionSchema),
  residualRisks: z.array(z.string()),
  testingGaps: z.array(z.string()),
  notes: z.array(z.string()),
});

/** How the models went about an audit. */
const approachSchema = z.object({
  depth: z.enum(["fast", "full", "wide"]).optional(),
  team: z
    .array(
      z.object({
        name: z.string(),
        reason: z.string(),
        model: z.string(),
        source: z.string(),
        /** The reviewer that made this persona's pass, in the riskiest part of the change. */
        reviewer: z.string().optional(),
      }),
    )
    .optional(),
  /** The personas that the first reviewer went through, such as those for a language. */
  checklists: z.array(z.string()).optional(),
  /** The hash of each prompt, by name. */
  prompts: z.record(z.string(), z.string()).optional(),
  /** The notes of personas that have a section of their own. */
  sections: z.array(z.object({ title: z.string(), reviewer: z.string(), notes: z.array(z.string()) })).optional(),
  plan: z
    .object({
      path: z.string(),
      guessed: z.boolean(),
      requirements: z.array(
        z.object({ requirement: z.string(), status: z.enum(["met", "partly_met", "not_addressed"]), note: z.string() }),
      ),
    })
    .optional(),
});

const loopSchema = z.object({
  loop: z.int(),
  sha: z.string(),
  verdict: z.enum(VERDICTS),
  findings: z.array(findingSchema),
  fixes: z.array(fixSchema),
  /** The findings that this audit ended, and how. */
  closed: z.array(closureSchema).optional(),
});

const counts = z.object({
  inputTokens: z.number(),
  cachedInputTokens: z.number(),
  outputTokens: z.number(),
  /** Null when a model's price is unknown. */
  costUsd: z.number().nullable(),
  calls: z.number(),
});

export const reportSchema = z.object({
  schemaVersion: z.literal(1),
  exit: z.enum(EXITS).optional(),
  /** Why the run ended, or why the job could not be done. */
  reason: z.string().optional(),
  limit: z.enum(["loops", "cost", "tokens", "time"]).optional(),
  /** True when the job could not be done, whatever was found on the way. */
  failed: z.boolean(),
  verdict: z.enum(VERDICTS),
  blockOn: z.enum(SEVERITIES),
  checksOnly: z.boolean(),
  /** As owner/repo#number. */
  pullRequest: z.string().optional(),
  /** True once the last commit's `bugteam` check has been set to a state that does not pass. */
  checkFailed: z.boolean().optional(),
  /** Its name in a feature folder. */
  repository: z.string().optional(),
  base: z.string(),
  firstCommit: z.string(),
  lastCommit: z.string(),
  /** What lies between the first and the last commit. */
  netChange: z.object({ files: z.int(), added: z.int(), removed: z.int() }).optional(),
  findings: z.array(findingSchema),
  loops: z.array(loopSchema),
  repairs: z.array(z.object({ round: z.int(), commit: z.string().nullable(), note: z.string() })).optional(),
  gate: gateSchema.optional(),
  /** What is wrong with the set-up, whatever the verdict. */
  warnings: z.array(z.string()).optional(),
  ...approachSchema.shape,
  coverage: coverageSchema,
  usage: counts.extend({ byRole: z.record(z.string(), counts) }),
});

export type Report = z.infer<typeof reportSchema>;
export type Coverage = z.infer<typeof coverageSchema>;
export type Rejection = z.infer<typeof rejectionSchema>;
export type Approach = z.infer<typeof approachSchema>;
export type Fix = z.infer<typeof fixSchema>;
export type Refusal = z.infer<typeof refusalSchema>;
export type TestComparison = z.infer<typeof testComparisonSchema>;
export type GateReport = z.infer<typeof gateSchema>;
export type ProofReport = z.infer<typeof proofReportSchema>;
export type LoopRecord = z.infer<typeof loopSchema>;
export type Exit = (typeof EXITS)[number];
export type Limit = NonNullable<Report["limit"]>;
export type Repair = NonNullable<Report["repairs"]>[number];

export function emptyCoverage(): Coverage {
  return { failedReviewers: [], skippedFiles: [], rejectedFindings: [], residualRisks: [], testingGaps: [], notes: [] };
}

export function isKept(fix: Pick<Fix, "status">): boolean {
  return fix.status !== "rejected" && fix.status !== "could_not_address";
}

/** 0: nothing blocking remains. 1: blocking findings remain. 2: the job could not be done. */
export function exitStatus(report: Report): 0 | 1 | 2 {
  if (report.failed || report.verdict === "incomplete") return 2;
  return report.verdict === "ready" ? 0 : 1;
}
