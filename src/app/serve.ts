import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { type Logger, pino } from "pino";
import { Probot } from "probot";
import { BugteamError, explain, messageOf } from "../util/errors.ts";
import { Application } from "./application.ts";
import { type Handler, respond } from "./http.ts";
import { registration } from "./manifest.ts";
import { type AppCredentials, type AppSettings, readAppCredentials } from "./settings.ts";
import { forwardWebhooks } from "./webhook-proxy.ts";
import { webhookRoute } from "./webhooks.ts";

const DRAIN_MS = 5000;
/** Longer than a load balancer keeps an idle connection, so that none is closed just as a delivery arrives on it. */
const KEEP_ALIVE_MS = 75_000;

/** Loads the App into a Probot, and serves it until `signal` aborts. `write` takes each line of the log. */
export async function serve(given: AppSettings, signal: AbortSignal, write: (line: string) => void): Promise<void> {
  const log = pino({ level: given.logLevel, base: { pid: process.pid } }, { write: (line) => write(line.trimEnd()) });
  const stopped = signal.aborted ? Promise.resolve(undefined) : once(signal, "abort").then(() => undefined);
  let handlers: Handler[] = [];
  const server = createServer(async (request, response) => {
    for (const handler of handlers) if (await handler(request, response)) return;
    response.writeHead(404, { "content-type": "text/plain; charset=utf-8" }).end("Not found.");
  });
  server.keepAliveTimeout = KEEP_ALIVE_MS;
  let application: Application | undefined;
  let proxy: { close(): void } | undefined;
  try {
    const credentials =
      readAppCredentials(given) ?? (await Promise.race([register(given, server, handlers, log), stopped]));
    if (!credentials) return;
    const { appId, privateKey, webhookSecret: secret } = credentials;
    const settings = {
      ...given,
      env: { ...given.env, PRIVATE_KEY: privateKey, WEBHOOK_SECRET: secret },
      webhookProxyUrl: given.webhookProxyUrl ?? credentials.webhookProxyUrl,
    };
    const { webhookPath, webhookProxyUrl, role, endpoints } = settings;
    // Probot's log would hold whole payloads.
    const quiet = log.child({}, { level: "silent" });
    const probot = new Probot({ appId, privateKey, secret, webhookPath, baseUrl: endpoints.apiUrl, log: quiet });
    const added: Handler[] = [];
    application = await Application.load(await probot.ready(), {
      settings,
      log,
      addHandler: (handler) => added.push(handler),
    });
    const { services, ended } = await application.start();
    const webhooks = role === "worker" ? [] : [webhookRoute(probot, application, services)];
    handlers = [(request, response) => respond(webhooks, request, response, services.warn), ...added];

    const url = await listen(server, settings);
    if (webhookProxyUrl && role !== "worker")
      proxy = await forwardWebhooks(webhookProxyUrl, url + webhookPath, services);
    log.info({ url, role, store: services.database.isEmbedded ? "embedded" : "postgres" }, "listening");
    await Promise.race([stopped, ended]);
  } finally {
    proxy?.close();
    // A delivery under way is stored and answered before the database goes.
    await (application ? application.stop(() => drain(server)) : drain(server));
  }
  log.info("stopped");
}

async function drain(server: Server): Promise<void> {
  const impatience = setTimeout(() => server.closeAllConnections(), DRAIN_MS);
  await new Promise((closed) => server.close(closed));
  clearTimeout(impatience);
}

async function register(
  settings: AppSettings,
  server: Server,
  handlers: Handler[],
  log: Logger,
): Promise<AppCredentials> {
  if (settings.role === "worker")
    throw new BugteamError(
      "This App is not registered yet.",
      "Start the web process first, or set APP_ID, PRIVATE_KEY and WEBHOOK_SECRET.",
    );
  const flow = registration(settings);
  handlers.push((request, response) => respond(flow.routes, request, response, (error) => log.warn(explain(error))));
  const url = await listen(server, settings);
  log
    .child({}, { level: "info" })
    .info(
      { url: url.replace("0.0.0.0", "localhost") + flow.path },
      "This App is not registered yet. Open the url in a browser.",
    );
  return flow.credentials;
}

async function listen(server: Server, { host, port }: AppSettings): Promise<string> {
  if (!server.listening) {
    await once(server.listen(port, host), "listening").catch((error: unknown) => {
      throw new BugteamError(`Cannot listen on ${host}:${port}: ${messageOf(error)}.`, "Set HOST or PORT.");
    });
  }
  return `http://${host.includes(":") ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`;
}
