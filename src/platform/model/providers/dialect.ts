import type { AssistantModelMessage, LanguageModel, SystemModelMessage } from "ai";
import type { Fetch } from "../../network/fetch.ts";
import type { Effort } from "../agent.ts";
import type { Endpoint } from "../endpoint.ts";
import type { ModelName } from "../model-name.ts";

export type ProviderOptions = NonNullable<SystemModelMessage["providerOptions"]>;

/** What a request holds unless the server has refused it. A name alone does not tell what a model can do. */
export type Feature = "reasoning" | "cache_markers" | "max_tokens" | "earlier_reasoning";

export interface CallSettings {
  effort: Effort;
  /** Reasoning included. */
  outputTokens: number;
  /** The digest of the prompt's shared start. */
  prefix: string;
  refused: ReadonlySet<Feature>;
  key: string | undefined;
  /** Replaces the SDK's login headers with `login`, if that is given, and adds the operator's headers. */
  fetch(login?: Record<string, string>): typeof fetch;
}

/** One call, in a provider's terms. */
export interface Wire {
  model: LanguageModel;
  providerOptions?: ProviderOptions;
  maxOutputTokens?: number;
  /** Marks the end of a cached prefix: the rules and the context, and the latest turns. */
  cacheMarkers?: { prefix: ProviderOptions; turn?: ProviderOptions };
  hasStrictTools?: boolean;
  /** A complete answer carries no stop reason. */
  endsWithoutReason?: boolean;
  /** The model's turn as it must go back, where the SDK would lose a part of it. */
  echo?(said: AssistantModelMessage): AssistantModelMessage;
}

export type Dialect = (call: CallSettings) => Wire | Promise<Wire>;

/** The key and the address are always given to the SDK, so that it never falls back on the process's environment. */
export type DialectLoader = (model: ModelName, endpoint: Endpoint, fetch: Fetch) => Dialect;

export const bearer = (key: string | undefined): Record<string, string> =>
  key ? { authorization: `Bearer ${key}` } : {};
