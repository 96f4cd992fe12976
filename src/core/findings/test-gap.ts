import type { RawFinding } from "./finding.ts";

const TEST_CATEGORY = /^(?:missing[ _-])?test(?:s|ing)?(?:[ _-](?:gaps?|coverage|quality))?$|^coverage$/;
const ABOUT_TESTS = /\b(?:un)?test(?:s|ed|ing)?\b|\b(?:un)?cover(?:s|ed|age)?\b|\bassert/i;
const NO_TEST =
  /^(?:no|missing) (?:(?:unit|integration|regression|automated|direct) )?(?:tests?|test coverage)(?:$| (?:for|of|covers?|exercises?|checks?)\b)/i;

/** Whether a finding says only that a test is missing or weak. A bug that is merely filed under "testing" is not that. */
export function isTestGap({ category, title }: RawFinding, isInTestFile: boolean): boolean {
  if (NO_TEST.test(title)) return true;
  return TEST_CATEGORY.test(category) && (isInTestFile || ABOUT_TESTS.test(title));
}
