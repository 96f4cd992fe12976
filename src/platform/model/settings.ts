import type { Environment } from "../../util/environment.ts";
import { BugteamError } from "../../util/errors.ts";
import { type ModelName, type Provider, parseModelName } from "./model-name.ts";

export interface ModelSettings extends ModelName {
  baseUrl: string;
  key: string | undefined;
  /** Where the key came from, so that a remedy names the right variable. */
  keyVariable: string;
  /** Every model key in the environment, used or not, for masking. */
  secrets: string[];
}

const KEY = "BUGTEAM_MODEL_KEY";

// A compatible server has no usual variable: OpenAI's key must not go to a third party.
const HOSTED: Partial<Record<Provider, { keyVariable: string; baseUrl: string }>> = {
  anthropic: { keyVariable: "ANTHROPIC_API_KEY", baseUrl: "https://api.anthropic.com/v1" },
  openai: { keyVariable: "OPENAI_API_KEY", baseUrl: "https://api.openai.com/v1" },
};

/** Undefined when no model is named: a key alone never sends code anywhere. */
export function readModelSettings(env: Environment): ModelSettings | undefined {
  const read = (variable: string) => env[variable]?.trim() || undefined;
  const name = read("BUGTEAM_MODEL");
  if (!name) return undefined;
  const model = parseModelName(name, "BUGTEAM_MODEL");
  const hosted = HOSTED[model.provider];
  const baseUrl = checkUrl(read("BUGTEAM_MODEL_URL") ?? hosted?.baseUrl, name);

  const keyVariable = hosted && !read(KEY) ? hosted.keyVariable : KEY;
  const key = read(keyVariable);
  if (hosted && !key) throw new BugteamError(`${name} needs a key.`, `Set ${KEY} or ${hosted.keyVariable}.`);
  if (key && /[^\x20-\x7e]/.test(key)) {
    throw new BugteamError(`${keyVariable} holds a line break or a non-ASCII character.`, "Copy the key again.");
  }

  const variables = [KEY, ...Object.values(HOSTED).map((service) => service.keyVariable)];
  const secrets = [...new Set(variables.flatMap((variable) => read(variable) ?? []))];
  return { ...model, baseUrl, key, keyVariable, secrets };
}

/** The value is never repeated in an error, as it may hold a password. */
function checkUrl(value: string | undefined, model: string): string {
  const remedy = "Set BUGTEAM_MODEL_URL to the server's base URL, such as http://localhost:11434/v1.";
  if (!value) throw new BugteamError(`${model} needs the address of its server.`, remedy);
  const url = URL.canParse(value) ? new URL(value) : undefined;
  if (!url || !["http:", "https:"].includes(url.protocol)) {
    throw new BugteamError("BUGTEAM_MODEL_URL is not an http or https URL.", remedy);
  }
  if (url.username || url.password || url.search || url.hash) {
    throw new BugteamError(
      "BUGTEAM_MODEL_URL may not hold a user name, a password, a query or a fragment.",
      `Give the base URL alone, and the key in ${KEY}.`,
    );
  }
  return url.origin + url.pathname.replace(/\/+$/, "");
}
