import { createAnthropic } from "@ai-sdk/anthropic";
import { claudeThinking } from "./claude-thinking.ts";
import type { CallSettings, DialectLoader, Wire } from "./dialect.ts";

const MARKER = { anthropic: { cacheControl: { type: "ephemeral" } } };

export function claudeWire(id: string, baseURL: string, call: CallSettings, send: typeof fetch): Wire {
  const { thinking, maxOutputTokens } = claudeThinking(id, call);
  const asked =
    thinking?.type === "adaptive" ? { thinking: { type: "adaptive" }, effort: thinking.effort } : { thinking };
  return {
    model: createAnthropic({ baseURL, apiKey: "", fetch: send }).messages(id),
    // Eager tool streaming skips the service's own check that the arguments are JSON.
    providerOptions: { anthropic: { toolStreaming: false, ...asked } },
    maxOutputTokens,
    cacheMarkers: { prefix: MARKER, turn: MARKER },
  };
}

export const dialect: DialectLoader =
  ({ id }, { baseUrl }) =>
  (call) =>
    claudeWire(id, baseUrl, call, call.fetch(call.key ? { "x-api-key": call.key } : {}));
