import { createHmac } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { ApplicationFunctionOptions, Probot } from "probot";
import type { Runtime } from "../review/job-context.ts";
import { createRuntime } from "../review/runtime.ts";
import { BugteamError, Stopped } from "../util/errors.ts";
import { runBackground } from "./background.ts";
import { type Route, respond } from "./http.ts";
import { AppIdentity } from "./identity.ts";
import { HEARD, type Reception, receive } from "./intake.ts";
import { type Log, masked } from "./log.ts";
import { routesFor } from "./routes.ts";
import { openServices, type Services } from "./services.ts";
import type { AppSettings } from "./settings.ts";

export interface ApplicationOptions {
  settings: AppSettings;
  /** It throws where Probot has no server. */
  addHandler: ApplicationFunctionOptions["addHandler"];
  /** In place of Probot's. */
  log?: Log;
  /** A delivery that takes longer to store is answered as failed. */
  storeWithinMs?: number;
}

interface Running {
  services: Services;
  /** The background work. */
  ended: Promise<void>;
  stopping: AbortController;
}

const IDLE_CHECK_MS = 200;

/**
 * Bugteam, loaded into a Probot. Behind a server it stays running, and a handler only stores its delivery.
 * With none, as under `probot.receive`, it runs for as long as an event's jobs do, and the handler waits for them.
 */
export class Application {
  /** By payload, for a server that says how it took each delivery. */
  readonly receptions = new WeakMap<object, Reception>();
  private running: Promise<Running> | undefined;
  private closed: Promise<void> = Promise.resolve();
  private users = 0;
  private routes: Route[] = [];
  private isServed = false;

  private constructor(
    private readonly basis: Pick<Services, "settings" | "log" | "identity"> & { runtime: Runtime },
    private readonly storeWithinMs: number | undefined,
  ) {}

  static async load(probot: Probot, options: ApplicationOptions): Promise<Application> {
    const runtime: Runtime = runtimeOf(options.settings, (line) => log.info({}, line));
    const log = masked(options.log ?? probot.log, runtime.masker);
    const identity = await AppIdentity.of(probot, options.settings.env, runtime);
    const settings = { ...options.settings, endpoints: identity.endpoints };
    const application = new Application({ settings, runtime, log, identity }, options.storeWithinMs);
    if (application.offerRoutes(options.addHandler)) {
      if (!settings.env.WEBHOOK_SECRET) await refuseDefaultSecret(probot);
      application.routes = routesFor((await application.start()).services);
    }
    probot.on(HEARD, ({ id, name, payload }) => application.handle(id, name, payload));
    if (!runtime.model)
      log.warn({}, "No model is named, so audits are checks only. Set BUGTEAM_MODEL and BUGTEAM_MODEL_KEY.");
    return application;
  }

  /** Opens the stores and starts the background work, unless that is done. */
  start(): Promise<Running> {
    this.running ??= this.closed.then(async () => {
      const stopping = new AbortController();
      const services = await openServices({
        ...this.basis,
        runtime: { ...this.basis.runtime, signal: stopping.signal },
      });
      const ended = runBackground(services, { catchesUp: this.isServed });
      // With no worker, deliveries would be stored and never done, so the health check must fail.
      ended.catch((error: unknown) => {
        services.warn(error);
        stopping.abort(error);
      });
      return { services, ended, stopping };
    });
    return this.running;
  }

  /** `drain` runs once the jobs have stopped, while deliveries can still be stored. */
  stop(drain?: () => Promise<void>): Promise<void> {
    const { running } = this;
    if (!this.isServed) this.running = undefined;
    this.closed = this.closed.then(async () => {
      const opened = await running?.catch(() => undefined);
      opened?.stopping.abort(new Stopped());
      await opened?.ended.catch(() => {});
      await drain?.();
      await opened?.services.close();
    });
    return this.closed;
  }

  private offerRoutes(addHandler: ApplicationOptions["addHandler"]): boolean {
    const warn = (error: unknown): void => void this.running?.then(({ services }) => services.warn(error));
    try {
      addHandler((request, response) => respond(this.routes, request, response, warn));
      this.isServed = true;
    } catch {
      // Probot has no server.
    }
    return this.isServed;
  }

  private async handle(guid: string, name: string, payload: object): Promise<void> {
    this.users++;
    try {
      const { services } = await this.start();
      const storing = receive(services, guid, name, payload);
      const reception = await (this.isServed && this.storeWithinMs ? within(this.storeWithinMs, storing) : storing);
      this.receptions.set(payload, reception);
      services.metrics.deliveries.inc({ outcome: reception });
      services.log.debug({ delivery: guid, event: name, outcome: reception }, "delivery");
      if (this.isServed) return;
      while (!services.runtime.signal.aborted && (await services.queue.hasWorkFrom(guid))) await sleep(IDLE_CHECK_MS);
    } finally {
      if (--this.users === 0 && !this.isServed) await this.stop();
    }
  }
}

function runtimeOf({ env, databaseUrl, dashboardToken }: AppSettings, write: (line: string) => void): Runtime {
  // Git needs none of the App's own secrets.
  const { PRIVATE_KEY, WEBHOOK_SECRET, DATABASE_URL, BUGTEAM_DASHBOARD_TOKEN, ...plain } = env;
  const runtime = createRuntime({ env: plain, signal: new AbortController().signal, write });
  if (env.BUGTEAM_MODEL_COMMAND && runtime.model)
    throw new BugteamError(
      "The App cannot use a command as its model: a coding agent could run a pull request's code.",
      "Unset BUGTEAM_MODEL_COMMAND, and name a provider's model.",
    );
  for (const secret of [PRIVATE_KEY, WEBHOOK_SECRET, databaseUrl, dashboardToken])
    if (secret) runtime.masker.add(secret);
  return runtime;
}

/** With the secret that Probot falls back on, anybody could forge a maintainer's command. */
async function refuseDefaultSecret(probot: Probot): Promise<void> {
  const signature = `sha256=${createHmac("sha256", "development").update("{}").digest("hex")}`;
  if (await probot.webhooks.verify("{}", signature))
    throw new BugteamError("The App has no webhook secret. Set WEBHOOK_SECRET.", "");
}

function within<T>(milliseconds: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const late = new BugteamError("The delivery could not be stored in time.", "It will be read from GitHub's log.");
    const timer = setTimeout(() => reject(late), milliseconds);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
