import { uniqueIds } from "../../gate/failures.ts";
import { contextBytes, diffText, intentText } from "../../review/context/change-context.ts";
import { fileDiffOf, partition } from "../../review/context/file-diffs.ts";
import { testsNear } from "../../review/context/nearby-tests.ts";
import { scopeOf } from "../../review/scope.ts";
import { prompt } from "../../util/assets.ts";
import { asData } from "../../util/fence.ts";
import { paragraphs } from "../../util/markdown.ts";
import { clip } from "../../util/phrases.ts";
import type { FixContext, FixTask } from "./fixer.ts";

const LISTED_TESTS = 12;

/** What every attempt of a loop is told, and so shares as a cached prefix. */
export async function briefing({ jobContext, change, intent, trusted, gate }: FixContext): Promise<string> {
  const { reviewed } = await scopeOf(change, jobContext.config.ignore, trusted);
  const [shown = []] = partition(
    await Promise.all(reviewed.map((file) => fileDiffOf(file, change.tree))),
    contextBytes(jobContext) / 3,
  );
  const diff = diffText(shown);
  await jobContext.masker.learn(diff);
  const excused = [...uniqueIds(gate.tolerated), ...gate.flaky.keys()];
  return jobContext.masker.mask(
    prompt("context/fix", {
      intent: intentText(intent),
      files: asData(clip(change.files.map(({ path }) => path).join("\n"), 10_000)),
      diff,
      gate: asData(gate.runner.plan.commands.join("\n") || "none"),
      excused: asData(clip(excused.join("\n"), 4000) || "none"),
    }),
  );
}

/** What one attempt alone is told. */
export function taskText(
  { change, isApproved }: FixContext,
  { findings, instructions, earlier = [], reproduction }: FixTask,
): string {
  const briefs = findings.map(
    ({ id, title, file, line, end_line, excerpt, why_it_matters, evidence, suggested_fix, also_at }) => {
      return { id, title, file, line, end_line, excerpt, why_it_matters, evidence, suggested_fix, also_at };
    },
  );
  return prompt("context/fix-task", {
    findings: asData(JSON.stringify(briefs, null, 1)),
    tests: asData(testsNear(findings[0]?.file ?? "", change, LISTED_TESTS).join("\n") || "none"),
    earlier: asData(earlier.join("\n") || "none"),
    approval: prompt(findings.every(isApproved) ? "roles/fixer-approved" : "roles/fixer-unapproved"),
    instructions: paragraphs(
      instructions,
      reproduction &&
        prompt("roles/fixer-reproduced", {
          file: reproduction.file,
          test: asData(reproduction.content),
          output: asData(reproduction.output),
        }),
    ),
  });
}
