/**
 * The values of a finding's `origin`. The list is closed, because released versions refuse a marker with any other.
 * A further origin is stored as the nearest of these, and `originOf` tells it apart by another field.
 */
export const STORED_ORIGINS = ["model", "check", "analyzer", "gate", "plan"] as const;

type StoredOrigin = (typeof STORED_ORIGINS)[number];
export type FindingOrigin = StoredOrigin | "consumer_tests";

/** How Bugteam treats the findings of one origin. */
export interface Treatment {
  /** A claim may be wrong, so it is validated. It may be reworded, so it is recognised by likeness of words. */
  isClaim: boolean;
  /**
   * What becomes of an open finding when its source has not looked again. It can stay while its quoted code does, stay
   * whatever is edited, or stay only while the whole change is the same.
   */
  staysOpen: "with_its_code" | "always" | "with_the_same_change";
  /** What a fixer does about it. */
  work: "fix" | "repair" | "implement";
  /** An analyzer's own `fix` command may mend it. */
  hasOwnFixer: boolean;
  /** Bugteam words its title, and no model or other tool does. */
  isOwnWording: boolean;
}

const TREATMENTS: Record<FindingOrigin, Treatment> = {
  model: { isClaim: true, staysOpen: "with_its_code", work: "fix", hasOwnFixer: false, isOwnWording: false },
  check: { isClaim: false, staysOpen: "with_its_code", work: "fix", hasOwnFixer: false, isOwnWording: true },
  analyzer: { isClaim: false, staysOpen: "with_its_code", work: "fix", hasOwnFixer: true, isOwnWording: false },
  // Findings from plans and consumers' tests quote no code, so no edit can close them.
  consumer_tests: { isClaim: false, staysOpen: "always", work: "fix", hasOwnFixer: false, isOwnWording: true },
  plan: { isClaim: false, staysOpen: "always", work: "implement", hasOwnFixer: false, isOwnWording: false },
  gate: { isClaim: false, staysOpen: "with_the_same_change", work: "repair", hasOwnFixer: false, isOwnWording: true },
};

interface Reported {
  origin: StoredOrigin;
  reviewers: readonly string[];
}

const TESTS_OF = "tests of ";

/** The reviewer that a consumer's failing tests carry. */
export const testsOfConsumer = (name: string): string => TESTS_OF + name;

export function originOf({ origin, reviewers }: Reported): FindingOrigin {
  const isConsumers = origin === "check" && reviewers.some((reviewer) => reviewer.startsWith(TESTS_OF));
  return isConsumers ? "consumer_tests" : origin;
}

export const treatmentOf = (finding: Reported): Treatment => TREATMENTS[originOf(finding)];

export const isClaim = (finding: Reported): boolean => treatmentOf(finding).isClaim;

export const isRequirement = (finding: Reported): boolean => treatmentOf(finding).work === "implement";

export const needsRepair = (finding: Reported): boolean => treatmentOf(finding).work === "repair";

/** Only a run can look at such a finding again. */
export const isFromConsumerTests = (finding: Reported): boolean => originOf(finding) === "consumer_tests";
