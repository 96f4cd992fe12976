import { z } from "zod";
import type { Finding } from "../core/findings/finding.ts";
import type { Ruling } from "../core/findings/lifecycle.ts";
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
const verdict = z.object({
  id: z.string(),
  keep: z.boolean(),
  confirmed: z.boolean().nullable(),
  duplicate_of: z.string().nullable(),
  reason: z.string(),
});
const answer = z.object({ verdicts: z.array(verdict.partial({ confirmed: true, duplicate_of: true })) });

type Verdict = z.infer<typeof answer>["verdicts"][number];
type Outcome = Verdict | { problem: string };

/** Has a fresh context try to refute each finding of a model, old or new. The rulings are by id. */
export async function validate(
  reviewModels: ReviewModels,
  request: AuditRequest,
  all: Finding[],
): Promise<{ rulings: Map<string, Ruling> } & Pick<Coverage, "rejectedFindings" | "notes">> {
  const asked = all.filter((finding) => finding.origin === "model");
  const outcomes = (await Promise.all(batches(asked, BATCH).map((batch) => rule(reviewModels, request, batch)))).flat();

  const rulings = new Map<string, Ruling>();
  const rejectedFindings: Coverage["rejectedFindings"] = [];
  const notes: string[] = [];
  for (const [finding, outcome] of outcomes) {
    if ("problem" in outcome) notes.push(`Findings marked unvalidated had no second look. ${outcome.problem}`);
    const ruling: Ruling = "problem" in outcome ? { is: "undecided" } : rulingOf(outcome);
    rulings.set(finding.id, ruling);
    if (ruling.is === "refuted") rejectedFindings.push(rejection("refuted", finding, ruling.reason));
  }
  if (asked.length > 0)
    reviewModels.jobContext.log(`  validator: ${rejectedFindings.length} of ${count(asked.length, "finding")} refuted`);
  return { rulings, rejectedFindings, notes };
}

function rulingOf({ id, keep, confirmed, duplicate_of, reason }: Verdict): Ruling {
  if (duplicate_of && duplicate_of !== id) return { is: "duplicate", of: duplicate_of };
  if (!keep) return { is: "refuted", reason: clip(oneLine(reason), 600) };
  return { is: confirmed === false ? "undecided" : "confirmed" };
}

async function rule(
  reviewModels: ReviewModels,
  { change, background, previous, isWide }: AuditRequest,
  batch: Finding[],
): Promise<[Finding, Outcome][]> {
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
      shape: z.object({ verdicts: z.array(verdict.extend({ id: z.enum(ids) })) }),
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
    const given = verdicts.find(({ keep }) => keep) ?? verdicts.find(({ reason }) => reason.trim());
    return [finding, given ?? { problem: "The validator passed them over." }];
  });
}
