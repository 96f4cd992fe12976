import { compareText } from "../../util/phrases.ts";
import { rounded } from "./cost.ts";
import { type FindingOutcome, OUTCOMES, type Outcome, type PullOutcomes } from "./outcomes.ts";

export interface Counts extends Record<Outcome, number> {
  total: number;
  /** By Bugteam or by a person. */
  fixed: number;
  /** Fixed, dismissed, deferred or ignored. */
  decided: number;
  /** `fixed` over `decided`, from 0 to 1. Null if nothing was decided. */
  fixedShare: number | null;
}

export interface GroupTally {
  pullRequests: number;
  findings: Counts;
  /** Most findings first. A finding that several personas reported counts for each. */
  byPersona: ({ persona: string } & Counts)[];
  shownByTest: Counts;
  notShownByTest: Counts;
  cost: {
    /** All that is recorded, in US dollars. */
    usd: number;
    /** How many pull requests cost more than is recorded, or may have. */
    incomplete: number;
    /** Both averages cover only the pull requests whose whole cost is known. */
    perPullRequestUsd: number | null;
    perFixedFindingUsd: number | null;
  };
}

/** Only `merged` measures the reviewer: nothing is final in an open pull request, and a closed one shipped nothing. */
export type Tally = Record<"merged" | "open" | "closed", GroupTally>;

/** Pull requests that Bugteam never audited are left out. */
export function tallyOutcomes(pulls: readonly PullOutcomes[]): Tally {
  const audited = pulls.filter(({ audits }) => audits > 0);
  const group = (wanted: PullOutcomes["state"]) => groupTally(audited.filter(({ state }) => state === wanted));
  return { merged: group("MERGED"), open: group("OPEN"), closed: group("CLOSED") };
}

export function countOutcomes(findings: readonly FindingOutcome[]): Counts {
  const entries = OUTCOMES.map((name) => [name, findings.filter(({ outcome }) => outcome === name).length]);
  const counts = Object.fromEntries(entries) as Record<Outcome, number>;
  const fixed = counts.fixedByBugteam + counts.fixedByPerson;
  const decided = fixed + counts.dismissed + counts.deferred + counts.ignored;
  return { total: findings.length, fixed, decided, fixedShare: decided > 0 ? fixed / decided : null, ...counts };
}

function groupTally(pulls: readonly PullOutcomes[]): GroupTally {
  const findings = pulls.flatMap((pull) => pull.findings);
  const byPersona = [...new Set(findings.flatMap(({ personas }) => personas))]
    .map((persona) => ({ persona, ...countOutcomes(findings.filter(({ personas }) => personas.includes(persona))) }))
    .sort((a, b) => b.total - a.total || compareText(a.persona, b.persona));
  return {
    pullRequests: pulls.length,
    findings: countOutcomes(findings),
    byPersona,
    shownByTest: countOutcomes(findings.filter(({ shownByTest }) => shownByTest)),
    notShownByTest: countOutcomes(findings.filter(({ shownByTest }) => !shownByTest)),
    cost: groupCost(pulls),
  };
}

const totalUsd = (pulls: readonly PullOutcomes[]): number => pulls.reduce((sum, { cost }) => sum + cost.usd, 0);

function groupCost(pulls: readonly PullOutcomes[]): GroupTally["cost"] {
  const known = pulls.filter(({ cost }) => cost.isComplete);
  const per = (amount: number): number | null => (amount > 0 ? rounded(totalUsd(known) / amount) : null);
  return {
    usd: rounded(totalUsd(pulls)),
    incomplete: pulls.length - known.length,
    perPullRequestUsd: per(known.length),
    perFixedFindingUsd: per(countOutcomes(known.flatMap(({ findings }) => findings)).fixed),
  };
}
