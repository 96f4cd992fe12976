import type { Spending } from "../../platform/model/spending.ts";
import type { JobCost } from "../markers.ts";
import type { PullState } from "../state.ts";

const REMEMBERED_JOBS = 100;

export interface Cost {
  /** What is recorded, in US dollars. */
  usd: number;
  /** False if a model's price was unknown, or an older release did some of the work. `usd` is then a lower bound. */
  isComplete: boolean;
}

/** Rounds to a millionth of a dollar, which hides the noise of adding fractions. */
export const rounded = (usd: number): number => Number(usd.toFixed(6));

export function costSoFar(spending: Spending): JobCost {
  const { costUsd } = spending.usage();
  return { job: spending.id, usd: costUsd === null ? null : rounded(costUsd) };
}

/** The status marker's list, with this job's entry brought up to date. Jobs that spent nothing take no room. */
export function withJobCost(costs: readonly JobCost[] | undefined, cost: JobCost): JobCost[] {
  const others = (costs ?? []).filter(({ job }) => job !== cost.job);
  return cost.usd === 0 ? others : [...others, cost].slice(-REMEMBERED_JOBS);
}

/** Each record is its job's running total, so only the highest of each job counts. */
export function recordedCost({ reviews, status }: PullState): Cost {
  const records = [...reviews.flatMap(({ cost }) => cost ?? []), ...(status?.state.costs ?? [])];
  const byJob = new Map<string, number>();
  for (const { job, usd } of records) byJob.set(job, Math.max(usd ?? 0, byJob.get(job) ?? 0));
  const total = [...byJob.values()].reduce((sum, usd) => sum + usd, 0);

  const isPriced = records.every(({ usd }) => usd !== null);
  const hasEveryAudit = reviews.every(({ cost, checksOnly }) => cost || checksOnly);
  // Only the status holds what a job spent after its last review.
  const hasEveryEnd = status?.state.costs !== undefined || reviews.every(({ checksOnly }) => checksOnly);
  return { usd: rounded(total), isComplete: isPriced && hasEveryAudit && hasEveryEnd };
}
