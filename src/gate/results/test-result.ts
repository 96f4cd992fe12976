import { stripVTControlCharacters } from "node:util";
import { clip } from "../../util/phrases.ts";

export type TestStatus = "passed" | "failed" | "skipped";

/** What a test framework reports of one test. A framework that reports assertions gives several under one name. */
export interface TestResult {
  /** From the repository's root, where the framework tells. */
  file?: string;
  /** Empty where the whole file is the test. */
  name: string;
  status: TestStatus;
  error?: string;
  /** A file or package failed as a whole, as when it cannot be loaded. */
  isLoadFailure?: boolean;
  /** What the framework's own filter calls this test. */
  selector?: string;
}

export const NESTING = " › ";

export function testId({ file, name }: TestResult): string {
  return [file, name].filter(Boolean).join(NESTING) || "(unnamed test)";
}

export function errorText(...parts: (string | null | undefined)[]): string | undefined {
  const text = stripVTControlCharacters(parts.filter(Boolean).join("\n")).trim();
  return text ? clip(text, 4000) : undefined;
}

const PRECEDENCE: TestStatus[] = ["skipped", "passed", "failed"];

/** One result for each test. One failure among its results makes a test fail. */
export function byTestId(results: readonly TestResult[]): Map<string, TestResult> {
  const tests = new Map<string, TestResult>();
  for (const result of results) {
    const known = tests.get(testId(result));
    if (!known || PRECEDENCE.indexOf(result.status) > PRECEDENCE.indexOf(known.status))
      tests.set(testId(result), result);
  }
  return tests;
}
