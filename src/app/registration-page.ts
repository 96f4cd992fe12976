import { readFileSync } from "node:fs";
import type { IncomingMessage } from "node:http";
import { parse } from "yaml";
import { z } from "zod";
import { page } from "../core/report/html/page.ts";
import { type Html, html } from "../core/report/html/tag.ts";
import { isCloud } from "../platform/github/settings.ts";
import { assetPath } from "../util/assets.ts";
import type { AppSettings } from "./settings.ts";

export const RETURN_PATH = "/registered";
export const webUrl = z.url({ protocol: /^https?$/ });
const STYLE =
  "label { display: block; margin: .75rem 0; } input { display: block; width: 100%; } input, button { padding: .4rem .75rem; font: inherit; }";
const LOOPBACK = /^(?:(?:.+\.)?localhost|127\.[\d.]+|0\.0\.0\.0|\[::1?\])$/;
const PRIVATE = /^(?:(?:10|192\.168|172\.(?:1[6-9]|2\d|3[01])|169\.254)\.[\d.]+|.+\.local|[^.:]+)$/;
const FROM_A_LAPTOP =
  "On a laptop, open https://smee.io/new and enter the address that it gives you. With --poll, enter any public address of your own: it need not answer.";

function problemWith(address: string, serverUrl: string): string | false {
  if (!webUrl.safeParse(address).success || /[?#]/.test(address))
    return "The address must start with https:// or http://, and hold no ? or #.";
  const { hostname } = new URL(address);
  const isOutOfReach = LOOPBACK.test(hostname) || (isCloud(serverUrl) && PRIVATE.test(hostname));
  return isOutOfReach && `GitHub cannot reach ${hostname}, and refuses it as a webhook's address.`;
}

/** Asks what the manifest needs, and then offers to send it. */
export function registrationPage(
  settings: AppSettings,
  request: IncomingMessage,
  query: URLSearchParams,
  state: string,
): { markup: string; webhookProxyUrl?: string } {
  const { serverUrl } = settings.endpoints;
  const organisation = query.get("organisation")?.trim() ?? "";
  const preset = settings.webhookProxyUrl ?? settings.publicUrl;
  const isAsked = !preset || Boolean(problemWith(preset, serverUrl));
  const address = (isAsked ? query.get("url")?.trim().replace(/\/+$/, "") : undefined) ?? preset;
  const problem = /^[\w-]*$/.test(organisation)
    ? address !== undefined && problemWith(address, serverUrl)
    : "Give the organisation's name as it stands in its address on GitHub.";
  const pageOf = (content: Html): string =>
    page("Register Bugteam", html`<h1>Register Bugteam</h1>${content}`, { style: STYLE, hasForms: true });
  if (problem || !address || !query.has("organisation")) {
    const markup = pageOf(html`${problem && html`<p class="caveat">${problem}</p>`}
<form class="card" method="get">
<label>Organisation (leave it empty for your own account) <input name="organisation" value="${organisation}"></label>
${isAsked && html`<label>The address at which GitHub reaches this server <input name="url" type="url" required value="${address ?? ""}"></label><p>${FROM_A_LAPTOP}</p>`}
<button>Continue</button>
</form>`);
    return { markup };
  }
  const isRelay = address === settings.webhookProxyUrl || new URL(address).hostname === "smee.io";
  const webhookUrl = isRelay ? address : address + settings.webhookPath;
  const manifest = {
    ...z.looseObject({}).parse(parse(readFileSync(assetPath("app.yml"), "utf8"))),
    url: isRelay ? serverUrl : address,
    hook_attributes: { url: webhookUrl },
    redirect_url: browserAddress(request, address) + RETURN_PATH,
  };
  const owner = organisation && `/organizations/${organisation}`;
  const markup = pageOf(html`
<form class="card" method="post" action="${serverUrl}${owner}/settings/apps/new?state=${state}">
<p>GitHub creates an App for ${organisation || "your account"}, with webhooks to <code>${webhookUrl}</code>. You choose its name there.</p>
${isAsked && !isRelay && !settings.poll && html`<p class="caveat">Set BUGTEAM_PUBLIC_URL to ${address} too, so that workflows can reach the App.</p>`}
<input type="hidden" name="manifest" value="${JSON.stringify(manifest)}">
<button>Register on GitHub</button>
</form>`);
  return { markup, webhookProxyUrl: isRelay ? address : undefined };
}

/** The browser returns the way it came, because the public address may not lead here yet. */
function browserAddress({ headers }: IncomingMessage, publicUrl: string): string {
  const host = headers["x-forwarded-host"] ?? headers.host;
  return !host || host === new URL(publicUrl).host ? publicUrl : `http://${headers.host}`;
}
