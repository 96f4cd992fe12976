import type { LanguageModel, SystemModelMessage } from "ai";
import type { ModelName, Provider } from "./model-name.ts";
import type { ModelSettings } from "./settings.ts";

export type ProviderOptions = NonNullable<SystemModelMessage["providerOptions"]>;

// Following a redirect would hand the code, and a key in a custom header, to a host that nobody named.
const fetchInPlace: typeof fetch = (input, init) => fetch(input, { ...init, redirect: "manual" });

/** The key and the URL are always given, so that the SDK never falls back on the process's environment. */
export async function loadModel(model: ModelName, settings: ModelSettings): Promise<LanguageModel> {
  const connection = { baseURL: settings.baseUrl, apiKey: settings.key ?? "", fetch: fetchInPlace };
  switch (model.provider) {
    case "anthropic": {
      const { createAnthropic } = await import("@ai-sdk/anthropic");
      return createAnthropic(connection).messages(model.id);
    }
    case "openai": {
      const { createOpenAI } = await import("@ai-sdk/openai");
      return createOpenAI(connection).chat(model.id);
    }
    case "compatible": {
      const { createOpenAICompatible } = await import("@ai-sdk/openai-compatible");
      return createOpenAICompatible({ ...connection, name: "compatible", includeUsage: true }).chatModel(model.id);
    }
  }
}

export function callOptions(provider: Provider, prefix: string): ProviderOptions {
  switch (provider) {
    case "anthropic":
      // Eager tool streaming skips the service's own check that the arguments are JSON.
      return { anthropic: { toolStreaming: false } };
    case "openai":
      return { openai: { promptCacheKey: `bugteam-${prefix}` } };
    case "compatible":
      return {};
  }
}
