import { z } from "zod";
import { type Finding, isBlocking } from "../core/findings/finding.ts";
import type { Coverage } from "../core/report/schema.ts";
import { prompt } from "../util/assets.ts";
import { batches } from "../util/collections.ts";
import { asData } from "../util/fence.ts";
import { clip, count, oneLine } from "../util/phrases.ts";
import { credentialKind } from "../util/secrets/credential-files.ts";
import { contextBytes, diffText, intentText } from "./context.ts";
import { fileDiffOf, partition } from "./file-diffs.ts";
import type { AuditRequest } from "./request.ts";
import { rejection } from "./result.ts";
import type { ReviewModels } from "./review-models.ts";

const BATCH = 25;
const answer = z.object({ verdicts: z.array(z.object({ id: z.string(), keep: z.boolean(), reason: z.string() })) });

type Ruling = { keep: boolean; reason: string } | { problem: string };

/** Has a fresh context try to refute each blocking finding of a model, old or new. Only a stated refusal drops one. */
export async function validate(
  reviewModels: ReviewModels,
  request: AuditRequest,
  all: Finding[],
): Promise<{ findings: Finding[] } & Pick<Coverage, "rejectedFindings" | "notes">> {
  const { blockOn } = reviewModels.jobContext.config;
  const asked = all.filter((finding) => finding.origin === "model" && isBlocking(finding, blockOn));
  const rulings = new Map(
    (await Promise.all(batches(asked, BATCH).map((batch) => rule(reviewModels, request, batch)))).flat(),
  );

  const findings: Finding[] = [];
  const rejectedFindings: Coverage["rejectedFindings"] = [];
  const notes: string[] = [];
  for (const finding of all) {
    const ruling = rulings.get(finding);
    if (!ruling) findings.push(finding);
    else if ("problem" in ruling) {
      findings.push({ ...finding, validation: "unvalidated" });
      notes.push(`Findings marked unvalidated had no second look. ${ruling.problem}`);
    } else if (ruling.keep) findings.push({ ...finding, validation: "confirmed" });
    else rejectedFindings.push(rejection("refuted", finding, clip(oneLine(ruling.reason), 600)));
  }
  if (asked.length > 0)
    reviewModels.jobContext.log(`  validator: ${rejectedFindings.length} of ${count(asked.length, "finding")} refuted`);
  return { findings, rejectedFindings, notes };
}

async function rule(
  reviewModels: ReviewModels,
  { change, background, previous, isWide }: AuditRequest,
  batch: Finding[],
): Promise<[Finding, Ruling][]> {
  const files = change.files.filter(
    ({ path, oldPath }) => !credentialKind(path) && !credentialKind(oldPath) && batch.some(({ file }) => file === path),
  );
  const fileDiffs = await Promise.all(files.map((file) => fileDiffOf(file, change.tree)));
  const diff = diffText(partition(fileDiffs, contextBytes(reviewModels.jobContext) / 4)[0] ?? []);
  // No reviewer of this audit need have seen these files, so the secrets that they remove may be unknown.
  await reviewModels.jobContext.masker.learn(diff);
  // Who reported a finding, and how sure they were, would only sway the judge.
  const rawFindings = batch.map(({ id, title, file, line, excerpt, why_it_matters, evidence, removed_code }) => {
    const fix_attempted = previous?.fixed.some((finding) => finding.id === id) || undefined;
    return { id, title, file, line, excerpt, removed_code, why_it_matters, evidence, fix_attempted };
  });
  const ids = batch.map(({ id }) => id);
  const outcome = await reviewModels.ask({
    role: "validator",
    tier: isWide ? "strong" : "standard",
    submit: {
      name: "submit_verdicts",
      description: prompt("tools/submit_verdicts"),
      shape: z.object({ verdicts: z.array(answer.shape.verdicts.element.extend({ id: z.enum(ids) })) }),
      answer: answer.refine(({ verdicts }) => verdicts.some(({ id }) => ids.includes(id)), "no finding has a verdict"),
    },
    rules: prompt("roles/validator"),
    context: prompt("context/validate", {
      intent: intentText(background.intent),
      diff,
    }),
    instructions: asData(JSON.stringify(rawFindings, null, 1)),
  });
  return batch.map((finding) => {
    if (!outcome.ok) return [finding, { problem: `The validator failed: ${outcome.reason}` }];
    const verdicts = outcome.answer.verdicts.filter(({ id }) => id === finding.id);
    const verdict = verdicts.find(({ keep }) => keep) ?? verdicts.find(({ reason }) => reason.trim());
    return [finding, verdict ?? { problem: "The validator passed them over." }];
  });
}
