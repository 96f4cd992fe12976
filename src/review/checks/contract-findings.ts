import { type Finding, isBlocking, type Severity } from "../../core/findings/finding.ts";
import { isFromConsumerTests } from "../../core/findings/origins.ts";

/** The reviewer that findings of contract analysis carry. */
export const CONTRACTS = "contracts";

/** Whether all that blocks is breaks in consumers, which the consumers' own loops may mend. */
export function awaitsConsumers(findings: readonly Finding[], blockOn: Severity): boolean {
  const blocking = findings.filter((finding) => isBlocking(finding, blockOn));
  const isTheirs = (finding: Finding): boolean => finding.reviewers.includes(CONTRACTS) || isFromConsumerTests(finding);
  return blocking.length > 0 && blocking.every((finding) => isTheirs(finding) && finding.owner === "human");
}
