import { createOpenAICompatible } from "@ai-sdk/openai-compatible";
import type { AssistantModelMessage } from "ai";
import { isRecord } from "../../../util/json.ts";
import { bearer, type DialectLoader, type Feature } from "./dialect.ts";
import { ReasoningCollector } from "./reasoning-fields.ts";

const MARKER = { openaiCompatible: { cache_control: { type: "ephemeral" } } };

/** Gateways to Claude take a cache marker on a part of a message, and the SDK leaves some on the message itself. */
function withMarkerOnPart(message: unknown): unknown {
  if (!isRecord(message) || !message.cache_control || typeof message.content !== "string") return message;
  const { cache_control, content, ...rest } = message;
  return { ...rest, content: [{ type: "text", text: content, cache_control }] };
}

function adapted({ max_tokens, messages, ...body }: Record<string, unknown>, refused: ReadonlySet<Feature>) {
  const limit = refused.has("max_tokens") ? { max_completion_tokens: max_tokens } : { max_tokens };
  const plain = (message: unknown): unknown => {
    if (!isRecord(message) || !refused.has("earlier_reasoning")) return message;
    return { ...message, reasoning: undefined, reasoning_content: undefined };
  };
  return { ...body, ...limit, messages: [messages].flat().map(withMarkerOnPart).map(plain) };
}

/** The SDK stores Gemini's thought signature under this provider's name, and looks for it under Google's. */
function withSignatures({ content }: AssistantModelMessage): AssistantModelMessage["content"] {
  if (typeof content === "string") return content;
  return content
    .filter(({ type }) => type !== "reasoning")
    .map((part) =>
      part.type === "tool-call" && part.providerOptions?.compatible
        ? { ...part, providerOptions: { google: part.providerOptions.compatible } }
        : part,
    );
}

/** Any server that speaks OpenAI's chat completions. */
export const dialect: DialectLoader =
  ({ id }, { baseUrl }) =>
  ({ key, effort, refused, fetch }) => {
    const reasoning = new ReasoningCollector();
    const provider = createOpenAICompatible({
      name: "compatible",
      baseURL: baseUrl,
      fetch: fetch(bearer(key)),
      includeUsage: true,
      transformRequestBody: (body) => adapted(body, refused),
      metadataExtractor: {
        extractMetadata: async () => undefined,
        createStreamExtractor: () => ({
          processChunk: (chunk) => reasoning.add(chunk),
          buildMetadata: () => undefined,
        }),
      },
    });
    return {
      model: provider.chatModel(id),
      providerOptions: { compatible: { reasoningEffort: refused.has("reasoning") ? undefined : effort } },
      cacheMarkers: /claude|anthropic/i.test(id) ? { prefix: MARKER, turn: MARKER } : undefined,
      echo: (said) => ({
        ...said,
        content: withSignatures(said),
        providerOptions: { openaiCompatible: reasoning.fields },
      }),
    };
  };
