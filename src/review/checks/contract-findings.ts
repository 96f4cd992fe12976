import { type Finding, isBlocking, type Severity } from "../../core/findings/finding.ts";

/** The reviewer that findings of contract analysis carry. */
export const CONTRACTS = "contracts";

const TESTS_OF = "tests of ";

/** The reviewer that a consumer's failing tests carry. */
export const testsOfConsumer = (name: string): string => TESTS_OF + name;

/** Only a run can look at such a finding again. */
export const isFromConsumerTests = ({ reviewers }: Finding): boolean =>
  reviewers.some((one) => one.startsWith(TESTS_OF));

/** Whether all that blocks is breaks in consumers, which the consumers' own loops may mend. */
export function awaitsConsumers(findings: readonly Finding[], blockOn: Severity): boolean {
  const blocking = findings.filter((finding) => isBlocking(finding, blockOn));
  const isTheirs = (finding: Finding): boolean => finding.reviewers.includes(CONTRACTS) || isFromConsumerTests(finding);
  return blocking.length > 0 && blocking.every((finding) => isTheirs(finding) && finding.owner === "human");
}
