import type { Logger } from "pino";
import type { Runtime } from "../review/job-context.ts";
import type { AppIdentity } from "./identity.ts";
import type { Metrics } from "./metrics.ts";
import type { AppSettings } from "./settings.ts";
import type { Queue } from "./store/queue.ts";
import type { Database } from "./store/sql.ts";

/** What the parts of a running App share. */
export interface Services {
  settings: AppSettings;
  /** Its signal aborts when the App is to stop. */
  runtime: Runtime;
  log: Logger;
  metrics: Metrics;
  database: Database;
  queue: Queue;
  identity: AppIdentity;
  /** Logs a failure that ends nothing. */
  warn(error: unknown): void;
}
