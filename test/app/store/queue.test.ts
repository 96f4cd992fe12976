import { pino } from "pino";
import { expect, test } from "vitest";
import { createMetrics } from "../../../src/app/metrics.ts";
import { dailyBudget } from "../../../src/app/store/budget.ts";
import { openDatabase } from "../../../src/app/store/database.ts";
import { expire, forget } from "../../../src/app/store/history.ts";
import { migrate } from "../../../src/app/store/migrations.ts";
import { Queue } from "../../../src/app/store/queue.ts";
import { Worker } from "../../../src/app/worker.ts";
import { afterwards } from "../../support/afterwards.ts";
import { emptyData, until } from "../../support/app.ts";
import { freshDatabaseUrl, POSTGRES } from "../../support/postgres.ts";
import { installed, loopsOf } from "../setup.ts";

const STORES = POSTGRES ? ["embedded", "PostgreSQL"] : ["embedded"];
const job = (installation, pull, more = {}) => ({
  installation,
  repositoryId: 1,
  pull,
  lane: "work",
  kind: "command",
  task: {},
  ...more,
});

/** One process on the embedded store, and two on PostgreSQL. */
async function processesOn(store) {
  const where =
    store === "embedded"
      ? { dataDirectory: await emptyData() }
      : { dataDirectory: "", databaseUrl: await freshDatabaseUrl() };
  const errors = [];
  const warn = (error) => errors.push(error);
  const opening = (store === "embedded" ? [1] : [1, 2]).map(async () => {
    const database = await openDatabase(where, warn);
    const queue = await Queue.open(database, warn);
    afterwards(async () => {
      await queue.close();
      await database.close();
      expect(errors).toEqual([]);
    });
    return { database, queue, warn };
  });
  return Promise.all(opening);
}

test.each(STORES)("the queue and the store, on %s", async (store) => {
  const processes = await processesOn(store);
  const [{ database, queue }, other = processes[0]] = processes;
  const count = async (table, where = "true") =>
    Number((await database.executeSql(`select count(*) as n from ${table} where ${where}`)).rows[0].n);

  // A delivery counts once, and only together with its jobs.
  const twice = await Promise.all(
    [queue, other.queue].map((each) => each.accept("same", [job(1, "a#1", { task: "\0\ud800" })])),
  );
  expect(twice.sort()).toEqual([false, true]);
  await expect(queue.accept("broken", [job(1, "a#9")], () => Promise.reject(new Error("no")))).rejects.toThrow();
  expect([...(await queue.unseen(["same", "broken"]))]).toEqual(["broken"]);

  // Triggers merge and commands do not.
  for (const n of [1, 2, 3])
    await queue.accept(`push ${n}`, [job(1, "a#1", { kind: "trigger", merge: "yields" }), job(1, "a#1", { task: n })]);
  expect([await count("bugteam_jobs", "kind = 'trigger'"), await count("bugteam_jobs")]).toEqual([1, 5]);

  // Workers keep to one job for each pull request, and a flood from one installation does not hold up another.
  for (let n = 2; n < 32; n++) await queue.accept(`flood ${n}`, [job(1, `a#${n}`)]);
  await queue.accept("small", [job(2, "b#1")]);
  const [started, active, overlaps, controller] = [[], new Set(), [], new AbortController()];
  const perform = async ({ job: { pull } }) => {
    if (active.has(pull)) overlaps.push(pull);
    active.add(pull);
    started.push(pull);
    await new Promise((resolve) => setTimeout(resolve, 20));
    active.delete(pull);
  };
  const shared = {
    settings: { concurrency: 3 },
    runtime: { signal: controller.signal },
    log: pino({ level: "silent" }),
  };
  const workers = processes.map((each) =>
    new Worker({ ...shared, ...each, metrics: createMetrics(each.database) }, perform).run(),
  );
  await until(async () => (await count("bugteam_jobs", "state <> 'done'")) === 0);
  controller.abort();
  await Promise.all(workers);
  expect([started.length, overlaps]).toEqual([36, []]);
  expect(started.indexOf("b#1")).toBeLessThan(6);

  // A job that was handed back belongs to whoever takes it next.
  await queue.accept("again", [job(2, "b#2")]);
  const first = await queue.take("work", []);
  await queue.release(first);
  const second = await other.queue.take("work", []);
  await queue.signal("b#2", "stop");
  expect([second.restarts, await queue.heartbeat(first), await other.queue.heartbeat(second)]).toEqual([
    1,
    "lost",
    "stop",
  ]);

  // A budget holds across parallel takers.
  const takers = Array.from({ length: 10 }, (_, n) =>
    dailyBudget(processes[n % processes.length].database, 2, { cost: 3, tokens: 1 }, other.warn).take("cost", 1),
  );
  expect((await Promise.all(takers)).filter(Boolean)).toHaveLength(3);

  // An uninstall and the retention period each remove what is theirs.
  await forget(database, 2);
  expect([await count("bugteam_jobs"), await count("bugteam_spend"), await other.queue.heartbeat(second)]).toEqual([
    35,
    0,
    "lost",
  ]);
  await database.executeSql("update bugteam_jobs set finished_at = now() - interval '31 days' where pull = 'a#1'");
  await expire(database, 30);
  expect([await count("bugteam_jobs"), (await queue.unseen(["same"])).size]).toEqual([30, 0]);

  await database.executeSql("insert into bugteam_migrations values (999)");
  await expect(migrate(database)).rejects.toThrow("A newer version");
});

test.runIf(POSTGRES)("a web process and two workers share the work on PostgreSQL", async () => {
  const { app, server, start, announce, another } = await installed({
    args: ["--role", "web"],
    env: { DATABASE_URL: await freshDatabaseUrl(), BUGTEAM_CONCURRENCY: "1" },
  });
  const workers = await Promise.all(
    [1, 2].map(() => start({ args: ["--role", "worker"], dataDirectory: server.dataDirectory })),
  );
  const pulls = ["a", "b", "c", "d", "e", "f"].map((name) => another(name));
  await Promise.all(pulls.map((pull) => announce("opened", pull)));
  await server.idle();
  expect(pulls.map(loopsOf)).toEqual(pulls.map(() => ["loop 1"]));
  expect(
    await Promise.all(workers.map(async (worker) => (await worker.metric("bugteam_jobs_finished_total")) > 0)),
  ).toEqual([true, true]);
  expect((await app.deliver("installation", app.uninstall("acme"))).status).toBe(200);
});
