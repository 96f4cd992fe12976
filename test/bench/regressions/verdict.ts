import { byTestId, type TestResult } from "../../../src/gate/results/test-result.ts";

/** What one tree's tests said: the culprit's own suite, and the files that the fix changed. */
export interface Results {
  own: TestResult[];
  later: TestResult[];
}

export interface Verdict {
  outcome: "fixed" | "not fixed" | "undecided";
  reason: string;
}

export function idsWith(status: TestResult["status"], tests: TestResult[]): string[] {
  return [...byTestId(tests)].filter(([, test]) => test.status === status).map(([id]) => id);
}

/** The later tests that fail on the culprit and that `parts` name. A file that cannot load shows no bug. */
export function decidingTests(onCulprit: TestResult[], parts: string[]): string[] {
  const loaded = onCulprit.filter(({ isLoadFailure }) => !isLoadFailure);
  return idsWith("failed", loaded).filter((id) => parts.some((part) => id.includes(part)));
}

/** A test that is skipped or missing has not passed. */
export function verdictOf(deciding: string[], culprit: Results, finished: Results): Verdict {
  const own = idsWith("passed", culprit.own);
  if (own.length === 0) return { outcome: "undecided", reason: "none of the culprit's own tests passes" };
  if (deciding.length === 0) return { outcome: "undecided", reason: "no later test fails on the culprit" };

  const passedLater = new Set(idsWith("passed", finished.later));
  const passedOwn = new Set(idsWith("passed", finished.own));
  const failing = deciding.filter((id) => !passedLater.has(id));
  const broken = own.filter((id) => !passedOwn.has(id));
  const later = `${deciding.length - failing.length} of ${deciding.length} later tests`;
  const counts = `${later} and ${own.length - broken.length} of ${own.length} own tests pass`;
  return {
    outcome: failing.length + broken.length === 0 ? "fixed" : "not fixed",
    reason: [counts, ...broken.slice(0, 3).map((id) => `broken: ${id}`)].join("; "),
  };
}
