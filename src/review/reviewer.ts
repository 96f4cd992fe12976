import { z } from "zod";
import { type NewFinding, rawFindingSchema } from "../core/findings/finding.ts";
import { parseRawFinding } from "../core/findings/parse-raw-finding.ts";
import { repairSlips } from "../core/findings/repair-slips.ts";
import { withRoute } from "../core/findings/route.ts";
import { isTestGap } from "../core/findings/test-gap.ts";
import type { Rejection } from "../core/report/schema.ts";
import { isTestFile } from "../gate/test-files.ts";
import type { Change } from "../platform/git/change.ts";
import { prompt } from "../util/assets.ts";
import { asData } from "../util/fence.ts";
import { isRecord } from "../util/json.ts";
import { paragraphs } from "../util/markdown.ts";
import { clip, count, oneLine } from "../util/phrases.ts";
import type { Assignment } from "./assign-reviewers.ts";
import { ground, isTouched } from "./ground.ts";
import { type Contribution, failure, rejection } from "./result.ts";
import type { ReviewModels } from "./review-models.ts";

const shape = z.object({
  findings: z.array(
    // The excerpt tells where a finding ends, and the other two are derived.
    rawFindingSchema
      .omit({ end_line: true, owner: true, requires_verification: true })
      .extend({ line: z.number(), replacement: z.string().nullable() }),
  ),
  residual_risks: z.array(z.string()),
  testing_gaps: z.array(z.string()),
});

const remarks = z.array(z.string().transform((text) => clip(oneLine(text), 600))).catch([]);

function isReadable(raw: unknown): boolean {
  const parsed = parseRawFinding(repairSlips(raw));
  return "raw" in parsed && parsed.raw.file !== "";
}

/** An empty list of findings is no approval if an error stands beside it, or findings under another name. */
function hidesSomething([name, value]: [string, unknown]): boolean {
  return Array.isArray(value) ? value.some(isRecord) : /error/i.test(name) && Boolean(value);
}

const answer = z
  .looseObject({
    findings: z
      .array(z.unknown())
      .refine((all) => all.length === 0 || all.some(isReadable), "no finding is well formed"),
    residual_risks: remarks,
    testing_gaps: remarks,
  })
  .refine(
    ({ findings, residual_risks: _, testing_gaps: __, ...unknown }) =>
      findings.length > 0 || !Object.entries(unknown).some(hidesSomething),
    "findings go in `findings`, and there is no other field for them or for an error",
  );

/** One persona's review. Only findings that the code bears out come back. */
export async function review(
  reviewModels: ReviewModels,
  change: Change,
  context: string,
  assignment: Assignment,
): Promise<Contribution> {
  const { reviewer, tier, instructions, section } = assignment;
  const { text: checksText, probe } = await reviewModels.runAids();
  const startedAt = Date.now();
  const ask = (more = "") =>
    reviewModels.ask({
      role: "reviewer",
      label: `reviewer: ${reviewer}`,
      tier,
      submit: { name: "submit_review", description: prompt("tools/submit_review"), shape, answer },
      probe,
      rules: paragraphs(prompt("roles/reviewer"), probe && prompt("roles/reviewer-probe")),
      context: paragraphs(context, checksText),
      instructions: instructions + more,
    });
  const outcome = await ask();
  if (!outcome.ok) {
    // A wrong key fails every reviewer alike, and is said once at the end.
    if (outcome.kind !== "setup")
      reviewModels.jobContext.log(`  ${reviewer}: failed (${outcome.kind.replace("_", " ")})`);
    return failure(reviewer, outcome);
  }

  const { findings, residual_risks: notes, testing_gaps: testingGaps } = outcome.answer;
  const judgeAll = (all: unknown[]) => Promise.all(all.map((raw) => judge(raw, reviewer, change)));
  const judged = await judgeAll(findings);
  const newFindings = judged.filter((result) => "origin" in result);
  let slips = judged.flatMap((result, index) => ("kind" in result ? [{ result, written: findings[index] }] : []));
  if (slips.length > 0) {
    const listed = slips.map(({ result, written }) => ({ problem: result.reason, finding: written }));
    const second = await ask(
      `\n\n${prompt("roles/reviewer-again", { findings: asData(JSON.stringify(listed, null, 1)) })}`,
    );
    for (const finding of await judgeAll(second.ok ? second.answer.findings : [])) {
      if (!("origin" in finding) || newFindings.some((known) => isRepeatOf(finding, known))) continue;
      newFindings.push(finding);
      const mended = slips.find(({ written }) => corrects(finding, written));
      slips = slips.filter((slip) => slip !== mended);
    }
  }
  const unread = slips.filter(({ result }) => result.kind === "malformed").length;
  // A quotation that is not in the code refutes its finding. A finding that cannot be read may be anything.
  const reason = `${count(unread, "finding")} could not be read, even after asking again.`;
  const took = outcome.isCached ? "cached" : `${((Date.now() - startedAt) / 1000).toFixed(1)} s`;
  reviewModels.jobContext.log(`  ${reviewer}: ${count(newFindings.length, "finding")} (${took})`);
  return {
    ...(unread > 0 && failure(reviewer, { kind: "nonsense", reason })),
    newFindings,
    rejectedFindings: slips.map(({ result }) => result),
    testingGaps,
    ...(section && notes.length > 0 ? { sections: [{ title: section, reviewer, notes }] } : { residualRisks: notes }),
  };
}

function isRepeatOf(a: NewFinding, b: NewFinding): boolean {
  return a.title === b.title && a.file === b.file && a.line === b.line;
}

const text = z.string().trim().min(1).optional().catch(undefined);
const landmarks = z.object({ title: text, file: text, excerpt: text, line: z.number().optional().catch(undefined) });

/** Some other finding in the second answer does not make up for the one that could not be read. */
function corrects(finding: NewFinding, written: unknown): boolean {
  const { title, file, excerpt, line } = landmarks.safeParse(written).data ?? {};
  if (!title && !excerpt && !(file && line)) return true;
  const isSameCode = excerpt !== undefined && finding.excerpt.includes(excerpt);
  return oneLine(title ?? "") === finding.title || isSameCode || (file === finding.file && line === finding.line);
}

async function judge(written: unknown, reviewer: string, change: Change): Promise<NewFinding | Rejection> {
  const reviewers = [reviewer];
  const parsed = parseRawFinding(repairSlips(written));
  if ("problem" in parsed) return rejection("malformed", { reviewers, title: "", file: "", line: 0 }, parsed.problem);
  const raw = { ...parsed.raw, title: clip(parsed.raw.title, 200), reviewers };
  const place = await ground(raw, change);
  if ("problem" in place) return rejection("ungrounded", raw, place.problem);
  // A replacement for part of a line would delete the rest of it.
  const isWhole = !place.removed_code && raw.excerpt.replace(/\s+/g, "") === place.excerpt.replace(/\s+/g, "");
  const pre_existing = raw.pre_existing && !isTouched(place, change);
  // Only a wrong outcome blocks.
  const severity = isTestGap(raw, isTestFile(place.file)) ? "P3" : raw.severity;
  const replacement = isWhole ? raw.replacement : undefined;
  return withRoute({ ...raw, ...place, severity, pre_existing, replacement, origin: "model" });
}
