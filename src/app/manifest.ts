import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { access, constants, mkdir, rename, writeFile } from "node:fs/promises";
import type { IncomingMessage } from "node:http";
import { parse } from "yaml";
import { z } from "zod";
import { page } from "../core/report/html/page.ts";
import { type Html, html } from "../core/report/html/tag.ts";
import { assetPath } from "../util/assets.ts";
import { messageOf } from "../util/errors.ts";
import { isSecret } from "./access.ts";
import { HttpError, json, type Reply, type Route, route } from "./http.ts";
import { type AppCredentials, type AppSettings, credentialsPath } from "./settings.ts";

const RETURN_PATH = "/registered";
const STYLE =
  "label { display: block; margin: .75rem 0; } input { display: block; width: 100%; } input, button { padding: .4rem .75rem; font: inherit; }";

const webUrl = z.url({ protocol: /^https?$/ });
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

  const start: Route = async (request, url) => {
    if (request.method !== "GET" || !isSecret(url.pathname, path)) return undefined;
    await prepareDirectory(settings);
    return {
      status: 200,
      type: "text/html",
      body: page("Register Bugteam", forms(settings, request, url.searchParams, state), {
        style: STYLE,
        hasForms: true,
      }),
      headers: { "referrer-policy": "strict-origin", "x-frame-options": "DENY" },
    };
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
      const given = { appId: String(app.id), privateKey: app.pem, webhookSecret: app.webhook_secret };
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

function forms(settings: AppSettings, request: IncomingMessage, query: URLSearchParams, state: string): Html {
  const organisation = query.get("organisation")?.trim() ?? "";
  const publicUrl = settings.publicUrl ?? query.get("url")?.trim().replace(/\/+$/, "") ?? "";
  const problem =
    (!/^[\w-]*$/.test(organisation) && "Give the organisation's name as it stands in its address on GitHub.") ||
    (query.has("url") &&
      !(webUrl.safeParse(publicUrl).success && !/[?#]/.test(publicUrl)) &&
      "The address must start with https:// or http://, and hold no ? or #.");
  const heading = html`<h1>Register Bugteam</h1>`;
  if (problem || !publicUrl || !query.has("organisation")) {
    return html`${heading}${problem && html`<p class="caveat">${problem}</p>`}
<form class="card" method="get">
<label>Organisation (leave it empty for your own account) <input name="organisation" value="${organisation}"></label>
${!settings.publicUrl && html`<label>The address at which GitHub reaches this server <input name="url" type="url" required value="${publicUrl}"></label>`}
<button>Continue</button>
</form>`;
  }
  const webhookUrl = `${publicUrl}/api/github/webhooks`;
  const manifest = {
    ...z.looseObject({}).parse(parse(readFileSync(assetPath("app.yml"), "utf8"))),
    url: publicUrl,
    hook_attributes: { url: webhookUrl },
    redirect_url: browserAddress(request, publicUrl) + RETURN_PATH,
  };
  const owner = organisation && `/organizations/${organisation}`;
  return html`${heading}
<form class="card" method="post" action="${settings.endpoints.serverUrl}${owner}/settings/apps/new?state=${state}">
<p>GitHub creates an App for ${organisation || "your account"}, with webhooks to <code>${webhookUrl}</code>. You choose its name there.</p>
${!settings.publicUrl && html`<p class="caveat">Set BUGTEAM_PUBLIC_URL to ${publicUrl} too, so that workflows can reach the App.</p>`}
<input type="hidden" name="manifest" value="${JSON.stringify(manifest)}">
<button>Register on GitHub</button>
</form>`;
}

/** The browser returns the way it came, because the public address may not lead here yet. */
function browserAddress({ headers }: IncomingMessage, publicUrl: string): string {
  const host = headers["x-forwarded-host"] ?? headers.host;
  return !host || host === new URL(publicUrl).host ? publicUrl : `http://${headers.host}`;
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
