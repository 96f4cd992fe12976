import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { catchUp } from "./catch-up.ts";
import { Clones } from "./clones.ts";
import { AppJob } from "./job.ts";
import type { Services } from "./services.ts";
import { rows } from "./store/database.ts";
import { expire } from "./store/history.ts";
import { Worker } from "./worker.ts";

const CATCH_UP_SECONDS = 300;
const EXPIRY_SECONDS = 3600;
const TIDY_SECONDS = 60;

/** What the App does between deliveries, until its signal aborts. */
export async function runBackground(services: Services, { catchesUp }: { catchesUp: boolean }): Promise<void> {
  const { settings, database } = services;
  await Promise.all([
    catchesUp && every(services, settings.poll ?? CATCH_UP_SECONDS, () => catchUp(services)),
    every(services, EXPIRY_SECONDS, () => expire(database, settings.retentionDays)),
    settings.role !== "web" && work(services),
  ]);
}

async function work(services: Services): Promise<void> {
  const { settings, database } = services;
  const clones = await Clones.open(settings.dataDirectory, services.runtime.env, settings.cloneCacheBytes);
  // An uninstall may have reached another process, so each worker looks for clones whose jobs are gone.
  const tidy = async (): Promise<void> => {
    const text = "select distinct installation || '-' || repository_id as key from bugteam_jobs";
    const known = new Set((await rows(database, z.object({ key: z.string() }), text)).map(({ key }) => key));
    await clones.drop((installation, repositoryId) => !known.has(`${installation}-${repositoryId}`));
  };
  await Promise.all([
    new Worker(services, async (lease) => new AppJob(services, lease, clones).run()).run(),
    every(services, TIDY_SECONDS, tidy),
  ]);
  await clones.close();
}

async function every(
  { runtime: { signal }, warn }: Services,
  seconds: number,
  task: () => Promise<void>,
): Promise<void> {
  while (!signal.aborted) {
    await task().catch(warn);
    await sleep(seconds * 1000, undefined, { signal }).catch(() => {});
  }
}
