import { z } from "zod";
import { BugteamError } from "../../util/errors.ts";
import type { Database, Sql } from "./sql.ts";

/** A released migration never changes: add another. */
const MIGRATIONS = [
  `create table bugteam_deliveries (guid text primary key, received_at timestamptz not null default now());
   create table bugteam_marks (name text primary key, at timestamptz not null);
   create table bugteam_jobs (
     id uuid primary key,
     installation bigint not null,
     repository_id bigint not null,
     pull text not null,
     lane text not null,
     kind text not null,
     task jsonb not null,
     state text not null default 'waiting',
     signal text,
     error text,
     created_at timestamptz not null default now(),
     started_at timestamptz,
     finished_at timestamptz
   );
   create index on bugteam_jobs (pull) where finished_at is null;
   create index on bugteam_jobs (finished_at);
   create table bugteam_runs (
     id text primary key,
     installation bigint not null,
     repository_id bigint not null,
     pull text not null,
     source text not null,
     cost_usd double precision,
     report text not null,
     created_at timestamptz not null default now()
   );
   create index on bugteam_runs (created_at);
   create table bugteam_findings (
     installation bigint not null,
     repository_id bigint not null,
     pull text not null,
     fingerprint text not null,
     reviewers jsonb not null,
     file text not null,
     title text not null,
     state text not null,
     reason text not null default '',
     updated_at timestamptz not null default now(),
     primary key (pull, fingerprint)
   );
   create index on bugteam_findings (repository_id, updated_at) where state = 'dismissed';
   create table bugteam_spend (
     installation bigint not null,
     day text not null,
     cost double precision not null default 0,
     tokens double precision not null default 0,
     primary key (installation, day)
   );
   create table bugteam_dispatches (
     id uuid primary key,
     job uuid not null references bugteam_jobs on delete cascade,
     run_id bigint,
     is_active boolean not null default true,
     details jsonb not null,
     created_at timestamptz not null default now()
   );
   create index on bugteam_dispatches (job);`,
  `create table bugteam_sets (
     installation bigint not null,
     first_pull text not null,
     pulls text[] not null,
     repository_ids bigint[] not null,
     summary text not null,
     updated_at timestamptz not null default now(),
     primary key (installation, first_pull)
   );`,
  `create table bugteam_pulls (
     key text primary key,
     pull text not null,
     installation bigint not null,
     repository_id bigint not null,
     title text not null default '',
     state text not null default 'unknown',
     seen_at timestamptz,
     head text,
     blockers jsonb not null default '{}',
     blocked_since timestamptz,
     updated_at timestamptz not null default now()
   );
   create index on bugteam_pulls (blocked_since);
   create index on bugteam_runs (pull);
   create table bugteam_outcomes (
     key text primary key,
     installation bigint not null,
     repository_id bigint not null,
     merged_at timestamptz not null,
     outcomes text not null
   );
   create index on bugteam_outcomes (merged_at);
   insert into bugteam_marks select 'earlier pulls', now() where exists (select 1 from bugteam_jobs);`,
];

/** Any number that every Bugteam process agrees on. */
const MIGRATION_LOCK = 4_280_117;

/** Until the transaction ends. */
export async function lockSchema(sql: Sql): Promise<void> {
  await sql.executeSql("select pg_advisory_xact_lock($1)", [MIGRATION_LOCK]);
}

export function migrate(database: Database): Promise<void> {
  return database.transaction(async (sql) => {
    await lockSchema(sql);
    await sql.executeSql("create table if not exists bugteam_migrations (version integer primary key)");
    const [found] = (await sql.executeSql("select coalesce(max(version), 0) as version from bugteam_migrations")).rows;
    const { version } = z.object({ version: z.int() }).parse(found);
    if (version > MIGRATIONS.length)
      throw new BugteamError("A newer version of Bugteam has written this database.", "Upgrade this one.");
    for (const [index, statements] of MIGRATIONS.entries()) {
      if (index < version) continue;
      await sql.executeSql(statements);
      await sql.executeSql("insert into bugteam_migrations values ($1)", [index + 1]);
    }
  });
}
