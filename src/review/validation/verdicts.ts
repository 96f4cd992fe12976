import { z } from "zod";
import { type Finding, SEVERITIES } from "../../core/findings/finding.ts";
import { isClaim } from "../../core/findings/origins.ts";
import { prompt } from "../../util/assets.ts";
import { asData } from "../../util/fence.ts";
import { paragraphs } from "../../util/markdown.ts";
import type { AuditRequest } from "../request.ts";
import type { ReviewModels } from "../review-models.ts";
import type { Scope } from "../scope.ts";
import { probeTool } from "../scratch-tests/probe.ts";
import type { Reproducer } from "../scratch-tests/reproducer.ts";
import { claimContext } from "./claim-context.ts";
import { testTools } from "./test-tools.ts";

const MAX_OTHERS = 200;

const verdict = z.object({
  id: z.string(),
  keep: z.boolean(),
  confirmed: z.boolean().nullable(),
  severity: z.enum(SEVERITIES).nullable(),
  title: z.string().nullable(),
  duplicate_of: z.string().nullable(),
  test_file: z.string().nullable(),
  /** The change claims to fix this bug, or to add this behaviour. */
  promised: z.boolean().nullable(),
  reason: z.string(),
});
const forgivingVerdict = verdict
  .partial({ confirmed: true, title: true, duplicate_of: true, test_file: true, promised: true })
  .extend({ severity: z.enum(SEVERITIES).nullish().catch(null) });
const answer = z.object({ verdicts: z.array(forgivingVerdict) });

/** What the validator is told of a claim's past. */
export interface ClaimHistory {
  fix_attempted?: true;
  its_test_passes_now?: true;
}

export type Verdict = z.infer<typeof answer>["verdicts"][number];

export interface Validation {
  reviewModels: ReviewModels;
  request: AuditRequest;
  scope: Scope;
  reproducer: Reproducer | undefined;
  /** Every finding of the audit. One in another batch can still be the original of a duplicate. */
  all: readonly Finding[];
}

/** One conversation's verdicts, with the files that it wrote. `histories` are by id. */
export async function askValidator(
  validation: Validation,
  batch: Finding[],
  histories: ReadonlyMap<string, ClaimHistory>,
): Promise<{ verdicts: Verdict[]; written: ReadonlyMap<string, string> } | { problem: string }> {
  const { reviewModels, request, reproducer, all } = validation;
  const claims = batch.map((finding) => ({ ...claimOf(finding), ...histories.get(finding.id) }));
  const others = all.filter((finding) => isClaim(finding) && !batch.includes(finding)).slice(0, MAX_OTHERS);
  const othersText = others.map(({ id, file, line, title }) => JSON.stringify({ id, file, line, title })).join("\n");
  const ids = batch.map(({ id }) => id);
  const asked = verdict.extend({ id: z.enum(ids) });
  const written = new Map<string, string>();
  const outcome = await reviewModels.ask({
    role: "validator",
    tier: request.isWide ? "strong" : "standard",
    submit: {
      name: "submit_verdicts",
      description: prompt("tools/submit_verdicts"),
      shape: z.object({ verdicts: z.array(reproducer ? asked : asked.omit({ promised: true })) }),
      answer: answer.refine(({ verdicts }) => verdicts.some(({ id }) => ids.includes(id)), "no finding has a verdict"),
    },
    probe: reproducer && probeTool(reproducer.scratchTests),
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

/** Who reported a finding, and how sure they were, would only sway the validator. */
function claimOf(finding: Finding): Partial<Finding> {
  const { id, severity, title, file, line, excerpt, removed_code, why_it_matters, evidence, suggested_fix } = finding;
  return { id, severity, title, file, line, excerpt, removed_code, why_it_matters, evidence, suggested_fix };
}
