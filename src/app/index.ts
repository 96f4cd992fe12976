import type { ApplicationFunction } from "probot";
import type { Environment } from "../util/environment.ts";
import { Application } from "./application.ts";
import { readAppSettings } from "./settings.ts";

export interface AppOptions {
  /** By default the process's, as it is when Probot loads the App. */
  env?: Environment;
}

export type BugteamApp = ApplicationFunction & {
  /** Gives running jobs time to end, hands the rest back to the queue, and closes the database. */
  stop(): Promise<void>;
};

/** Probot answers 202 after nine seconds, whatever has become of the delivery. */
const STORE_WITHIN_MS = 8000;

/** A Probot application function. It acts as the App that Probot has the credentials of. */
export function createApp(options: AppOptions = {}): BugteamApp {
  const loaded: Application[] = [];
  const load: ApplicationFunction = async (probot, { addHandler }) => {
    const settings = readAppSettings(options.env ?? { ...process.env }, { role: "all" });
    loaded.push(await Application.load(probot, { settings, addHandler, storeWithinMs: STORE_WITHIN_MS }));
  };
  const stop = async (): Promise<void> => {
    for (const application of loaded.splice(0)) await application.stop();
  };
  return Object.assign(load, { stop });
}

const app: BugteamApp = createApp();
export default app;
