import { cached } from "../../util/collections.ts";
import type { Environment } from "../../util/environment.ts";
import { BugteamError } from "../../util/errors.ts";
import { MODEL_SLOTS, type ModelSlot } from "./agent.ts";
import { type Endpoint, readEndpoint, readerOf } from "./endpoint.ts";
import { type ModelName, PROVIDERS, type Provider, parseModelName } from "./model-name.ts";
import { SERVICES } from "./services.ts";

/** The main model, with its endpoint. */
export interface ModelSettings extends ModelName, Endpoint {
  /** The operator's models for roles and tiers. */
  choices: Partial<Record<ModelSlot, ModelName>>;
  /** Throws if the operator has not opened that provider. `source` is where the name was written. */
  endpointFor(model: ModelName, source: string): Endpoint;
  /** Every model key in the environment, used or not, for masking. */
  secrets: string[];
}

const OWN_SECRET = /^BUGTEAM_[A-Z]+_(?:KEY|HEADERS)$/;
const OTHER_SECRETS = [
  ...Object.values(SERVICES).flatMap(({ keyVariables }) => keyVariables),
  ...["AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"],
];
const SECRET_HEADER = /[\w-]*(?:auth|key|token|secret|cookie)[\w-]*"? *: *"?(?:(?:Bearer|Basic) )?([^\s"\\]+)/gi;

export function modelSecrets(env: Environment): string[] {
  const variables = [...Object.keys(env).filter((name) => OWN_SECRET.test(name)), ...OTHER_SECRETS];
  const values = variables.flatMap((name) => {
    const value = env[name]?.trim() ?? "";
    return name.endsWith("_HEADERS") ? [...value.matchAll(SECRET_HEADER)].map(([, secret]) => secret ?? "") : value;
  });
  return [...new Set(values.filter(Boolean))];
}

/** Undefined when no model is named: a key alone never sends code anywhere. */
export function readModelSettings(env: Environment): ModelSettings | undefined {
  const read = readerOf(env);
  const name = read("BUGTEAM_MODEL");
  if (!name) return undefined;
  const main = parseModelName(name, "BUGTEAM_MODEL");
  const choices: ModelSettings["choices"] = {};
  for (const slot of MODEL_SLOTS) {
    const variable = `BUGTEAM_${slot.toUpperCase()}_MODEL`;
    if (read(variable)) choices[slot] = parseModelName(read(variable) ?? "", variable);
  }

  const endpoints = new Map<Provider, Endpoint>();
  const open = (model: ModelName): Endpoint =>
    cached(endpoints, model.provider, () => readEndpoint(env, model, model.provider === main.provider));
  for (const model of [main, ...Object.values(choices)]) open(model);
  const allowed = allowedProviders(env);
  const endpointFor = (model: ModelName, source: string): Endpoint => {
    if (endpoints.has(model.provider) || allowed.includes(model.provider)) return open(model);
    const { keyVariables, isKeyOptional } = SERVICES[model.provider];
    const needsListing = isKeyOptional || read("BUGTEAM_MODEL_PROVIDERS");
    throw new BugteamError(
      `${source} names ${model.name}, but that provider is not set up here, and a repository cannot do so.`,
      `${needsListing ? `Add ${model.provider} to BUGTEAM_MODEL_PROVIDERS` : `Set ${keyVariables[0]}`}, or name a model that begins with ${main.provider}/.`,
    );
  };
  return { ...main, ...open(main), choices, endpointFor, secrets: modelSecrets(env) };
}

/** The providers that a repository may name. A machine's cloud login is there for other purposes, and opens none. */
function allowedProviders(env: Environment): Provider[] {
  const read = readerOf(env);
  const listed = read("BUGTEAM_MODEL_PROVIDERS")
    ?.toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean);
  const unknown = listed?.find((name) => !PROVIDERS.some((provider) => provider === name));
  if (unknown)
    throw new BugteamError(`BUGTEAM_MODEL_PROVIDERS has "${unknown}".`, `Choose from: ${PROVIDERS.join(", ")}.`);
  return PROVIDERS.filter((provider) => {
    const own = ["KEY", "KEY_COMMAND", "URL"].map((suffix) => `BUGTEAM_${provider.toUpperCase()}_${suffix}`);
    return listed ? listed.includes(provider) : read(...own, ...SERVICES[provider].keyVariables);
  });
}
