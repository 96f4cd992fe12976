import type { Finding } from "../../core/findings/finding.ts";
import { prompt } from "../../util/assets.ts";
import { paragraphs } from "../../util/markdown.ts";
import { contextBytes, diffText, intentText, roomAround } from "../context/change-context.ts";
import { citedDiffs } from "../context/cited-diffs.ts";
import { partition } from "../context/file-diffs.ts";
import { surroundingsText } from "../context/surroundings.ts";
import { testSampleText } from "../context/test-sample.ts";
import type { AuditRequest } from "../request.ts";
import type { ReviewModels } from "../review-models.ts";
import type { Scope } from "../scope.ts";
import { citedLines } from "./cited-lines.ts";

/** What the validator is shown of the change: the stretches that the findings cite, and the code related to those. */
export async function claimContext(
  { reviewModels: { jobContext }, request, scope }: { reviewModels: ReviewModels; request: AuditRequest; scope: Scope },
  findings: readonly Finding[],
  { withTestSample = false } = {},
): Promise<string> {
  const { change, background } = request;
  const fileDiffs = (await citedDiffs(change, findings)).filter(
    ({ file: { path } }) => !scope.isLeftOut(path) || findings.some(({ file }) => file === path),
  );
  const [shown = []] = partition(fileDiffs, contextBytes(jobContext) / 4);
  const cited = findings.flatMap((finding) => citedLines(finding, change.tree));
  const text = paragraphs(
    prompt("context/validate", { intent: intentText(background.intent), diff: diffText(shown) }),
    await surroundingsText(change, shown, scope, roomAround(jobContext, shown) / 2, cited),
    withTestSample && findings[0] && (await testSampleText(change, findings[0].file, scope)),
  );
  // No reviewer of this audit need have seen these files, so the secrets that they hold may be unknown.
  await jobContext.masker.learn(text);
  return text;
}
