import { z } from "zod";
import { SEVERITIES } from "../../core/findings/finding.ts";
import { OUTCOMES, type PullOutcomes } from "../../pull-request/stats/outcomes.ts";
import { type GroupTally, tallyOutcomes } from "../../pull-request/stats/tally.ts";
import { rows } from "./database.ts";
import type { RunSource } from "./history.ts";
import type { Sql } from "./sql.ts";

const COUNTED_PULLS = 5000;

const outcomesSchema: z.ZodType<PullOutcomes> = z.object({
  number: z.int(),
  title: z.string(),
  url: z.string(),
  state: z.literal("MERGED"),
  audits: z.int(),
  isPartial: z.boolean(),
  cost: z.object({ usd: z.number(), isComplete: z.boolean() }),
  findings: z.array(
    z.object({
      id: z.string(),
      fingerprint: z.string(),
      title: z.string(),
      severity: z.enum(SEVERITIES),
      file: z.string(),
      line: z.number(),
      personas: z.array(z.string()),
      shownByTest: z.boolean(),
      outcome: z.enum(OUTCOMES).catch("unknown"),
    }),
  ),
});

/** The first record stays: a thread that is resolved after the merge must not turn "ignored" into "dismissed". */
export async function recordOutcomes(
  sql: Sql,
  source: RunSource,
  mergedAt: Date,
  outcomes: PullOutcomes,
): Promise<void> {
  await sql.executeSql(
    `insert into bugteam_outcomes (key, installation, repository_id, merged_at, outcomes) values (lower($1), $2, $3, $4, $5)
       on conflict do nothing`,
    [source.pull, source.installation, source.repositoryId, mergedAt, JSON.stringify(outcomes)],
  );
}

export interface MergedTally extends GroupTally {
  days: number;
  /** There were more merges, and only the latest are counted. */
  isCut: boolean;
  /** How many pull requests had more findings than their reviews could list. */
  partial: number;
}

/** What became of the blocking findings of the pull requests that merged in the last `days`. */
export async function readMergedTally(sql: Sql, days: number): Promise<MergedTally> {
  const found = await rows(
    sql,
    z.object({ outcomes: z.string() }),
    `select outcomes from bugteam_outcomes where merged_at >= now() - $1::float8 * interval '1 day'
       order by merged_at desc limit ${COUNTED_PULLS + 1}`,
    [days],
  );
  const pulls = found.slice(0, COUNTED_PULLS).map(({ outcomes }) => outcomesSchema.parse(JSON.parse(outcomes)));
  const partial = pulls.filter(({ isPartial }) => isPartial).length;
  return { ...tallyOutcomes(pulls).merged, days, isCut: found.length > COUNTED_PULLS, partial };
}
