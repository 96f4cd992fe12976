import { createHash } from "node:crypto";
import { EventEmitter } from "node:events";
import { PgBoss } from "pg-boss";
import { z } from "zod";
import { rows, storable, touches } from "./database.ts";
import { lockSchema } from "./migrations.ts";
import type { Database, Sql } from "./sql.ts";

/** Quick jobs answer commands, and must not wait behind the work that they may be asked to stop. */
export const LANES = ["quick", "work"] as const;
export type Lane = (typeof LANES)[number];
/** `moved`: the head may have changed. `stop`: a person said so. */
export type Signal = "moved" | "stop";

export interface NewJob {
  installation: number;
  repositoryId: number;
  /** As owner/repo#number. A lane runs one job at a time for each. */
  pull: string;
  lane: Lane;
  kind: string;
  task: unknown;
  /** A waiting job of the same kind and pull request does this one's work too. `yields` keeps that job's task. */
  merge?: "replaces" | "yields";
  /** Told to the pull request's running job of the same kind. */
  signal?: Signal;
  delaySeconds?: number;
}

const jobRow = z.object({
  id: z.string(),
  installation: z.coerce.number(),
  pull: z.string(),
  kind: z.string(),
  task: z.unknown(),
  created_at: z.date(),
});
export type Job = z.infer<typeof jobRow> & {
  lane: Lane;
  /** How often its process has died or been stopped under it. */
  restarts: number;
  /** That was too often: the job itself may be what brings the App down. */
  isGivenUp: boolean;
};

const MAX_RESTARTS = 50;
/** For saying on the pull request that the job was given up. */
const LAST_TRIES = 3;
const HEARTBEAT_SECONDS = 20;
const DAY = 86_400;

/** The same seed gives the same id, so that nothing is queued twice. */
export function uuidOf(seed: string): string {
  return createHash("sha256")
    .update(seed)
    .digest("hex")
    .replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, "$1-$2-4$3-8$4-$5");
}

/** pg-boss hands jobs out and notices dead workers. What a job is, and how it went, is in bugteam_jobs. */
export class Queue extends EventEmitter<{ added: [] }> {
  private constructor(
    private readonly database: Database,
    private readonly boss: PgBoss,
  ) {
    super();
  }

  /** pg-boss fails if two processes create its tables at once. */
  static open(database: Database, onError: (error: unknown) => void): Promise<Queue> {
    if (database.isEmbedded) return Queue.start(database, onError);
    return database.transaction(async (sql) => {
      await lockSchema(sql);
      return Queue.start(database, onError);
    });
  }

  private static async start(database: Database, onError: (error: unknown) => void): Promise<Queue> {
    const backend = database.isEmbedded ? "pglite" : "postgres";
    const boss = new PgBoss({
      db: database,
      backend,
      schedule: false,
      superviseIntervalSeconds: 10,
      monitorIntervalSeconds: 10,
    });
    await boss.on("error", onError).start();
    const queue = new Queue(database, boss);
    for (const lane of LANES) {
      await boss.createQueue(lane, {
        policy: "singleton",
        retryDelay: 0,
        heartbeatSeconds: HEARTBEAT_SECONDS,
        expireInSeconds: DAY / 2,
        deleteAfterSeconds: 3600,
      });
      // This also fills pg-boss's cache of queues, which it could not do inside a transaction on PGlite.
      await boss.findJobs(lane, { id: uuidOf("") });
      if (database.isEmbedded) await queue.freeOrphans(lane);
    }
    return queue;
  }

  /** With the database to ourselves, whatever is active belongs to a process that died. */
  private async freeOrphans(lane: Lane): Promise<void> {
    const active = await rows(
      this.database,
      z.object({ id: z.string() }),
      "select id from pgboss.job where name = $1 and state = 'active'",
      [lane],
    );
    if (active.length > 0)
      await this.boss.fail(
        lane,
        active.map(({ id }) => id),
      );
  }

  /** Stores a delivery and its jobs together. False if it was seen before, in which case nothing changes. */
  async accept(guid: string, jobs: readonly NewJob[], also?: (sql: Sql) => Promise<void>): Promise<boolean> {
    const isNew = await this.database.transaction(async (sql) => {
      if (
        !(await touches(sql, "insert into bugteam_deliveries (guid) values ($1) on conflict do nothing returning 1", [
          guid,
        ]))
      )
        return false;
      for (const [index, job] of jobs.entries()) await this.add(sql, uuidOf(`${guid} ${index}`), job);
      await also?.(sql);
      return true;
    });
    if (isNew && jobs.length > 0) this.emit("added");
    return isNew;
  }

  async unseen(guids: readonly string[]): Promise<Set<string>> {
    const text =
      "select guid from unnest($1::text[]) as guid except select guid from bugteam_deliveries where guid = any($1::text[])";
    return new Set((await rows(this.database, z.object({ guid: z.string() }), text, [guids])).map(({ guid }) => guid));
  }

