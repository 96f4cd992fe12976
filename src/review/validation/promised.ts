import type { Finding } from "../../core/findings/finding.ts";
import { termsOf } from "../../core/findings/terms.ts";
import type { Change } from "../../platform/git/change.ts";
import { isTouched } from "../ground.ts";
import type { Intent } from "../intent.ts";

const ANNOUNCES_FIX =
  /\b(?:(?:bug|hot)?fix(?:e[sd]|ing)?|resolve[sd]?|close[sd] #|correct(?:s|ed)?|repair(?:s|ed)?)\b/i;
const ANNOUNCES_FEATURE =
  /\b(?:add(?:s|ed)?|support(?:s)?|implement(?:s|ed)?|introduce[sd]?|allow(?:s)?|handle[sd]?)\b/i;

/**
 * Whether the change may claim to fix this bug, or to add this behaviour. It stands in for a validator that has not
 * said. It errs towards yes, because a bug that is wrongly called older than the change does not block.
 */
export function seemsPromised(
  { title, body, commits, issues = [] }: Intent,
  finding: Finding,
  change: Change,
): boolean {
  const stated = [title, body, ...commits, ...issues.map((issue) => issue.title)].join("\n");
  const statedTerms = new Set(termsOf(stated).map(({ text }) => text));
  const isNamed = termsOf(finding.title).some(({ text }) => statedTerms.has(text));
  if (ANNOUNCES_FIX.test(stated) || issues.length > 0) return isNamed || isTouched(finding, change);
  return isNamed && ANNOUNCES_FEATURE.test(stated);
}
