import type { Finding } from "../../core/findings/finding.ts";
import { termsOf } from "../../core/findings/terms.ts";
import type { Change } from "../../platform/git/change.ts";
import { isTouched } from "../ground.ts";
import type { Intent } from "../intent.ts";

const ANNOUNCES_FIX =
  /\b(?:(?:bug|hot)?fix(?:e[sd]|ing)?|resolve[sd]?|close[sd] #|correct(?:s|ed)?|repair(?:s|ed)?)\b/i;

/**
 * Whether the change may claim to fix this bug. It stands in for a validator that has not said. It errs towards yes,
 * because a bug that is wrongly called older than the change does not block.
 */
export function mayClaimToFix(
  { title, body, commits, issues = [] }: Intent,
  finding: Finding,
  change: Change,
): boolean {
  const stated = [title, body, ...commits, ...issues.map((issue) => issue.title)].join("\n");
  if (!ANNOUNCES_FIX.test(stated) && issues.length === 0) return false;
  const statedTerms = new Set(termsOf(stated).map(({ text }) => text));
  return isTouched(finding, change) || termsOf(finding.title).some(({ text }) => statedTerms.has(text));
}
