import { z } from "zod";
import { isFailure } from "../platform/github/failure.ts";
import { MalformedDelivery, mayMatter, receive } from "./intake.ts";
import type { Services } from "./services.ts";
import { rows } from "./store/database.ts";

const PURPOSE = { to: "read the App's delivery log", needs: "the App's own key" };
/** A delivery can show in the log some time after its date. */
const OVERLAP_MS = 5 * 60_000;

const entry = z.object({
  /** Too large for a number. */
  id: z.union([z.bigint(), z.number(), z.string()]).transform(String),
  guid: z.string(),
  delivered_at: z.string(),
  status_code: z.number(),
  event: z.string(),
  action: z.string().nullish(),
});
type Entry = z.infer<typeof entry>;

/** Takes in every delivery that GitHub has logged since the last look, and that we do not have. */
export async function catchUp(services: Services): Promise<void> {
  const { database, identity, metrics, runtime } = services;
  const startedAt = new Date();
  const [mark] = await rows(
    database,
    z.object({ at: z.date() }),
    "select at from bugteam_marks where name = 'deliveries'",
  );
  const missed = await missedSince(services, mark ? mark.at.getTime() - OVERLAP_MS : 0, !mark);

  for (const { id, guid, event } of missed.reverse()) {
    if (runtime.signal.aborted) return;
    try {
      const { request } = await identity.github.rest(
        PURPOSE,
        z.object({ request: z.object({ payload: z.unknown() }) }),
        (_, octokit) => octokit.request(`GET /app/hook/deliveries/${encodeURIComponent(id)}`),
      );
      if ((await receive(services, guid, event, request.payload)) === "queued")
        metrics.deliveries.inc({ outcome: "recovered" });
    } catch (error) {
      if (!(error instanceof MalformedDelivery) && !isFailure(error, "missing")) throw error;
      await services.queue.accept(guid, []);
    }
  }
  const marking =
    "insert into bugteam_marks values ('deliveries', $1) on conflict (name) do update set at = excluded.at";
  await database.executeSql(marking, [startedAt]);
}

/** Newest first. A new database leaves alone what an earlier one answered. */
async function missedSince({ identity, queue }: Services, since: number, isFirstLook: boolean): Promise<Entry[]> {
  const missed = new Map<string, Entry>();
  const answered = new Set<string>();
  const schema = z.object({ entries: z.array(entry), link: z.string().optional() });
  let cursor: string | undefined;
  do {
    const { entries, link } = await identity.github.rest(PURPOSE, schema, async (api) => {
      const { data, headers } = await api.apps.listWebhookDeliveries({ per_page: 100, cursor });
      return { data: { entries: data, link: headers.link } };
    });
    const recent = entries.filter(({ delivered_at }) => Date.parse(delivered_at) >= since);
    const heard = recent.filter(({ event, action }) => mayMatter(event, action));
    const unseen = await queue.unseen(heard.map(({ guid }) => guid));
    for (const found of heard.filter(({ guid }) => unseen.has(guid))) {
      missed.set(found.guid, found);
      if (isFirstLook && found.status_code >= 200 && found.status_code < 300) answered.add(found.guid);
    }
    const next = recent.length === entries.length ? /<([^>]+)>; rel="next"/.exec(link ?? "")?.[1] : undefined;
    cursor = (next && new URL(next).searchParams.get("cursor")) || undefined;
  } while (cursor);
  for (const guid of answered) await queue.accept(guid, []);
  return [...missed.values()].filter(({ guid }) => !answered.has(guid));
}
