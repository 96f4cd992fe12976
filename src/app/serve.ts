import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { type Logger, pino } from "pino";
import { z } from "zod";
import type { Runtime } from "../review/job-context.ts";
import { BugteamError, explain, messageOf } from "../util/errors.ts";
import { catchUp } from "./catch-up.ts";
import { Clones } from "./clones.ts";
import { dashboardRoutes } from "./dashboard/routes.ts";
import { exchangeRoutes } from "./exchange.ts";
import { json, type Route, respond, route } from "./http.ts";
import { AppIdentity } from "./identity.ts";
import { AppJob } from "./job.ts";
import { registration } from "./manifest.ts";
import { createMetrics } from "./metrics.ts";
import type { Services } from "./services.ts";
import { type AppCredentials, type AppSettings, readAppCredentials } from "./settings.ts";
import { openDatabase, rows } from "./store/database.ts";
import { expire } from "./store/history.ts";
import { Queue } from "./store/queue.ts";
import { webhookRoute } from "./webhooks.ts";
import { Worker } from "./worker.ts";

const CATCH_UP_SECONDS = 300;
const EXPIRY_SECONDS = 3600;
const TIDY_SECONDS = 60;

/** Runs the App until the runtime's signal aborts. `write` takes each line of the log. */
export async function serve(runtime: Runtime, settings: AppSettings, write: (line: string) => void): Promise<void> {
  if (runtime.env.BUGTEAM_MODEL_COMMAND && runtime.model)
    throw new BugteamError(
      "The App cannot use a command as its model: a coding agent could run a pull request's code.",
      "Unset BUGTEAM_MODEL_COMMAND, and name a provider's model.",
    );
  const log = pino(
    { level: settings.logLevel, base: { pid: process.pid } },
    { write: (line) => write(runtime.masker.mask(line.trimEnd())) },
  );
  const warn = (error: unknown): void => log.warn(explain(error));
  const routes: Route[] = [];
  const server = createServer((request, response) => void respond(routes, request, response, warn));
  const closing: (() => Promise<unknown>)[] = [];
  try {
    const credentials = readAppCredentials(settings) ?? (await register(runtime, settings, server, routes, log));
    if (!credentials) return;
    for (const secret of [
      credentials.privateKey,
      credentials.webhookSecret,
      settings.dashboardToken,
      settings.databaseUrl,
    ])
      if (secret) runtime.masker.add(secret);
    const identity = new AppIdentity(settings.endpoints, credentials, {
      log: (line) => log.info(line),
      signal: runtime.signal,
    });
    const database = await openDatabase(settings, warn);
    closing.push(() => database.close());
    const queue = await Queue.open(database, warn);
    closing.push(() => queue.close());
    const services: Services = {
      settings,
      runtime,
      log,
      warn,
      identity,
      database,
      queue,
      metrics: createMetrics(database),
    };

    routes.splice(0, routes.length, ...(await routesFor(services, credentials)));
    log.info(
      {
        url: await listen(server, settings),
        role: settings.role,
        store: database.isEmbedded ? "embedded" : "postgres",
      },
      "listening",
    );
    if (!runtime.model)
      log.warn("No model is named, so audits are checks only. Set BUGTEAM_MODEL and BUGTEAM_MODEL_KEY.");
    await Promise.all([
      every(services, settings.poll ?? CATCH_UP_SECONDS, () => catchUp(services)),
      every(services, EXPIRY_SECONDS, () => expire(database, settings.retentionDays)),
      settings.role !== "web" && work(services),
    ]);
  } finally {
    // A delivery under way is stored and answered before the database goes.
    const impatience = setTimeout(() => server.closeAllConnections(), 5000);
    await new Promise((closed) => server.close(closed));
    clearTimeout(impatience);
    for (const close of closing.reverse()) await close().catch(warn);
  }
  log.info("stopped");
}

async function routesFor(services: Services, credentials: AppCredentials): Promise<Route[]> {
  const { database, metrics, settings, runtime } = services;
  const operating = [
    route("GET", "/healthz", async () => {
      const isUp =
        !runtime.signal.aborted &&
        (await database.executeSql("select 1").then(
          () => true,
          () => false,
        ));
      return json({ status: isUp ? "ok" : "unavailable" }, isUp ? 200 : 503);
    }),
    route("GET", "/metrics", async () => ({
      status: 200,
      body: await metrics.registry.metrics(),
      type: "text/plain; version=0.0.4",
    })),
  ];
  if (settings.role === "worker") return operating;
  return [
    await webhookRoute(services, credentials),
    ...exchangeRoutes(services),
    ...operating,
    ...dashboardRoutes(services),
  ];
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

async function register(
  runtime: Runtime,
  settings: AppSettings,
  server: Server,
  routes: Route[],
  log: Logger,
): Promise<AppCredentials | undefined> {
  if (settings.role === "worker")
    throw new BugteamError(
      "This App is not registered yet.",
      "Start the web process first, or set APP_ID, PRIVATE_KEY and WEBHOOK_SECRET.",
    );
  const flow = registration(settings);
  routes.push(...flow.routes);
  const url = await listen(server, settings);
  log
    .child({}, { level: "info" })
    .info(
      { url: url.replace("0.0.0.0", "localhost") + flow.path },
      "This App is not registered yet. Open the url in a browser.",
    );
  return Promise.race([flow.credentials, once(runtime.signal, "abort").then(() => undefined)]);
}

async function listen(server: Server, { host, port }: AppSettings): Promise<string> {
  if (!server.listening) {
    await once(server.listen(port, host), "listening").catch((error: unknown) => {
      throw new BugteamError(`Cannot listen on ${host}:${port}: ${messageOf(error)}.`, "Set HOST or PORT.");
    });
  }
  return `http://${host.includes(":") ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`;
}
