import { type Finding, isBlocking, type Severity } from "../../core/findings/finding.ts";

/** The reviewer that findings of contract analysis carry. */
export const CONTRACTS = "contracts";

/** Whether all that blocks is breaks in consumers, which the consumers' own loops may mend. */
export function awaitsConsumers(findings: readonly Finding[], blockOn: Severity): boolean {
  const blocking = findings.filter((finding) => isBlocking(finding, blockOn));
  return (
    blocking.length > 0 && blocking.every(({ reviewers, owner }) => reviewers.includes(CONTRACTS) && owner === "human")
  );
}
