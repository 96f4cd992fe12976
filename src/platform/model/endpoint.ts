import type { Environment } from "../../util/environment.ts";
import { BugteamError } from "../../util/errors.ts";
import { isRecord, parseJson } from "../../util/json.ts";
import type { ModelName } from "./model-name.ts";
import { type Read, SERVICES } from "./services.ts";

/** Where one provider is, and how to log in. All of it comes from the operator's environment. */
export interface Endpoint {
  /** Empty for a command. */
  baseUrl: string;
  /** It is not the provider's own address, so it may be a slow local server. */
  isCustom: boolean;
  key: string | undefined;
  /** Prints a key that lasts a short while. */
  keyCommand: string | undefined;
  /** Where the key came from, and where the address would, so that a remedy names the right variable. */
  keyVariable: string;
  urlVariable: string;
  headers: Record<string, string>;
  env: Environment;
}

export class MissingKey extends BugteamError {}

export function readerOf(env: Environment): Read {
  return (...variables) => variables.map((variable) => env[variable]?.trim()).find(Boolean);
}

/** The `BUGTEAM_MODEL_…` variables belong to the main provider alone, so that its key reaches no other. */
export function readEndpoint(env: Environment, { name, provider }: ModelName, isMain: boolean): Endpoint {
  const read = readerOf(env);
  const service = SERVICES[provider];
  const own = (suffix: string): string[] =>
    [...(isMain ? ["MODEL"] : []), provider.toUpperCase()].map((scope) => `BUGTEAM_${scope}_${suffix}`);
  const chosen = (variables: string[]): string => variables.find((one) => read(one)) ?? variables[0] ?? "";

  const keyCommand = read(...own("KEY_COMMAND"));
  const keyVariable = chosen(keyCommand ? own("KEY_COMMAND") : [...own("KEY"), ...service.keyVariables]);
  const key = keyCommand ? undefined : read(keyVariable);
  const headers = parseHeaders(read(...own("HEADERS")), chosen(own("HEADERS")));
  const beside = !isMain && service.keyVariables.includes(keyVariable) && service.urlVariable;
  const urlVariable = chosen([...own("URL"), ...(beside ? [beside] : [])]);
  const written = read(urlVariable)?.replace(/\/*(\/v1\/*)?$/, urlVariable === "ANTHROPIC_BASE_URL" ? "/v1" : "$&");
  const baseUrl =
    provider === "command" ? "" : checkUrl(written ?? service.baseUrl(read), { name, provider }, urlVariable);

  const hasLogin = key || keyCommand || Object.keys(headers).some((header) => /authorization|key/.test(header));
  if (!hasLogin && !service.isKeyOptional)
    throw new MissingKey(`${name} needs a key.`, `Set ${own("KEY")[0]} or ${service.keyVariables[0]}.`);
  if (key && /[^\x20-\x7e]/.test(key))
    throw new BugteamError(`${keyVariable} holds a line break or a non-ASCII character.`, "Copy the key again.");
  if (provider === "command" && !read("BUGTEAM_MODEL_COMMAND"))
    throw new BugteamError(
      `${name} needs a command.`,
      "Set BUGTEAM_MODEL_COMMAND to one that reads a prompt and prints the answer.",
    );
  return { baseUrl, isCustom: written !== undefined, key, keyCommand, keyVariable, urlVariable, headers, env };
}

/** `Name: value`, one to a line, or an object of JSON. No value is repeated in an error. */
export function parseHeaders(written: string | undefined, variable: string): Record<string, string> {
  const json = parseJson(written ?? "");
  const lines = isRecord(json)
    ? Object.entries(json).map((entry) => entry.join(": "))
    : (written?.split(/\r?\n|\\n/) ?? []);
  const entries = lines
    .filter((line) => line.trim())
    .map((line) => {
      const [, name, value] = /^([\w-]+) *: *([\x20-\x7e]+)$/.exec(line.trim()) ?? [];
      if (name && value) return [name.toLowerCase(), value];
      throw new BugteamError(
        `${variable} has a line that is no header.`,
        "Write each as `Name: value`, one to a line.",
      );
    });
  return Object.fromEntries(entries);
}

/** The value is never repeated in an error, as it may hold a password. */
function checkUrl(value: string | undefined, model: Omit<ModelName, "id">, variable: string): string {
  const remedy =
    SERVICES[model.provider].addressRemedy ??
    `Set ${variable} to the server's base URL, such as http://localhost:11434/v1.`;
  if (!value) throw new BugteamError(`${model.name} needs the address of its server.`, remedy);
  const url = URL.canParse(value) ? new URL(value) : undefined;
  if (!url || !["http:", "https:"].includes(url.protocol))
    throw new BugteamError(`The address of ${model.name} is not an http or https URL.`, remedy);
  if (url.username || url.password || url.search || url.hash) {
    throw new BugteamError(
      `${variable} may not hold a user name, a password, a query or a fragment.`,
      `Give the base URL alone, and the key in ${variable.replace(/URL$/, "KEY")}.`,
    );
  }
  return url.origin + url.pathname.replace(/\/+$/, "");
}
