import { z } from "zod";
import { siblingNews } from "./blockers.ts";
import { rows, storable } from "./database.ts";
import { notePull, type PullNews } from "./pulls.ts";
import type { Database, Sql } from "./sql.ts";

export const setSchema = z.object({
  cycle: z.array(z.string()).nullable(),
  members: z.array(
    z.object({ pull: z.string(), title: z.string(), state: z.string(), dependsOn: z.array(z.string()) }),
  ),
});
export type StoredSet = z.infer<typeof setSchema>;

/** Replaces whatever was known of these members. It is for the dashboard alone: GitHub holds a set's state. */
export async function recordSet(
  sql: Sql,
  installation: number,
  repositoryIds: number[],
  set: StoredSet,
): Promise<void> {
  const pulls = set.members.map(({ pull }) => pull);
  await sql.executeSql("delete from bugteam_sets where installation = $1 and pulls && $2::text[]", [
    installation,
    pulls,
  ]);
  if (pulls.length < 2) return;
  await sql.executeSql(
    `insert into bugteam_sets (installation, first_pull, pulls, repository_ids, summary) values ($1, $2, $3, $4, $5)
       on conflict (installation, first_pull) do update set pulls = $3, repository_ids = $4, summary = $5, updated_at = now()`,
    [installation, pulls[0], pulls, repositoryIds, storable(JSON.stringify(setSchema.parse(set)))],
  );
}

/** A member that the App could read. */
export interface ReadMember {
  pull: string;
  repositoryId: number;
  seen: NonNullable<PullNews["seen"]>;
}

/** Records a set, and which siblings each member waits for. Those that have left the set wait no longer. */
export function noteSet(database: Database, installation: number, set: StoredSet, read: ReadMember[]): Promise<void> {
  return database.transaction(async (sql) => {
    // Two members' jobs record the same set at once, and would lock its rows in different orders.
    await sql.executeSql("select pg_advisory_xact_lock($1)", [installation]);
    const former = await readFormerMembers(sql, installation, set);
    for (const member of former)
      await notePull(sql, { ...member, installation }, { blockers: siblingNews(member.pull, [], null) });

    // A webhook may have told of a merge since the set was read.
    const states = new Map<string, string>();
    for (const { seen, ...member } of read)
      states.set(member.pull, await notePull(sql, { ...member, installation }, { seen }));
    for (const { pull, repositoryId } of read) {
      const dependsOn = set.members.find((member) => member.pull === pull)?.dependsOn ?? [];
      const needs = dependsOn.map((need) => ({ pull: need, state: states.get(need) ?? "unreadable" }));
      await notePull(sql, { installation, repositoryId, pull }, { blockers: siblingNews(pull, needs, set.cycle) });
    }
    await recordSet(
      sql,
      installation,
      read.map(({ repositoryId }) => repositoryId),
      set,
    );
  });
}

function readFormerMembers(sql: Sql, installation: number, { members }: StoredSet) {
  return rows(
    sql,
    z.object({ pull: z.string(), repositoryId: z.coerce.number() }),
    `select pull, repository_id as "repositoryId" from bugteam_pulls where key in (
       select lower(member) from bugteam_sets, unnest(pulls) as member
       where bugteam_sets.installation = $1 and pulls && $2::text[] and member <> all($2::text[]))`,
    [installation, members.map(({ pull }) => pull)],
  );
}

export async function recentSets(sql: Sql): Promise<{ sets: (StoredSet & { at: string })[] }> {
  const found = await rows(
    sql,
    z.object({ summary: z.string(), updated_at: z.date() }),
    "select summary, updated_at from bugteam_sets order by updated_at desc limit 50",
  );
  return {
    sets: found.map(({ summary, updated_at }) => ({
      ...setSchema.parse(JSON.parse(summary)),
      at: updated_at.toISOString(),
    })),
  };
}
