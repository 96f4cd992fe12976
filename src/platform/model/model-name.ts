import { BugteamError } from "../../util/errors.ts";

export const PROVIDERS = [
  "anthropic",
  "openai",
  "google",
  "azure",
  "bedrock",
  "vertex",
  "compatible",
  "command",
] as const;
export type Provider = (typeof PROVIDERS)[number];

export interface ModelName {
  /** As the user wrote it: `provider/id`. */
  name: string;
  provider: Provider;
  /** What the server calls it. May hold slashes and colons. */
  id: string;
}

/** `source` is the variable or configuration key that the name came from. */
export function parseModelName(name: string, source: string): ModelName {
  const [, prefix, id] = /^([^/]+)\/([^\s/]\S*)$/.exec(name) ?? [];
  const provider = PROVIDERS.find((known) => known === prefix);
  if (provider && id) return { name, provider, id };
  // A key pasted into the wrong variable must not reach a log.
  const shown = /sk-|AIza|\w{24}/.test(name) ? "" : ` ${JSON.stringify(name)}`;
  throw new BugteamError(
    `${source}${shown} is not a model name.`,
    `Write it as PROVIDER/ID, such as anthropic/claude-sonnet-4-6. The providers are ${PROVIDERS.join(", ")}.`,
  );
}
