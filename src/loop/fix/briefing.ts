import { isRequirement, needsRepair } from "../../core/findings/origins.ts";
import { uniqueIds } from "../../gate/failures.ts";
import { gateCommands } from "../../gate/plan/lines.ts";
import type { Sibling } from "../../gate/siblings/siblings.ts";
import { readChange } from "../../platform/git/change.ts";
import { contextBytes, diffText, intentText } from "../../review/context/change-context.ts";
import { fileDiffOf, partition } from "../../review/context/file-diffs.ts";
import type { RelatedRepositories } from "../../review/related-repositories.ts";
import { scopeOf } from "../../review/scope.ts";
import { prompt } from "../../util/assets.ts";
import { asData } from "../../util/fence.ts";
import { paragraphs } from "../../util/markdown.ts";
import { clip } from "../../util/phrases.ts";
import type { FixContext, FixTask } from "./fixer.ts";

const SIBLING_BYTES = 12_000;

/** A repair and a requirement cite no lines, and their cause may lie anywhere in the change. */
export function needsWholeDiff({ findings }: FixTask): boolean {
  return findings.some((finding) => needsRepair(finding) || isRequirement(finding));
}

async function wholeDiffText({ jobContext, change, trusted }: FixContext): Promise<string> {
  const { reviewed } = await scopeOf(change, jobContext.config.ignore, trusted);
  const [shown = []] = partition(
    await Promise.all(reviewed.map((file) => fileDiffOf(file, change.tree))),
    contextBytes(jobContext) / 3,
  );
  return prompt("context/fix-diff", { extent: prompt("context/fix-whole"), diff: diffText(shown) });
}

/** What the attempts of a loop are all told, and so share as a cached prefix. */
export async function briefing(context: FixContext, task: FixTask): Promise<string> {
  const { jobContext, change, intent, gate, related } = context;
  const diff = needsWholeDiff(task) ? await wholeDiffText(context) : "";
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
        gate: asData(clip(gateCommands(gate.projects).join("\n"), 4000) || "none"),
        excused: asData(clip(excused.join("\n"), 4000) || "none"),
      }),
      readOnlyPaths.length > 0 && prompt("context/fix-read-only", { patterns: asData(readOnlyPaths.join("\n")) }),
      siblings,
      diff,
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
