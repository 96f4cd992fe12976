import { uniqueIds } from "../../gate/failures.ts";
import { gateCommands } from "../../gate/plan/lines.ts";
import type { Sibling } from "../../gate/siblings/siblings.ts";
import { readChange } from "../../platform/git/change.ts";
import { contextBytes, diffText, intentText } from "../../review/context/change-context.ts";
import { fileDiffOf, partition } from "../../review/context/file-diffs.ts";
import { testsNear } from "../../review/context/nearby-tests.ts";
import type { RelatedRepositories } from "../../review/related-repositories.ts";
import { scopeOf } from "../../review/scope.ts";
import { prompt } from "../../util/assets.ts";
import { asData } from "../../util/fence.ts";
import { paragraphs } from "../../util/markdown.ts";
import { clip } from "../../util/phrases.ts";
import type { FixContext, FixTask } from "./fixer.ts";
import { isRequirement } from "./implement.ts";

const LISTED_TESTS = 12;
const SIBLING_BYTES = 12_000;

/** What every attempt of a loop is told, and so shares as a cached prefix. */
export async function briefing({ jobContext, change, intent, trusted, gate, related }: FixContext): Promise<string> {
  const { reviewed } = await scopeOf(change, jobContext.config.ignore, trusted);
  const [shown = []] = partition(
    await Promise.all(reviewed.map((file) => fileDiffOf(file, change.tree))),
    contextBytes(jobContext) / 3,
  );
  const diff = diffText(shown);
  await jobContext.masker.learn(diff);
  const excused = [...uniqueIds(gate.setAside), ...gate.flaky.keys()];
  const { readOnlyPaths } = jobContext.config.fixer;
  const siblings = await siblingsText(related, gate.runner.linked);
  await jobContext.masker.learn(siblings);
  return jobContext.masker.mask(
    paragraphs(
      prompt("context/fix", {
        intent: intentText(intent),
        files: asData(clip(change.files.map(({ path }) => path).join("\n"), 10_000)),
        diff,
        gate: asData(clip(gateCommands(gate.projects).join("\n"), 4000) || "none"),
        excused: asData(clip(excused.join("\n"), 4000) || "none"),
      }),
      readOnlyPaths.length > 0 && prompt("context/fix-read-only", { patterns: asData(readOnlyPaths.join("\n")) }),
      siblings,
    ),
  );
}

async function siblingsText(related: RelatedRepositories | undefined, linked: readonly Sibling[]): Promise<string> {
  const parts: string[] = [];
  for (const { name, sibling, isProvider } of related?.repositories ?? []) {
    if (!sibling) continue;
    const isLinked = linked.some((one) => one.name === name);
    const how = isLinked ? "the checks run with this version" : "the checks do not use this version";
    parts.push(
      `@${name} (${sibling.label}): ${isProvider || isLinked ? `this repository uses it; ${how}` : "changed together"}`,
    );
    if (!isProvider && !isLinked) continue;
    const [before, { repository, id }] = [await sibling.mergeBase(), await sibling.head()];
    const change = await readChange(repository, before.id, id);
    const { reviewed } = await scopeOf(change, [], await repository.tree(before.id));
    const [shown = []] = partition(
      await Promise.all(reviewed.map((file) => fileDiffOf(file, change.tree))),
      SIBLING_BYTES,
    );
    parts.push(diffText(shown));
  }
  return parts.length > 0 ? prompt("context/fix-siblings", { siblings: parts.join("\n\n") }) : "";
}

/** What one attempt alone is told. */
export function taskText(
  { change, isApproved, plan }: FixContext,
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
      plan &&
        findings.some(isRequirement) &&
        prompt("roles/fixer-implement", {
          ids: findings.map(({ id }) => id).join(", "),
          plan: asData(plan.text.replace(/\n{3,}/g, "\n\n")),
        }),
      reproduction &&
        prompt("roles/fixer-reproduced", {
          file: reproduction.file,
          test: asData(reproduction.content),
          output: asData(reproduction.output),
        }),
    ),
  });
}
