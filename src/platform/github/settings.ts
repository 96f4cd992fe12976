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
const PUBLIC_API = "https://api.github.com";

/** Each URL that is left out follows from the others, so that an Enterprise token is never sent to github.com. */
export function readEndpoints(env: Environment): Endpoints {
  const [server, api, graphql] = ["GITHUB_SERVER_URL", "GITHUB_API_URL", "GITHUB_GRAPHQL_URL"].map((name) => {
    const value = env[name]?.trim().replace(/\/+$/, "");
    if (!value || (URL.canParse(value) && /^https?:\/\//.test(value))) return value || undefined;
    throw new BugteamError(`${name} is not an http or https URL.`, "Correct it, or unset it for github.com.");
  });
  const serverUrl = server ?? (api && api !== PUBLIC_API ? new URL(api).origin : PUBLIC_SERVER);
  const apiUrl = api ?? (serverUrl === PUBLIC_SERVER ? PUBLIC_API : `${serverUrl}/api/v3`);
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
