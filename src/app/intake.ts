import { z } from "zod";
import { pullName } from "../platform/github/pull-ref.ts";
import { PULL_EVENTS, type PullEvent, pullEventSchema, readEvent } from "../slash-commands/events.ts";
import { BugteamError } from "../util/errors.ts";
import type { Services } from "./services.ts";
import { forget } from "./store/history.ts";
import type { Lane, NewJob } from "./store/queue.ts";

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

const REMOVALS = ["installation", "installation_repositories"];
/** The events that can change anything. */
export const HEARD = [...PULL_EVENTS.filter((name) => name !== "pull_request_target"), "check_run", ...REMOVALS];

const identified = z.object({ id: z.number() });
const envelope = z.object({
  action: z.string(),
  installation: identified,
  repository: identified.extend({ owner: z.object({ login: z.string() }) }).optional(),
  repositories_removed: z.array(identified).optional(),
  pull_request: z.object({ head: z.object({ repo: identified.nullish() }).optional() }).optional(),
});

/** Stores what a delivery asks for, however it reached us. Says how it was taken. */
export async function receive(
  { queue, settings }: Services,
  guid: string,
  name: string,
  payload: unknown,
): Promise<"queued" | "ignored" | "repeated"> {
  if (!HEARD.includes(name)) return "ignored";
  const parsed = envelope.safeParse(payload);
  if (!parsed.success)
    throw new MalformedDelivery(`The ${name} event lacks ${parsed.error.issues[0]?.path.join(".") || "a body"}.`, "");
  const { action, installation, repository, repositories_removed: removed, pull_request } = parsed.data;

  if (REMOVALS.includes(name)) {
    const isRemoval = action === "deleted" || action === "removed";
    const ids = action === "removed" ? (removed ?? []).map(({ id }) => id) : undefined;
    return (await queue.accept(guid, [], async (sql) => (isRemoval ? forget(sql, installation.id, ids) : undefined)))
      ? "ignored"
      : "repeated";
  }
  const event = eventOf(name, payload);
  const { allowedOwners } = settings;
  const isAllowed = allowedOwners.length === 0 || allowedOwners.includes(repository?.owner.login.toLowerCase() ?? "");
  const jobs: NewJob[] = [];
  if (repository && isAllowed && !("ignored" in event)) {
    const isFork = pull_request?.head !== undefined && pull_request.head.repo?.id !== repository.id;
    const task = { event, webhook: name, repositoryId: repository.id, isFork };
    jobs.push(jobFor(installation.id, task, event.kind === "trigger" ? "work" : "quick"));
  }
  if (!(await queue.accept(guid, jobs))) return "repeated";
  return jobs.length > 0 ? "queued" : "ignored";
}

function eventOf(name: string, payload: unknown): PullEvent | { ignored: string } {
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
  const isPush = event.action === "synchronize";
  return isPush
    ? { ...job, merge: "yields", signal: "moved", delaySeconds: PUSH_DELAY_SECONDS }
    : { ...job, merge: "replaces" };
}
