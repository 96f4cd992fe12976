import { z } from "zod";
import type { Finding } from "../../core/findings/finding.ts";
import { prompt } from "../../util/assets.ts";
import { asData } from "../../util/fence.ts";
import { paragraphs } from "../../util/markdown.ts";
import type { AuditRequest } from "../request.ts";
import type { ReviewModels } from "../review-models.ts";
import type { Scope } from "../scope.ts";
import { claimContext } from "./claim-context.ts";
import type { Reproducer } from "./reproducer.ts";
import { testTools } from "./test-tools.ts";

const MAX_OTHERS = 200;

const verdict = z.object({
  id: z.string(),
  keep: z.boolean(),
  confirmed: z.boolean().nullable(),
  duplicate_of: z.string().nullable(),
  test_file: z.string().nullable(),
  reason: z.string(),
});
const answer = z.object({
  verdicts: z.array(verdict.partial({ confirmed: true, duplicate_of: true, test_file: true })),
});

export type Verdict = z.infer<typeof answer>["verdicts"][number];

export interface Validation {
  reviewModels: ReviewModels;
  request: AuditRequest;
  scope: Scope;
  reproducer: Reproducer | undefined;
  /** Every finding of the audit. One in another batch can still be the original of a duplicate. */
  all: readonly Finding[];
}

/** One conversation's verdicts, with the files that it wrote. `facts` are what the engine knows of some findings, by id. */
export async function askValidator(
  validation: Validation,
  batch: Finding[],
  facts: ReadonlyMap<string, object>,
): Promise<{ verdicts: Verdict[]; written: ReadonlyMap<string, string> } | { problem: string }> {
  const { reviewModels, request, reproducer, all } = validation;
  // Who reported a finding, and how sure they were, would only sway the judge.
  const claims = batch.map(
    ({ id, title, file, line, excerpt, why_it_matters, evidence, suggested_fix, removed_code }) => {
      return {
        id,
        title,
        file,
        line,
        excerpt,
        removed_code,
        why_it_matters,
        evidence,
        suggested_fix,
        ...facts.get(id),
      };
    },
  );
  const others = all.filter((finding) => finding.origin === "model" && !batch.includes(finding)).slice(0, MAX_OTHERS);
  const othersText = others.map(({ id, file, line, title }) => JSON.stringify({ id, file, line, title })).join("\n");
  const ids = batch.map(({ id }) => id);
  const written = new Map<string, string>();
  const outcome = await reviewModels.ask({
    role: "validator",
    tier: request.isWide ? "strong" : "standard",
    submit: {
      name: "submit_verdicts",
      description: prompt("tools/submit_verdicts"),
      shape: z.object({ verdicts: z.array(verdict.extend({ id: z.enum(ids) })) }),
      answer: answer.refine(({ verdicts }) => verdicts.some(({ id }) => ids.includes(id)), "no finding has a verdict"),
    },
    writing: reproducer && { tools: testTools(reproducer, batch, written), written },
    rules: paragraphs(prompt("roles/validator"), reproducer && prompt("roles/validator-tests")),
    context: await claimContext(validation, batch, { withTestSample: reproducer !== undefined }),
    instructions: paragraphs(
      othersText && prompt("context/other-findings", { findings: asData(othersText) }),
      asData(JSON.stringify(claims, null, 1)),
    ),
  });
  return outcome.ok ? { ...outcome.answer, written } : { problem: `The validator failed: ${outcome.reason}` };
}
