import { z } from "zod";
import { isKept, type Report, reportSchema } from "../../core/report/schema.ts";
import { readBlocked } from "./blocked.ts";
import { rows, storable } from "./database.ts";
import { readMergedTally } from "./outcomes.ts";
import type { Sql } from "./sql.ts";

const SHOWN = { inFlight: 100, failures: 20, runs: 25, personas: 50, days: 30, findings: 50_000 };
const DAY_MS = 86_400_000;

/** pg gives a bigint or a numeric as a string. */
const number = z.coerce.number();
const moment = z.date().transform((date) => date.toISOString());

export type Overview = Awaited<ReturnType<typeof overview>>;
export type Run = NonNullable<Awaited<ReturnType<typeof runById>>>;

export async function overview(sql: Sql, retentionDays: number, serverUrl: string) {
  return {
    blocked: await readBlocked(sql, serverUrl),
    inFlight: await inFlight(sql),
    failures: await failures(sql),
    runs: await recentRuns(sql),
    spend: await spend(sql),
    outcomes: await readMergedTally(sql, retentionDays),
    personas: await personas(sql, retentionDays),
  };
}

/** Oldest first. A job has waited until it started, or until now. */
async function inFlight(sql: Sql) {
  const found = await rows(
    sql,
    z.object({
      pull: z.string(),
      kind: z.string(),
      state: z.string(),
      waitedSeconds: number,
      ranSeconds: number.nullable(),
      total: number,
    }),
    `select pull, kind, state, count(*) over () as total,
       floor(extract(epoch from coalesce(started_at, now()) - created_at)) as "waitedSeconds",
       floor(extract(epoch from now() - started_at)) as "ranSeconds"
     from bugteam_jobs where finished_at is null order by created_at limit ${SHOWN.inFlight}`,
  );
  return { total: found[0]?.total ?? 0, jobs: found.map(({ total: _, ...job }) => job) };
}

function failures(sql: Sql) {
  return rows(
    sql,
    z.object({ pull: z.string(), kind: z.string(), error: z.string(), at: moment }),
    `select pull, kind, left(coalesce(error, ''), 1000) as error, finished_at as at from bugteam_jobs
     where state = 'failed' and finished_at is not null order by finished_at desc limit ${SHOWN.failures}`,
  );
}

const RUNS = `select id, pull, source, cost_usd as "costUsd", created_at as at, report from bugteam_runs`;
const runRow = z.object({
  id: z.string(),
  pull: z.string(),
  source: z.enum(["app", "action"]),
  costUsd: z.number().nullable(),
  at: moment,
  report: z.string().transform(readReport),
});

/** Null if another version wrote it in a form that this one does not know. */
function readReport(text: string): Report | null {
  return reportSchema.safeParse(JSON.parse(text)).data ?? null;
}

export async function runById(sql: Sql, id: string) {
  return (await rows(sql, runRow, `${RUNS} where id = $1`, [storable(id)])).at(0);
}

async function recentRuns(sql: Sql) {
  const runs = await rows(sql, runRow, `${RUNS} order by created_at desc limit ${SHOWN.runs}`);
  return runs.map(({ report, ...run }) => ({ ...run, outcome: report && outcomeOf(report) }));
}

function outcomeOf({ verdict, failed, loops, findings }: Report) {
  const kept = loops.flatMap(({ fixes }) => fixes.filter(isKept));
  const proven = kept.filter(({ status }) => status === "proven").length;
  return { verdict, failed, loops: loops.length, open: findings.length, fixed: kept.length, proven };
}

/** Every day in UTC, oldest first. The App's part comes from its budget, which also counts answers and failed jobs. */
async function spend(sql: Sql) {
  const today = Date.now();
  const days = Array.from({ length: SHOWN.days }, (_, back) =>
    new Date(today - back * DAY_MS).toISOString().slice(0, 10),
  ).reverse();
  const row = z.object({ day: z.string(), usd: number, unpriced: number });
  const app = await rows(
    sql,
    row,
    "select day, sum(cost) as usd, sum(tokens) as unpriced from bugteam_spend where day >= $1 group by day",
    [days[0]],
  );
  const workflows = await rows(
    sql,
    row,
    `select to_char(created_at at time zone 'UTC', 'YYYY-MM-DD') as day, coalesce(sum(greatest(cost_usd, 0)), 0) as usd,
       count(*) - count(cost_usd) as unpriced
     from bugteam_runs where source = 'action' and created_at >= $1::text::timestamptz group by 1`,
    [`${days[0]}T00:00:00Z`],
  );
  return days.map((day) => {
    const [own, theirs] = [app, workflows].map((found) => found.find((entry) => entry.day === day));
    return {
      day,
      appUsd: Math.max(own?.usd ?? 0, 0),
      appUnpricedTokens: own?.unpriced ?? 0,
      workflowUsd: theirs?.usd ?? 0,
      workflowUnpricedRuns: theirs?.unpriced ?? 0,
    };
  });
}

/** Dismissals outlive the retention period, and would skew the rates if the older ones counted. */
async function personas(sql: Sql, retentionDays: number) {
  const found = await rows(
    sql,
    z.object({ name: z.string(), findings: number, fixed: number, dismissed: number }),
    `select name, count(*) as findings, count(*) filter (where state = 'fixed') as fixed,
       count(*) filter (where state = 'dismissed') as dismissed
     from (select reviewers, state from bugteam_findings where updated_at >= now() - $1::float8 * interval '1 day'
           order by updated_at desc limit ${SHOWN.findings}) as recent, jsonb_array_elements_text(reviewers) as name
     group by name order by findings desc, name limit ${SHOWN.personas}`,
    [retentionDays],
  );
  return found.map((row) => ({
    ...row,
    fixedRate: row.fixed / row.findings,
    dismissedRate: row.dismissed / row.findings,
  }));
}
