import type { Reproduction } from "../../core/findings/finding.ts";
import { isRequirement, needsRepair } from "../../core/findings/origins.ts";
import { diffText } from "../../review/context/change-context.ts";
import { citedDiffs } from "../../review/context/cited-diffs.ts";
import { testsNear } from "../../review/context/nearby-tests.ts";
import { prompt } from "../../util/assets.ts";
import { asData } from "../../util/fence.ts";
import { paragraphs } from "../../util/markdown.ts";
import { needsWholeDiff } from "./briefing.ts";
import type { FixContext, FixTask } from "./fixer.ts";
import { codeAround, headAndTail } from "./present-code.ts";

const LISTED_TESTS = 6;

/** What one attempt alone is told. */
export async function taskText(context: FixContext, task: FixTask): Promise<string> {
  const { findings, instructions, earlier = [], reproduction } = task;
  const { masker } = context.jobContext;
  const briefs = findings.map(
    ({ id, title, file, line, end_line, excerpt, why_it_matters, evidence, suggested_fix, also_at }) => {
      return { id, title, file, line, end_line, excerpt, why_it_matters, evidence, suggested_fix, also_at };
    },
  );
  const code = await codeText(context, task);
  await masker.learn(code);
  return prompt("context/fix-task", {
    material: paragraphs(asData(JSON.stringify(briefs, null, 1)), masker.mask(code)),
    earlier: asData(earlier.join("\n") || "none"),
    approval: prompt(findings.every(context.isApproved) ? "roles/fixer-approved" : "roles/fixer-unapproved"),
    instructions: paragraphs(instructions, testInstructions(context, task), regressionText(context, reproduction)),
  });
}

async function codeText({ repository, change }: FixContext, task: FixTask): Promise<string> {
  const { findings, home, reproduction } = task;
  const tree = await repository.tree(task.tree);
  // Earlier fixes may have shifted a finding's lines, but the diff still has them where the review saw them.
  const cited = needsWholeDiff(task) ? [] : await citedDiffs(change, task.asReviewed ?? findings);
  const code = await Promise.all(findings.map((finding) => codeAround(tree, finding)));
  const present = paragraphs(...code, ...(home ? await headAndTail(tree, home) : []));
  const near = home || reproduction ? [] : testsNear(findings[0]?.file ?? "", change, LISTED_TESTS);
  return paragraphs(
    cited.length > 0 && prompt("context/fix-diff", { extent: prompt("context/fix-cited"), diff: diffText(cited) }),
    present && prompt("context/fix-present", { code: present }),
    near.length > 0 && prompt("context/fix-tests", { tests: asData(near.join("\n")) }),
  );
}

/** Exactly one instruction about tests holds for a task. */
export function testInstructions({ plan }: FixContext, { findings, reproduction, home }: FixTask): string {
  if (findings.some(needsRepair)) return prompt("roles/fixer-test-none");
  const place = home ? prompt("roles/fixer-place-home", { home }) : prompt("roles/fixer-place-any");
  if (plan && findings.some(isRequirement)) {
    const ids = findings.map(({ id }) => id).join(", ");
    return prompt("roles/fixer-implement", { ids, place, plan: asData(plan.text.replace(/\n{3,}/g, "\n\n")) });
  }
  if (!reproduction) return prompt("roles/fixer-test-write", { place });
  const { file, content, output } = reproduction;
  return paragraphs(
    prompt("roles/fixer-reproduced", { file, test: asData(content), output: asData(output) }),
    home ? prompt("roles/fixer-test-move", { file, home }) : prompt("roles/fixer-test-keep"),
  );
}

export function regressionText({ jobContext, change }: FixContext, reproduction: Reproduction | undefined): string {
  if (reproduction?.on_base !== "passed") return "";
  const howToRead = jobContext.config.fixer.command
    ? prompt("roles/fixer-base-git", { commit: change.mergeBase })
    : prompt("roles/fixer-base-tool");
  return prompt("roles/fixer-regression", { howToRead });
}
