import { z } from "zod";
import { auditNews, type BlockerNews, reportNews, siblingNews } from "./blockers.ts";
import { rows, touches } from "./database.ts";
import { runById } from "./overview.ts";
import { notePull } from "./pulls.ts";
import { setSchema } from "./sets.ts";
import type { Database, Sql } from "./sql.ts";

const earlierPull = z.object({ pull: z.string(), installation: z.coerce.number(), repositoryId: z.coerce.number() });
type EarlierPull = z.infer<typeof earlierPull>;
type DatedNews = { at: Date; blockers: BlockerNews };

/**
 * Works out, once after the upgrade, what blocks the pull requests of a version that kept no blockers.
 * That version stored a closing and an edit alike, as a `link` job, so a pull request whose last job was one is left out.
 */
export function addEarlierPulls(database: Database): Promise<void> {
  return database.transaction(async (sql) => {
    if (!(await touches(sql, "delete from bugteam_marks where name = 'earlier pulls' returning 1"))) return;
    const pulls = await rows(
      sql,
      earlierPull,
      `select pull, installation, repository_id as "repositoryId" from (
         select distinct on (pull) * from bugteam_jobs where kind in ('trigger', 'sibling', 'link') order by pull, created_at desc
       ) as latest where kind <> 'link'`,
    );
    for (const source of pulls) {
      const history = [...(await readRuns(sql, source)), ...(await readFailure(sql, source))];
      for (const news of history) await notePull(sql, source, news);
      await addSiblings(sql, source);
    }
  });
}

/** Oldest first, from the last run that left nothing blocking. */
async function readRuns(sql: Sql, { pull }: EarlierPull): Promise<DatedNews[]> {
  const dismissals = await rows(
    sql,
    z.object({ fingerprint: z.string() }),
    "select fingerprint from bugteam_findings where pull = $1 and state = 'dismissed'",
    [pull],
  );
  const dismissed = new Set(dismissals.map(({ fingerprint }) => fingerprint));
  const runs = await rows(
    sql,
    z.object({ id: z.string(), at: z.date() }),
    "select id, created_at as at from bugteam_runs where pull = $1 order by created_at desc",
    [pull],
  );
  const history: DatedNews[] = [];
  for (const { id, at } of runs) {
    const report = (await runById(sql, id))?.report;
    if (!report) continue;
    const findings = report.findings.filter(({ fingerprint }) => !dismissed.has(fingerprint));
    const verdict = report.verdict === "incomplete" ? "incomplete" : "ready";
    const blockers = report.failed ? reportNews({ ...report, findings }) : auditNews({ ...report, findings, verdict });
    if (!Object.values(blockers).some(Boolean)) break;
    history.unshift({ at, blockers });
  }
  return history;
}

/** The failure of the last audit that an event started, unless a run has ended since. */
async function readFailure(sql: Sql, { pull }: EarlierPull): Promise<DatedNews[]> {
  const failures = await rows(
    sql,
    z.object({ error: z.string(), at: z.date() }),
    `select error, finished_at as at from (
       select * from bugteam_jobs where pull = $1 and kind = 'trigger' order by created_at desc limit 1
     ) as job where error is not null
       and not exists (select 1 from bugteam_runs where pull = $1 and created_at > job.finished_at)`,
    [pull],
  );
  return failures.map(({ error, at }) => ({ at, blockers: { failed: error } }));
}

async function addSiblings(sql: Sql, source: EarlierPull): Promise<void> {
  const [found] = await rows(
    sql,
    z.object({ summary: z.string(), at: z.date() }),
    "select summary, updated_at as at from bugteam_sets where $1 = any(pulls)",
    [source.pull],
  );
  if (!found) return;
  const { members, cycle } = setSchema.parse(JSON.parse(found.summary));
  const member = members.find(({ pull }) => pull === source.pull);
  if (!member) return;
  const needs = members.filter(({ pull }) => member.dependsOn.includes(pull));
  const state = member.state === "merged" || member.state === "closed" ? member.state : "unknown";
  const seen = { title: member.title, state, at: new Date(0) } as const;
  await notePull(sql, source, { seen, blockers: siblingNews(member.pull, needs, cycle), at: found.at });
}
