import type { Environment } from "../../util/environment.ts";
import { BugteamError } from "../../util/errors.ts";
import type { Credentials } from "../git/remote.ts";
import { type Fetch, fetchIn } from "../network/fetch.ts";
import { type RepoRef, repoName } from "./pull-ref.ts";

export interface Endpoints {
  serverUrl: string;
  apiUrl: string;
  graphqlUrl: string;
  /** The way to reach them. */
  fetch: Fetch;
}

const PUBLIC_SERVER = "https://github.com";

/** GitHub's own service, with or without data residency. Anything else is an Enterprise Server. */
export function isCloud(serverUrl: string): boolean {
  return /^(?:github|[\w-]+\.ghe)\.com$/.test(new URL(serverUrl).hostname);
}

function serverOf(apiUrl: string): string {
  const { origin } = new URL(apiUrl);
  const shorter = origin.replace("://api.", "://");
  return isCloud(shorter) ? shorter : origin;
}

/** Probot's way to name a server. */
function enterpriseServer({ GHE_HOST = "", GHE_PROTOCOL = "" }: Environment): string | undefined {
  if (!GHE_HOST.trim()) return undefined;
  const url = `${GHE_PROTOCOL.trim() || "https"}://${GHE_HOST.trim()}`;
  if (/^https?:\/\/[^/]+\/?$/.test(url) && URL.canParse(url)) return serverOf(url);
  throw new BugteamError("GHE_HOST and GHE_PROTOCOL name no server.", "Give a host alone, such as github.example.com.");
}

/** Each URL that is left out follows from the others, so that an Enterprise token is never sent to github.com. */
export function readEndpoints(env: Environment): Endpoints {
  const [server, api, graphql] = ["GITHUB_SERVER_URL", "GITHUB_API_URL", "GITHUB_GRAPHQL_URL"].map((name) => {
    const value = env[name]?.trim().replace(/\/+$/, "");
    if (!value || (URL.canParse(value) && /^https?:\/\//.test(value))) return value || undefined;
    throw new BugteamError(`${name} is not an http or https URL.`, "Correct it, or unset it for github.com.");
  });
  const serverUrl = server ?? (api ? serverOf(api) : (enterpriseServer(env) ?? PUBLIC_SERVER));
  const apiUrl = api ?? (isCloud(serverUrl) ? serverUrl.replace("://", "://api.") : `${serverUrl}/api/v3`);
  return { serverUrl, apiUrl, graphqlUrl: graphql ?? `${apiUrl.replace(/\/v3$/, "")}/graphql`, fetch: fetchIn(env) };
}

export function tokenIn(env: Environment): string | undefined {
  return env.GITHUB_TOKEN?.trim() || env.GH_TOKEN?.trim() || undefined;
}

export function readCredentials(env: Environment): Credentials {
  const token = tokenIn(env);
  if (!token) {
    throw new BugteamError("A pull request needs a GitHub token.", "Set GITHUB_TOKEN; `gh auth token` prints yours.");
  }
  if (/[^\x21-\x7e]/.test(token))
    throw new BugteamError("GITHUB_TOKEN holds a space or a line break.", "Copy it again.");
  return { token: async () => token, renew: async () => false };
}

export function cloneUrl({ serverUrl }: Endpoints, ref: RepoRef): string {
  return `${serverUrl}/${repoName(ref)}.git`;
}
