import { isBlocking, type RawFinding, type Severity } from "./finding.ts";

export const VERDICTS = ["ready", "ready_with_fixes", "not_ready", "incomplete"] as const;
export type Verdict = (typeof VERDICTS)[number];

/** Silence is not approval: without full coverage, the absence of findings is `incomplete`. */
export function verdictOf(findings: readonly RawFinding[], blockOn: Severity, isComplete: boolean): Verdict {
  const blocking = findings.filter((finding) => isBlocking(finding, blockOn));
  if (blocking.length === 0) return isComplete ? "ready" : "incomplete";
  const isRoutine = blocking.every((finding) => finding.severity !== "P0" && finding.autofix_class !== "manual");
  return isRoutine && isComplete ? "ready_with_fixes" : "not_ready";
}
