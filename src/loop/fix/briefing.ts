import { posix } from "node:path";
import { uniqueIds } from "../../gate/failures.ts";
import { isTestFile, isTestSupport } from "../../gate/test-files.ts";
import type { Change } from "../../platform/git/change.ts";
import { contextBytes, diffText, intentText } from "../../review/context.ts";
import { fileDiffOf, partition } from "../../review/file-diffs.ts";
import { scopeOf } from "../../review/scope.ts";
import { prompt } from "../../util/assets.ts";
import { asData } from "../../util/fence.ts";
import { clip } from "../../util/phrases.ts";
import type { FixContext, FixTask } from "./fixer.ts";

const LISTED_TESTS = 12;

/** What every attempt of a loop is told, and so shares as a cached prefix. */
export async function briefing({ jobContext, change, intent, gate }: FixContext): Promise<string> {
  const { reviewed } = scopeOf(change.files, jobContext.config.ignore);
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

/** The test files that the change touches, and then those whose paths have most in common with a source file's. */
function testsNear(file: string, { files, tree: { paths } }: Change): string[] {
  const partsOf = (path: string): string[] => path.toLowerCase().split(/[/._-]|(?<=[a-z])(?=tests?\.)/);
  const [wanted, stem] = [partsOf(file), posix.parse(file).name.toLowerCase()];
  const score = (path: string): number =>
    new Set(partsOf(path).filter((part) => wanted.includes(part))).size +
    (posix.basename(path).toLowerCase().includes(stem) ? 3 : 0);
  const touched = files.flatMap(({ path, after }) => (after && isTestFile(path) ? path : []));
  const alike = paths
    .filter((path) => isTestFile(path) && !isTestSupport(path))
    .map((path) => ({ path, score: score(path) }))
    .sort((a, b) => b.score - a.score)
    .map(({ path }) => path);
  return [...new Set([...touched, ...alike])].slice(0, LISTED_TESTS);
}

/** What one attempt alone is told. */
export function taskText(
  { change, isApproved }: FixContext,
  { findings, instructions, earlier = [] }: FixTask,
): string {
  const briefs = findings.map(
    ({ id, title, file, line, end_line, excerpt, why_it_matters, evidence, suggested_fix }) => {
      return { id, title, file, line, end_line, excerpt, why_it_matters, evidence, suggested_fix };
    },
  );
  return prompt("context/fix-task", {
    findings: asData(JSON.stringify(briefs, null, 1)),
    tests: asData(testsNear(findings[0]?.file ?? "", change).join("\n") || "none"),
    earlier: asData(earlier.join("\n") || "none"),
    approval: prompt(findings.every(isApproved) ? "roles/fixer-approved" : "roles/fixer-unapproved"),
    instructions,
  });
}
