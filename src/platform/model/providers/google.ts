import { createGoogleGenerativeAI } from "@ai-sdk/google";
import type { CallSettings, DialectLoader, Wire } from "./dialect.ts";

const BUDGETS = { none: 0, low: 2000, medium: 8000, high: 24_000 };

function thinkingConfig(id: string, { effort, outputTokens, refused }: CallSettings) {
  if (refused.has("reasoning") || /gemini-(?:1|2\.0)|gemma/.test(id)) return undefined;
  if (id.includes("gemini-2.5")) return { thinkingBudget: Math.min(BUDGETS[effort], Math.floor(outputTokens / 2)) };
  // Gemini 3 cannot stop thinking, and its first Pro model knows only two levels.
  if (effort === "none") return { thinkingLevel: "low" };
  return { thinkingLevel: effort === "medium" && id.includes("gemini-3-pro") ? "high" : effort };
}

/** Gemini caches a shared prefix without being asked. `name` tells the SDK which of the two services it speaks to. */
export function geminiWire(
  id: string,
  service: { baseURL: string; name?: string; fetch: typeof fetch },
  call: CallSettings,
): Wire {
  return {
    model: createGoogleGenerativeAI({ ...service, apiKey: "" }).chat(id),
    providerOptions: { google: { thinkingConfig: thinkingConfig(id, call) } },
  };
}

export const dialect: DialectLoader =
  ({ id }, { baseUrl }) =>
  (call) =>
    geminiWire(id, { baseURL: baseUrl, fetch: call.fetch(call.key ? { "x-goog-api-key": call.key } : {}) }, call);
