import { randomBytes } from "node:crypto";
import { access, constants, mkdir, rename, writeFile } from "node:fs/promises";
import type { IncomingMessage } from "node:http";
import { z } from "zod";
import { messageOf } from "../util/errors.ts";
import { isSecret } from "./access.ts";
import { HttpError, json, type Reply, type Route, route } from "./http.ts";
import { RETURN_PATH, registrationPage, webUrl } from "./registration-page.ts";
import { type AppCredentials, type AppSettings, credentialsPath } from "./settings.ts";

const conversionSchema = z.object({
  id: z.int(),
  pem: z.string().min(1),
  webhook_secret: z.string().min(1),
  html_url: webUrl,
});

/** GitHub's manifest flow. `path` holds a secret, so that only whoever reads the log can register. */
export function registration(settings: AppSettings): {
  routes: Route[];
  path: string;
  credentials: Promise<AppCredentials>;
} {
  const path = `/register/${randomBytes(24).toString("hex")}`;
  const state = randomBytes(24).toString("hex");
  let registered: (credentials: AppCredentials) => void;
  const credentials = new Promise<AppCredentials>((resolve) => {
    registered = resolve;
  });
  let isTaken = false;
  let webhookProxyUrl: string | undefined;

  const start: Route = async (request, url) => {
    if (request.method !== "GET" || !isSecret(url.pathname, path)) return undefined;
    await prepareDirectory(settings);
    const form = registrationPage(settings, request, url.searchParams, state);
    webhookProxyUrl = form.webhookProxyUrl;
    const headers = { "referrer-policy": "strict-origin", "x-frame-options": "DENY" };
    return { status: 200, type: "text/html", body: form.markup, headers };
  };

  const finish = async (_: IncomingMessage, { searchParams }: URL): Promise<Reply> => {
    if (!isSecret(searchParams.get("state") ?? "", state))
      throw new HttpError(403, "This registration did not start here. Open the address in the App's log.");
    const code = searchParams.get("code") ?? "";
    if (!/^[\w-]+$/.test(code)) throw new HttpError(400, "GitHub sent no code. Open the address in the App's log.");
    if (isTaken) throw new HttpError(409, "The App is already being registered.");
    isTaken = true;
    try {
      const app = await convert(settings, code);
      const given = { appId: String(app.id), privateKey: app.pem, webhookSecret: app.webhook_secret, webhookProxyUrl };
      const draft = `${credentialsPath(settings)}.${randomBytes(4).toString("hex")}`;
      await writeFile(draft, JSON.stringify(given), { mode: 0o600, flag: "wx" });
      await rename(draft, credentialsPath(settings));
      registered(given);
      return { status: 302, body: "Registered.", headers: { location: `${app.html_url}/installations/new` } };
    } catch (error) {
      isTaken = false;
      throw error;
    }
  };

  const health = route("GET", "/healthz", async () => json({ status: "unregistered" }));
  return { routes: [start, route("GET", RETURN_PATH, finish), health], path, credentials };
}

/** GitHub hands the key over only once, so there must be a place for it first. */
async function prepareDirectory({ dataDirectory }: AppSettings): Promise<void> {
  try {
    await mkdir(dataDirectory, { recursive: true, mode: 0o700 });
    await access(dataDirectory, constants.W_OK);
  } catch (error) {
    throw new HttpError(500, `Cannot write to ${dataDirectory} (${messageOf(error)}). Set BUGTEAM_DATA_DIR.`);
  }
}

async function convert({ endpoints }: AppSettings, code: string): Promise<z.infer<typeof conversionSchema>> {
  const response = await endpoints
    .fetch(`${endpoints.apiUrl}/app-manifests/${code}/conversions`, {
      method: "POST",
      headers: { accept: "application/vnd.github+json", "user-agent": "bugteam" },
      redirect: "error",
      signal: AbortSignal.timeout(30_000),
    })
    .catch((error: unknown) => {
      throw new HttpError(
        502,
        `Cannot reach ${endpoints.apiUrl} (${messageOf(error)}). Reload this page within the hour.`,
      );
    });
  // The body may hold the key, so no error quotes it.
  const app = conversionSchema.safeParse(await response.json().catch(() => undefined));
  if (app.success) return app.data;
  throw new HttpError(
    502,
    `GitHub gave no credentials (status ${response.status}). Reload this page, or start again from the address in the App's log.`,
  );
}
