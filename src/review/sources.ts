import type { Finding } from "../core/findings/finding.ts";
import { type FindingOrigin, originOf } from "../core/findings/origins.ts";
import type { AnalyzerRun } from "./checks/analyzers.ts";
import type { JobContext } from "./job-context.ts";
import type { RelatedRepositories } from "./related-repositories.ts";
import type { AuditRequest } from "./request.ts";
import { type Contribution, failure } from "./result.ts";
import type { Opinion } from "./run-reviewers.ts";
import type { Scope } from "./scope.ts";

/** What sources work from. The last three have been begun already, because other parts of an audit need them too. */
export interface SourceInputs {
  jobContext: JobContext;
  request: AuditRequest;
  scope: Scope;
  related: RelatedRepositories | undefined;
  checked: Contribution;
  analyzerRuns: Promise<AnalyzerRun[]>;
  opinion: Promise<Opinion>;
}

export interface SourceResult {
  contributions: Contribution[];
  /** Whether the source would have reported this earlier finding again if it still held. Only then does silence close it. */
  hasRechecked(finding: Finding): boolean;
}

/** One way in for findings. */
type Source = (inputs: SourceInputs) => Promise<SourceResult>;

const checks: Source = async ({ request: { change }, scope, related, checked }) => {
  if (!related) return { contributions: [checked], hasRechecked: () => true };
  const { checkContracts } = await import("./checks/contracts.ts");
  const ofContracts = await checkContracts({ ...change, files: scope.checked }, related);
  return { contributions: [checked, ...ofContracts], hasRechecked: () => true };
};

const analyzers: Source = async ({ request, analyzerRuns }) => ({
  contributions: (await analyzerRuns).map(({ contribution }) => contribution),
  hasRechecked: () => request.runner !== undefined,
});

const consumerTests: Source = async ({ jobContext, request: { change, background, gate }, related }) => {
  if (!related || !gate) return { contributions: [], hasRechecked: () => false };
  await gate;
  const { origin, trusted } = background;
  const own = { ...related.own, label: "this change", repository: change.repository, origin, trusted: trusted.id };
  const { testConsumers } = await import("./checks/consumer-tests.ts");
  const tested = await testConsumers(jobContext, change, related, own);
  return {
    contributions: [tested],
    hasRechecked: ({ reviewers }) => reviewers.some((reviewer) => tested.looked.includes(reviewer)),
  };
};

/** A reviewer may overlook what it saw before, so its silence closes nothing. */
const reviewers: Source = async ({ opinion }) => ({
  contributions: (await opinion).contributions,
  hasRechecked: () => false,
});

/** A model checks the plan, so the plan's findings come in with the reviewers'. */
const plan: Source = async ({ opinion }) => {
  const { hasCheckedPlan = false } = await opinion;
  return { contributions: [], hasRechecked: () => hasCheckedPlan };
};

/** The gate's own finding has a fixed id and is never merged, so the audit adds that finding last. */
const gate: Source = async ({ request }) => {
  const result = await request.gate;
  if (!result) return { contributions: [], hasRechecked: () => false };
  const { notes, problem } = result;
  const outcome = problem ? failure("gate", { kind: "gate", reason: problem }) : { newFindings: [] };
  return { contributions: [{ ...outcome, notes }], hasRechecked: () => true };
};

const SOURCES: Record<FindingOrigin, Source> = {
  check: checks,
  analyzer: analyzers,
  consumer_tests: consumerTests,
  model: reviewers,
  plan,
  gate,
};

/** Asks all sources at once. A finding whose reviewer has failed is not rechecked, whatever its source says. */
export async function askSources(inputs: SourceInputs): Promise<SourceResult> {
  const asked = Object.entries(SOURCES).map(async ([origin, source]) => [origin, await source(inputs)] as const);
  const results = new Map(await Promise.all(asked));
  const contributions = [...results.values()].flatMap((result) => result.contributions);
  const failures = contributions.flatMap(({ failedReviewers = [] }) => failedReviewers);
  const hasRechecked = (finding: Finding): boolean => {
    if (failures.some(({ reviewer }) => finding.reviewers.includes(reviewer))) return false;
    return results.get(originOf(finding))?.hasRechecked(finding) ?? false;
  };
  return { contributions, hasRechecked };
}