  private async add(sql: Sql, id: string, job: NewJob): Promise<void> {
    const { installation, pull, lane, kind } = job;
    const task = JSON.stringify(job.task, (_, value: unknown) => (typeof value === "string" ? storable(value) : value));
    if (job.merge) {
      const merging = `update bugteam_jobs set task = coalesce($3::text::jsonb, task)
        where pull = $1 and kind = $2 and state = 'waiting' and finished_at is null returning 1`;
      if (await touches(sql, merging, [pull, kind, job.merge === "replaces" ? task : null])) return;
    }
    if (job.signal) await this.signal(pull, job.signal, kind, sql);
    await sql.executeSql(
      "insert into bugteam_jobs (id, installation, repository_id, pull, lane, kind, task) values ($1, $2, $3, $4, $5, $6, $7::text::jsonb)",
      [id, installation, job.repositoryId, pull, lane, kind, task],
    );
    await this.boss.send(
      lane,
      {},
      {
        id,
        singletonKey: pull,
        group: { id: String(installation) },
        startAfter: job.delaySeconds,
        retryLimit: MAX_RESTARTS + LAST_TRIES,
        db: sql,
      },
    );
  }

  async signal(pull: string, signal: Signal, kind?: string, sql: Sql = this.database): Promise<void> {
    await sql.executeSql(
      `update bugteam_jobs set signal = $2 where pull = $1 and lane = 'work' and kind = coalesce($3, kind)
         and state = 'running' and finished_at is null and signal is distinct from 'stop'`,
      [pull, signal, kind ?? null],
    );
  }

  /** The oldest job whose pull request is free, from any installation but those passed over. */
  async take(lane: Lane, passedOver: readonly number[]): Promise<Job | undefined> {
    for (;;) {
      const [taken] = await this.boss.fetch(lane, { ignoreGroups: passedOver.map(String), includeMetadata: true });
      if (!taken) return undefined;
      const starting = `update bugteam_jobs set state = 'running', started_at = coalesce(started_at, now())
        where id = $1 and finished_at is null returning *`;
      const [row] = await rows(this.database, jobRow, starting, [taken.id]);
      if (row)
        return {
          ...row,
          lane,
          restarts: taken.retryCount,
          isGivenUp: taken.retryCount >= taken.retryLimit - LAST_TRIES,
        };
      await this.boss.complete(lane, taken.id);
    }
  }

  /** Keeps the job this worker's, and gives what it has been told since. `lost` if it is no longer ours. */
  async heartbeat({ id, lane, restarts }: Job): Promise<Signal | "lost" | undefined> {
    const touched = z.object({ affected: z.number() }).parse(await this.boss.touch(lane, { id, retryCount: restarts }));
    const [row] = await rows(
      this.database,
      z.object({ signal: z.enum(["moved", "stop"]).nullable() }),
      "select signal from bugteam_jobs where id = $1",
      [id],
    );
    if (touched.affected === 0 || !row) return "lost";
    if (row.signal === "moved")
      await this.database.executeSql("update bugteam_jobs set signal = null where id = $1 and signal = 'moved'", [id]);
    return row.signal ?? undefined;
  }

  async finish({ id, lane, restarts }: Job, error?: string): Promise<void> {
    await this.database.executeSql(
      "update bugteam_jobs set state = $2, error = $3, finished_at = now() where id = $1",
      [id, error ? "failed" : "done", error ? storable(error) : null],
    );
    await this.boss.complete(lane, { id, retryCount: restarts });
    this.emit("added");
  }

  /** Undefined while the job has not ended. */
  async endingOf(id: string): Promise<{ error: string | null } | undefined> {
    const ending = z.object({ error: z.string().nullable(), finished_at: z.date().nullable() });
    const [row] = await rows(this.database, ending, "select error, finished_at from bugteam_jobs where id = $1", [id]);
    if (!row) return { error: "Its job was removed." };
    return row.finished_at ? row : undefined;
  }

  /** Whether the repository that a delivery made a job for has unfinished jobs. One job can lead to others. */
  hasWorkFrom(guid: string): Promise<boolean> {
    const text = `select 1 from bugteam_jobs where finished_at is null
      and repository_id = coalesce((select repository_id from bugteam_jobs where id = $1), repository_id) limit 1`;
    return touches(this.database, text, [uuidOf(`${guid} 0`)]);
  }

  /** Hands an unfinished job back, for any worker. */
  async release({ id, lane, restarts }: Job): Promise<void> {
    await this.boss.fail(lane, { id, retryCount: restarts });
  }

  close(): Promise<void> {
    return this.boss.stop({ close: false, graceful: false });
  }
}
