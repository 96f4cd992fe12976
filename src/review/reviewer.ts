import { z } from "zod";
import { type Candidate, claimSchema } from "../core/findings/finding.ts";
import { parseClaim } from "../core/findings/parse-raw-finding.ts";
import type { Rejection } from "../core/report/schema.ts";
import type { Change } from "../platform/git/change.ts";
import { prompt } from "../util/assets.ts";
import { clip, count, oneLine } from "../util/phrases.ts";
import type { Assignment } from "./assign-reviewers.ts";
import { ground } from "./ground.ts";
import { type Contribution, failure, rejection } from "./result.ts";
import type { Panel } from "./review-models.ts";

const shape = z.object({
  findings: z.array(
    claimSchema.extend({ line: z.number(), end_line: z.number().nullable(), replacement: z.string().nullable() }),
  ),
  residual_risks: z.array(z.string()),
  testing_gaps: z.array(z.string()),
});

const remarks = z.array(z.string().transform((text) => clip(oneLine(text), 600))).catch([]);

function isReadable(raw: unknown): boolean {
  const parsed = parseClaim(raw);
  return "claim" in parsed && parsed.claim.file !== "";
}

const answer = z.object({
  findings: z.array(z.unknown()).refine((all) => all.length === 0 || all.some(isReadable), "no finding is well formed"),
  residual_risks: remarks,
  testing_gaps: remarks,
});

/** One persona's review. Only findings that the code bears out come back as candidates. */
export async function review(
  panel: Panel,
  change: Change,
  context: string,
  assignment: Assignment,
): Promise<Contribution> {
  const { reviewer, tier, instructions, section } = assignment;
  const startedAt = Date.now();
  const outcome = await panel.ask({
    role: "reviewer",
    tier,
    submit: { name: "submit_review", description: prompt("tools/submit_review"), shape, answer },
    rules: prompt("roles/reviewer"),
    context,
    instructions,
  });
  if (!outcome.ok) {
    // A wrong key fails every reviewer alike, and is said once at the end.
    if (outcome.kind !== "setup") panel.engine.log(`  ${reviewer}: failed (${outcome.kind.replace("_", " ")})`);
    return failure(reviewer, outcome);
  }

  const { findings, residual_risks: notes, testing_gaps: testingGaps } = outcome.answer;
  const judged = await Promise.all(findings.map((raw) => judge(raw, reviewer, change)));
  const candidates = judged.filter((result) => "origin" in result);
  const took = outcome.isCached ? "cached" : `${((Date.now() - startedAt) / 1000).toFixed(1)} s`;
  panel.engine.log(`  ${reviewer}: ${count(candidates.length, "finding")} (${took})`);
  return {
    candidates,
    rejectedFindings: judged.filter((result) => "kind" in result),
    testingGaps,
    ...(section && notes.length > 0 ? { sections: [{ title: section, reviewer, notes }] } : { residualRisks: notes }),
  };
}

async function judge(raw: unknown, reviewer: string, change: Change): Promise<Candidate | Rejection> {
  const reviewers = [reviewer];
  const parsed = parseClaim(raw);
  if ("problem" in parsed) return rejection("malformed", { reviewers, title: "", file: "", line: 0 }, parsed.problem);
  const claim = { ...parsed.claim, title: clip(parsed.claim.title, 200), reviewers };
  const place = await ground(claim, change);
  if ("problem" in place) return rejection("ungrounded", claim, place.problem);
  // A replacement for part of a line would delete the rest of it.
  const isWhole = !place.removed_code && claim.excerpt.replace(/\s+/g, "") === place.excerpt.replace(/\s+/g, "");
  return { ...claim, ...place, replacement: isWhole ? claim.replacement : undefined, origin: "model" };
}
