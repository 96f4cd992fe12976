import type { Finding } from "../../core/findings/finding.ts";
import { isKept, type Report } from "../../core/report/schema.ts";
import { dismissalSchema, type PastDismissal } from "../../review/intent.ts";
import { rows, storable } from "./database.ts";
import type { Database, Sql } from "./sql.ts";

export interface RunSource {
  installation: number;
  repositoryId: number;
  pull: string;
}

type Resolution = { finding: Finding; state: "open" | "fixed" | "dismissed"; reason?: string };

const REMEMBERED = 200;

/** `source` says who paid: the App's operator, or the repository's workflow. */
export async function recordRun(
  sql: Sql,
  id: string,
  origin: RunSource,
  source: "app" | "action",
  report: Report,
): Promise<void> {
  await sql.executeSql(
    `insert into bugteam_runs (id, installation, repository_id, pull, source, cost_usd, report) values ($1, $2, $3, $4, $5, $6, $7)
       on conflict (id) do update set cost_usd = excluded.cost_usd, report = excluded.report`,
    [id, origin.installation, origin.repositoryId, origin.pull, source, report.usage.costUsd, JSON.stringify(report)],
  );
  const resolutions = report.loops.flatMap(({ findings, fixes }) =>
    findings.map(
      (finding): Resolution => ({
        finding,
        state: fixes.some((fix) => fix.id === finding.id && isKept(fix)) ? "fixed" : "open",
      }),
    ),
  );
  await recordResolutions(sql, origin, resolutions);
}

/** What became of each finding. The last word on a fingerprint counts. */
export async function recordResolutions(
  sql: Sql,
  { installation, repositoryId, pull }: RunSource,
  resolutions: readonly Resolution[],
): Promise<void> {
  const latest = new Map(resolutions.map((resolution) => [resolution.finding.fingerprint, resolution]));
  if (latest.size === 0) return;
  const records = [...latest].map(([fingerprint, { finding, state, reason = "" }]) => {
    const { reviewers, file, title } = finding;
    return { fingerprint, reviewers, file: storable(file), title: storable(title), state, reason: storable(reason) };
  });
  await sql.executeSql(
    `insert into bugteam_findings (installation, repository_id, pull, fingerprint, reviewers, file, title, state, reason)
       select $1, $2, $3, * from jsonb_to_recordset($4::text::jsonb)
         as (fingerprint text, reviewers jsonb, file text, title text, state text, reason text)
       on conflict (pull, fingerprint) do update set state = excluded.state, reason = excluded.reason, updated_at = now()`,
    [installation, repositoryId, pull, JSON.stringify(records)],
  );
}

/** Newest first. Resolving a thread often means "done", so only dismissals with a reason count. */
export function dismissalsIn(sql: Sql, repositoryId: number): Promise<PastDismissal[]> {
  return rows(
    sql,
    dismissalSchema,
    `select file, title, reason from bugteam_findings where repository_id = $1 and state = 'dismissed' and reason <> ''
       order by updated_at desc limit ${REMEMBERED}`,
    [repositoryId],
  );
}

const OWNED = ["bugteam_jobs", "bugteam_runs", "bugteam_findings", "bugteam_pulls", "bugteam_outcomes"];

/** Removes what is kept of an installation, or of some of its repositories. Their jobs notice, and end. */
export async function forget(sql: Sql, installation: number, repositoryIds?: readonly number[]): Promise<void> {
  for (const table of OWNED) {
    const text = `delete from ${table} where installation = $1 and ($2::bigint[] is null or repository_id = any($2::bigint[]))`;
    await sql.executeSql(text, [installation, repositoryIds ?? null]);
  }
  const sets =
    "delete from bugteam_sets where installation = $1 and ($2::bigint[] is null or repository_ids && $2::bigint[])";
  await sql.executeSql(sets, [installation, repositoryIds ?? null]);
  if (!repositoryIds) await sql.executeSql("delete from bugteam_spend where installation = $1", [installation]);
}

/**
 * Dismissals stay, and so does what blocks an open pull request while its repository is in use.
 * Deliveries stay as long as GitHub's log can show them, or they would be taken for new.
 */
export async function expire(database: Database, retentionDays: number): Promise<void> {
  const old = "now() - $1::float8 * interval '1 day'";
  const statements = [
    `delete from bugteam_jobs where finished_at < ${old}`,
    `delete from bugteam_sets where updated_at < ${old}`,
    `delete from bugteam_pulls where updated_at < ${old} and not (state = 'open' and blocked_since is not null
       and repository_id in (select repository_id from bugteam_jobs))`,
    `delete from bugteam_outcomes where merged_at < ${old}`,
    `delete from bugteam_runs where created_at < ${old}`,
    `delete from bugteam_findings where updated_at < ${old} and not (state = 'dismissed' and reason <> '')`,
    `delete from bugteam_spend where day::date + 1 < ${old}`,
    `delete from bugteam_deliveries where received_at < least(${old}, now() - interval '8 days')`,
  ];
  for (const statement of statements) await database.executeSql(statement, [retentionDays]);
  // PGlite has no autovacuum. A server has, and may hold tables that are not ours.
  if (database.isEmbedded) await database.executeSql("vacuum analyze");
}
