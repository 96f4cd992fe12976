import { z } from "zod";
import { rows, storable } from "./database.ts";
import type { Sql } from "./sql.ts";

const setSchema = z.object({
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
