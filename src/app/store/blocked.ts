import { z } from "zod";
import { BLOCKER_KINDS, blockersSchema, KINDS } from "./blockers.ts";
import { rows } from "./database.ts";
import { pullStateSchema } from "./pulls.ts";
import { type StoredSet, setSchema } from "./sets.ts";
import type { Sql } from "./sql.ts";

const SHOWN = 100;

const blockedPull = z.object({
  pull: z.string(),
  title: z.string(),
  state: pullStateSchema,
  blockers: blockersSchema,
  since: z.date(),
});
type BlockedPull = z.infer<typeof blockedPull>;

export type BlockedRow = ReturnType<typeof rowFor>;

/** One row for each blocked pull request, or for the set that it belongs to. The longest wait comes first. */
export async function readBlocked(sql: Sql, serverUrl: string): Promise<{ total: number; rows: BlockedRow[] }> {
  const pulls = await rows(
    sql,
    blockedPull,
    `select pull, title, state, blockers, blocked_since as since from bugteam_pulls
       where blocked_since is not null order by blocked_since, key`,
  );
  const setByMember = await readSetsByMember(sql);
  const groups = new Map<StoredSet | BlockedPull, { oldest: BlockedPull; blocked: BlockedPull[]; set?: StoredSet }>();
  for (const pull of pulls) {
    const set = setByMember.get(pull.pull.toLowerCase());
    const group = groups.get(set ?? pull) ?? { oldest: pull, blocked: [], set };
    group.blocked.push(pull);
    groups.set(set ?? pull, group);
  }
  const shown = [...groups.values()].slice(0, SHOWN);
  return { total: groups.size, rows: shown.map(({ oldest, blocked, set }) => rowFor(serverUrl, oldest, blocked, set)) };
}

async function readSetsByMember(sql: Sql): Promise<Map<string, StoredSet>> {
  const found = await rows(
    sql,
    z.object({ summary: z.string() }),
    "select summary from bugteam_sets order by updated_at",
  );
  const sets = found.map(({ summary }) => setSchema.parse(JSON.parse(summary)));
  return new Map(sets.flatMap((set) => set.members.map(({ pull }) => [pull.toLowerCase(), set] as const)));
}

/** A set goes by its first blocked member in merge order, which is where to start. */
function rowFor(serverUrl: string, oldest: BlockedPull, blocked: BlockedPull[], set: StoredSet | undefined) {
  const members = set?.members.map(({ pull }) => pull) ?? [];
  const position = ({ pull }: BlockedPull): number =>
    members.findIndex((member) => member.toLowerCase() === pull.toLowerCase());
  const ordered = blocked.toSorted((a, b) => position(a) - position(b));
  const [first = oldest] = ordered;
  return {
    pull: first.pull,
    title: first.title,
    url: urlFor(serverUrl, first.pull),
    /** In merge order. Null for a pull request that is in no set. */
    set: set ? members : null,
    since: oldest.since.toISOString(),
    blockedSeconds: Math.max(0, Math.floor((Date.now() - oldest.since.getTime()) / 1000)),
    isKnownOpen: blocked.some(({ state }) => state === "open"),
    blockers: ordered.flatMap((member) => blockersOn(serverUrl, member)),
  };
}

function blockersOn(serverUrl: string, { pull, blockers }: BlockedPull) {
  return KINDS.filter((kind) => blockers[kind]).map((kind) => ({
    pull,
    url: urlFor(serverUrl, pull),
    kind,
    words: blockers[kind] ?? "",
    ...BLOCKER_KINDS[kind],
  }));
}

/** Built from the operator's own setting, so that no stored text decides where a link leads. */
function urlFor(serverUrl: string, pull: string): string {
  const [repository = "", number = ""] = pull.split("#");
  const path = [...repository.split("/"), "pull", number].map(encodeURIComponent);
  return `${serverUrl}/${path.join("/")}`;
}
