import { z } from "zod";
import { type BlockerNews, blockersSchema, withNews } from "./blockers.ts";
import { rows, storable } from "./database.ts";
import type { RunSource } from "./history.ts";
import type { Sql } from "./sql.ts";

/** `unknown`: only a version that kept no states has seen the pull request. */
export const pullStateSchema = z.enum(["open", "closed", "merged", "unknown"]);
export type StoredState = z.infer<typeof pullStateSchema>;

export const STATES = { OPEN: "open", CLOSED: "closed", MERGED: "merged" } as const;

export interface PullNews {
  /** What GitHub said of the pull request, and when that was true. */
  seen?: { title: string; state: StoredState; at: Date };
  blockers?: BlockerNews;
  /** The commit that was audited, or whose pins were read. */
  head?: string;
  /** When the blockers were found. By default, now. */
  at?: Date;
}

const storedPull = z.object({
  title: z.string(),
  state: pullStateSchema,
  seen_at: z.date().nullable(),
  head: z.string().nullable(),
  blockers: blockersSchema,
  blocked_since: z.date().nullable(),
});
type StoredPull = z.infer<typeof storedPull>;

/** Adds to what is known of a pull request. `sql` must be a transaction, because two jobs can bring news at once. */
export async function notePull(sql: Sql, source: RunSource, news: PullNews): Promise<StoredState> {
  const { installation, repositoryId, pull } = source;
  // The update locks the row.
  const found = await rows(
    sql,
    storedPull,
    `insert into bugteam_pulls (key, pull, installation, repository_id) values (lower($1), $1, $2, $3)
       on conflict (key) do update set installation = $2, repository_id = $3, updated_at = now() returning *`,
    [pull, installation, repositoryId],
  );
  const { title, state, seen_at, head, blockers, blocked_since } = updated(storedPull.parse(found[0]), news);
  const json = JSON.stringify(blockers, (_, value: unknown) => (typeof value === "string" ? storable(value) : value));
  await sql.executeSql(
    `update bugteam_pulls set title = $2, state = $3, seen_at = $4, head = $5, blockers = $6::text::jsonb, blocked_since = $7
       where key = lower($1)`,
    [pull, storable(title), state, seen_at, head, json, blocked_since],
  );
  return state;
}

function updated(stored: StoredPull, { seen, blockers = {}, head, at = new Date() }: PullNews): StoredPull {
  const pull = { ...stored, head: head ?? stored.head };
  if (seen && isNewer(seen, stored)) {
    pull.title = seen.title;
    pull.state = seen.state;
    pull.seen_at = seen.at;
  }
  // Not every job learns of pins and conflicts, and what one learned says nothing of a later commit.
  const hasMoved = stored.head !== null && pull.head !== stored.head;
  const outdated = hasMoved ? { pin: null, conflict: null } : {};
  pull.blockers = withNews(stored.blockers, { ...outdated, ...blockers });
  const isOver = pull.state === "closed" || pull.state === "merged";
  const isBlocked = !isOver && Object.keys(pull.blockers).length > 0;
  pull.blocked_since = isBlocked ? (stored.blocked_since ?? at) : null;
  return pull;
}

/** Webhooks and jobs bring news in any order. A merge is final. */
function isNewer(seen: NonNullable<PullNews["seen"]>, stored: StoredPull): boolean {
  if (stored.state === "merged") return false;
  return seen.state === "merged" || stored.seen_at === null || seen.at >= stored.seen_at;
}
