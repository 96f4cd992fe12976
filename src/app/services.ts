import type { Runtime } from "../review/job-context.ts";
import { explain } from "../util/errors.ts";
import type { AppIdentity } from "./identity.ts";
import type { Log } from "./log.ts";
import { createMetrics, type Metrics } from "./metrics.ts";
import type { AppSettings } from "./settings.ts";
import { openDatabase } from "./store/database.ts";
import { addEarlierPulls } from "./store/earlier-pulls.ts";
import { Queue } from "./store/queue.ts";
import type { Database } from "./store/sql.ts";

/** What the parts of a running App share. */
export interface Services {
  settings: AppSettings;
  /** Its signal aborts when the App is to stop. */
  runtime: Runtime;
  log: Log;
  metrics: Metrics;
  database: Database;
  queue: Queue;
  identity: AppIdentity;
  /** Logs a failure that ends nothing. */
  warn(error: unknown): void;
  close(): Promise<void>;
}

export async function openServices(
  basis: Pick<Services, "settings" | "runtime" | "log" | "identity">,
): Promise<Services> {
  const warn = (error: unknown): void => basis.log.warn({}, explain(error));
  const database = await openDatabase(basis.settings, warn);
  await addEarlierPulls(database).catch(warn);
  const queue = await Queue.open(database, warn).catch(async (error: unknown) => {
    await database.close().catch(warn);
    throw error;
  });
  const close = async (): Promise<void> => {
    for (const store of [queue, database]) await store.close().catch(warn);
  };
  return { ...basis, warn, database, queue, metrics: createMetrics(database), close };
}
