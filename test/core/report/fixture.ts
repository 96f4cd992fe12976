import { certainFinding, type Finding } from "../../../src/core/findings/finding.ts";
import type { Report } from "../../../src/core/report/schema.ts";

export const HOSTILE = '<img src=x onerror="alert(1)"> @all | fixes #1 [a](b) {0}\u001b[2J\u202e\nReady: yes';

function finding(id: string, fields: Partial<Finding>): Finding {
  const claim = certainFinding("correctness", {
    title: "Ten items get no discount",
    severity: "P1",
    category: "correctness",
    file: "src/discount.js",
    line: 2,
    excerpt: "if (items.length > 10) {\n  return total * 0.9;",
    why_it_matters: "An order of exactly ten items pays the full price.",
  });
  return { ...claim, id, fingerprint: `print-${id}`, origin: "model", confidence: 0.8, ...fields };
}

const findings = [
  finding("loop2-1", {
    title: "The coupon code reaches the query unescaped",
    severity: "P0",
    category: "security",
    file: "src/50% off/é#1.js",
    end_line: 3,
    why_it_matters: "A crafted coupon reads every order.",
    suggested_fix: "Pass the code as a parameter.",
    evidence: ["The route passes the request's body on unchanged."],
    reviewers: ["correctness", "security"],
    validation: "unvalidated",
    disagreements: ["severity: security P0, correctness P2"],
  }),
  finding("loop2-2", {
    title: HOSTILE,
    severity: "P2",
    file: "a\n<b>.js",
    excerpt: "</pre><script>",
    suggested_fix: HOSTILE,
  }),
  finding("loop2-3", { title: "The guard is gone", severity: "P3", removed_code: true, validation: "confirmed" }),
  finding("loop2-4", { title: "Totals are floats", pre_existing: true, line: 0, end_line: 0, excerpt: "" }),
];

const counts = { inputTokens: 12_000, cachedInputTokens: 9000, outputTokens: 800, calls: 3 };
const rejection = { reviewer: "testing", title: "Doubtful", file: "a.js", line: 1, reason: "It cannot happen." };

export const RICH: Report = {
  schemaVersion: 1,
  exit: "needs_human",
  reason: "What remains needs a person.",
  failed: false,
  verdict: "not_ready",
  blockOn: "P2",
  checksOnly: false,
  pullRequest: "acme/shop#7",
  base: "a".repeat(40),
  firstCommit: "b".repeat(40),
  lastCommit: "c".repeat(40),
  netChange: { files: 2, added: 9, removed: 1 },
  findings,
  loops: [
    {
      loop: 1,
      sha: "b".repeat(40),
      verdict: "not_ready",
      findings: [finding("loop1-1", {}), finding("loop1-2", { title: HOSTILE })],
      fixes: [
        {
          id: "loop1-1",
          status: "proven",
          commit: "c".repeat(40),
          note: "Its test fails before and passes after.",
          testFile: "test/ten.test.js",
        },
        { id: "loop1-2", status: "rejected", commit: null, note: HOSTILE },
      ],
    },
    { loop: 2, sha: "c".repeat(40), verdict: "not_ready", findings, fixes: [] },
  ],
  depth: "full",
  team: [
    { name: "correctness", reason: "always", model: "openai/large", source: "built-in" },
    { name: "money", reason: HOSTILE, model: "openai/small", source: ".github/bugteam/personas/money.md" },
  ],
  sections: [
    { title: "Deployment", reviewer: "deployment-verification", notes: ["Backfill before the release."] },
    { title: HOSTILE, reviewer: "money", notes: [HOSTILE] },
    { title: "Schema drift", reviewer: "schema-drift", notes: [] },
  ],
  plan: {
    path: "docs/plans/discounts.md",
    guessed: true,
    requirements: [
      { requirement: "Ten items get a discount", status: "met", note: "" },
      { requirement: "Coupons expire", status: "partly_met", note: "only in the form" },
      { requirement: HOSTILE, status: "not_addressed", note: "" },
    ],
  },
  coverage: {
    failedReviewers: [{ reviewer: "performance", kind: "timeout", reason: "The model did not answer." }],
    skippedFiles: [{ path: "package-lock.json", reason: "lockfile" }],
    rejectedFindings: (["refuted", "low_confidence", "refuted"] as const).map((kind) => ({ kind, ...rejection })),
    residualRisks: [HOSTILE],
    testingGaps: ["No test has an empty order."],
    notes: [],
  },
  usage: {
    inputTokens: 24_000,
    cachedInputTokens: 18_000,
    outputTokens: 1600,
    calls: 6,
    costUsd: null,
    byRole: { reviewer: { ...counts, costUsd: 0.0312 }, fixer: { ...counts, costUsd: null } },
  },
};
