import { z } from "zod";
import { pullName } from "../platform/github/pull-ref.ts";
import { HEARD_ACTIONS, LABEL_ACTIONS, type PullEvent, pullEventSchema, readEvent } from "../slash-commands/events.ts";
import { BugteamError } from "../util/errors.ts";
import { deliveredNews } from "./pull-notes.ts";
import { rerunOf } from "./rerun.ts";
import type { Services } from "./services.ts";
import { forget } from "./store/history.ts";
import { notePull } from "./store/pulls.ts";
import type { Lane, NewJob } from "./store/queue.ts";
import type { Sql } from "./store/sql.ts";

/** What a job is, as the queue keeps it. */
export const taskSchema = z.object({
  event: pullEventSchema,
  /** The webhook that brought it. */
  webhook: z.string(),
  repositoryId: z.number(),
  isFork: z.boolean(),
});
export type Task = z.infer<typeof taskSchema>;

export class MalformedDelivery extends BugteamError {}

const REMOVALS = { installation: ["deleted"], installation_repositories: ["removed"] };
const ACTIONS = { ...HEARD_ACTIONS, check_suite: ["rerequested"], ...REMOVALS };
/** The events that can change anything. */
export const HEARD = Object.keys(ACTIONS) as (keyof typeof ACTIONS)[];

/** Whether a delivery can change anything, as far as its name and action tell. */
export function mayMatter(name: string, action: string | null | undefined): boolean {
  const heard = HEARD.find((one) => one === name);
  return heard !== undefined && (!action || ACTIONS[heard].includes(action));
}

export type Reception = "queued" | "ignored" | "repeated";

const identified = z.object({ id: z.number() });
const envelope = z.object({
  action: z.string(),
  installation: identified,
  repository: identified.extend({ owner: z.object({ login: z.string() }) }).optional(),
  repositories_removed: z.array(identified).optional(),
  pull_request: z.object({ head: z.object({ repo: identified.nullish() }).optional() }).optional(),
});

/** Stores what a delivery asks for, however it reached us. Says how it was taken. */
export async function receive(services: Services, guid: string, name: string, payload: unknown): Promise<Reception> {
  const { queue, settings } = services;
  const parsed = envelope.safeParse(payload);
  if (!parsed.success)
    throw new MalformedDelivery(`The ${name} event lacks ${parsed.error.issues[0]?.path.join(".") || "a body"}.`, "");
  const { action, installation, repository, repositories_removed: removed, pull_request } = parsed.data;

  if (name in REMOVALS) {
    const isRemoval = action === "deleted" || action === "removed";
    const ids = action === "removed" ? (removed ?? []).map(({ id }) => id) : undefined;
    return (await queue.accept(guid, [], async (sql) => (isRemoval ? forget(sql, installation.id, ids) : undefined)))
      ? "ignored"
      : "repeated";
  }
  const { allowedOwners } = settings;
  const isAllowed = allowedOwners.length === 0 || allowedOwners.includes(repository?.owner.login.toLowerCase() ?? "");
  const isRerun = name === "check_suite" && mayMatter(name, action) && isAllowed;
  const event = isRerun ? await rerunOf(services, installation.id, payload) : eventOf(name, payload);
  const jobs: NewJob[] = [];
  if (repository && isAllowed && !("ignored" in event)) {
    const isFork = pull_request?.head !== undefined && pull_request.head.repo?.id !== repository.id;
    const task = { event, webhook: name, repositoryId: repository.id, isFork };
    jobs.push(jobFor(installation.id, task, event.kind === "trigger" ? "work" : "quick"));
  }
  const news = name === "pull_request" ? deliveredNews(payload) : undefined;
  const note = async (sql: Sql): Promise<void> => {
    if (news && jobs[0]) await notePull(sql, jobs[0], news);
  };
  if (!(await queue.accept(guid, jobs, note))) return "repeated";
  return jobs.length > 0 ? "queued" : "ignored";
}

function eventOf(name: string, payload: unknown): PullEvent | { ignored: string } {
  if (name === "check_suite") return { ignored: "Only a re-run starts anything." };
  try {
    return readEvent(name, payload);
  } catch (error) {
    throw error instanceof BugteamError ? new MalformedDelivery(error.message, "") : error;
  }
}

/** Lets the rest of a burst of pushes arrive first. */
const PUSH_DELAY_SECONDS = 1;

export function jobFor(installation: number, task: Task, lane: Lane): NewJob {
  const { event, repositoryId } = task;
  const job = { installation, repositoryId, pull: pullName(event.ref), lane, kind: event.kind, task };
  if (event.kind !== "trigger") return job;
  if (event.action === "sibling") return { ...job, kind: "sibling", merge: "yields", delaySeconds: PUSH_DELAY_SECONDS };
  // A job reads the newest head when it starts, so one waiting trigger serves any number of events.
  if (LABEL_ACTIONS.includes(event.action)) return { ...job, merge: "yields" };
  const isPush = event.action === "synchronize";
  return isPush
    ? { ...job, merge: "yields", signal: "moved", delaySeconds: PUSH_DELAY_SECONDS }
    : { ...job, merge: "replaces" };
}
