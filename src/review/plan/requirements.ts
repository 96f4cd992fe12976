import { z } from "zod";
import { certainFinding, type NewFinding } from "../../core/findings/finding.ts";
import { locate } from "../../core/findings/locate.ts";
import type { Approach } from "../../core/report/schema.ts";
import type { ChangedFile } from "../../platform/git/change.ts";
import { prompt } from "../../util/assets.ts";
import { splitLines } from "../../util/decode.ts";
import { asData } from "../../util/fence.ts";
import { clip, count, oneLine } from "../../util/phrases.ts";
import type { ChangeContext } from "../context/change-context.ts";
import { excerptAt } from "../ground.ts";
import { type Contribution, failure } from "../result.ts";
import type { ReviewModels } from "../review-models.ts";
import type { Plan } from "./find.ts";

const requirement = z.object({
  requirement: z.string(),
  status: z.enum(["met", "partly_met", "not_addressed"]),
  note: z.string(),
});
const shape = z.object({ requirements: z.array(requirement) });

/** Whether the change meets each requirement of its plan. */
export async function checkPlan(
  reviewModels: ReviewModels,
  plan: Plan,
  context: ChangeContext,
  files: readonly ChangedFile[],
): Promise<{ contribution: Contribution; report?: Approach["plan"] }> {
  const { path, guessed } = plan;
  const [firstPart = []] = await context.parts(files);
  const items = (plan.items ?? []).map((item) => reviewModels.jobContext.masker.mask(item));
  const answer = shape.superRefine(({ requirements }, check) => {
    for (const item of leftOut(items, requirements)) check.addIssue(prompt("agent/requirement-left-out", { item }));
  });
  const outcome = await reviewModels.ask({
    role: "reviewer",
    label: "reviewer: plan",
    submit: { name: "submit_requirements", description: prompt("tools/submit_requirements"), shape, answer },
    rules: prompt("roles/plan-checker"),
    context: await context.text(firstPart),
    instructions: prompt("context/plan", { plan: asData(`${path}\n\n${plan.text}`) }),
  });
  if (!outcome.ok) {
    const notes = [`The plan ${path}, guessed from the branch's name, was not checked: ${outcome.reason}`];
    return { contribution: guessed ? { newFindings: [], notes } : failure("plan", outcome) };
  }

  const requirements = outcome.answer.requirements.map(({ requirement, status, note }) => {
    return { requirement: clip(oneLine(requirement), 400), status, note: clip(oneLine(note), 600) };
  });
  const newFindings = requirements.filter(({ status }) => status !== "met").map((unmet) => findingFor(plan, unmet));
  if (!outcome.isCached)
    reviewModels.jobContext.log(
      `  plan: ${requirements.length - newFindings.length} of ${count(requirements.length, "requirement")} met`,
    );
  const notes = requirements.length === 0 ? [`No requirement was found in the plan ${path}.`] : [];
  return { contribution: { newFindings, notes }, report: { path, guessed, requirements } };
}

/** The items that no answer speaks of. A model may drop their markup, or answer each sentence by itself. */
function leftOut(items: string[], answers: z.infer<typeof requirement>[]): string[] {
  const lettersOf = (text: string): string => text.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
  const [all, answered] = [items.map(lettersOf), answers.map(({ requirement }) => lettersOf(requirement))];
  const speaksOf = (item: string) => (answer: string) =>
    answer === item || (answer !== "" && !all.includes(answer) && (answer.includes(item) || item.includes(answer)));
  return items.filter((item) => !answered.some(speaksOf(lettersOf(item))));
}

function findingFor({ path, text, guessed }: Plan, unmet: z.infer<typeof requirement>): NewFinding {
  const lines = splitLines(text);
  const span = locate(lines, unmet.requirement, 1);
  // The plan's own words keep the finding's identity, however a model quotes them.
  const excerpt = span ? excerptAt(lines, span.line, span.endLine) : unmet.requirement;
  return certainFinding("plan", {
    title: clip(`Requirement not met: ${oneLine(excerpt).replace(/^([-*+]|\d+\.) (\[.\] )?/, "")}`, 200),
    severity: guessed ? "P3" : "P1",
    category: "requirements",
    file: path,
    line: span?.line ?? 0,
    excerpt,
    why_it_matters: `${unmet.status === "partly_met" ? "Partly met" : "Not addressed"}. ${unmet.note}`,
    confidence: 0.8,
    autofix_class: guessed ? "advisory" : "manual",
    origin: "plan",
  });
}
