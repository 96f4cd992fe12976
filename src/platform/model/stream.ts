import {
  type FinishReason,
  jsonSchema,
  type LanguageModel,
  type LanguageModelUsage,
  streamText,
  type ToolSet,
} from "ai";
import { isRecord } from "../../util/json.ts";
import type { ModelRequest, Said } from "./conversation.ts";
import type { Provider } from "./model-name.ts";
import { callOptions } from "./providers.ts";
import { likelyTokens, NO_TOKENS, type Tokens } from "./tokens.ts";
import type { ToolCall } from "./tool-calls.ts";

// The SDK has no other switch, and its warnings would land in the middle of a report on standard output.
globalThis.AI_SDK_LOG_WARNINGS = false;

export interface Reply {
  ok: true;
  stop: FinishReason;
  calls: ToolCall[];
  /** The turn to send back with the next step, signed reasoning included. */
  said: Said;
}

export interface StreamOptions {
  model: LanguageModel;
  provider: Provider;
  outputTokens: number;
  signal: AbortSignal;
  onFirstToken(): void;
}

export type Streamed = (Reply | { ok: false; error: unknown }) & { used: Tokens };

export function promptText({ tools, system, messages }: ModelRequest): string {
  return JSON.stringify([tools, system, messages]);
}

/** One request and its response. Never throws, and always says what was used. */
export async function streamReply(request: ModelRequest, options: StreamOptions): Promise<Streamed> {
  const calls: ToolCall[] = [];
  let output: string | undefined;
  let usage: LanguageModelUsage | undefined;
  let stop: FinishReason | undefined;
  try {
    const result = start(request, options);
    for await (const part of result.fullStream) {
      if (part.type === "error") throw part.error;
      if (output === undefined && /^(text|reasoning|tool)-/.test(part.type)) {
        output = "";
        options.onFirstToken();
      }
      if (part.type === "text-delta" || part.type === "reasoning-delta") output += part.text;
      if (part.type === "tool-input-delta") output += part.delta;
      if (part.type === "tool-call") calls.push({ id: part.toolCallId, name: part.toolName, input: part.input });
      if (part.type === "finish-step") {
        usage = part.usage;
        // Without a stop reason from the server, the stream broke off.
        if (part.rawFinishReason !== undefined) stop = part.finishReason;
      }
    }
    options.signal.throwIfAborted();
    if (stop === undefined || stop === "error") throw new Error("the response ended before it was complete");
    const { messages } = await result.response;
    const content = messages.find((message) => message.role === "assistant")?.content;
    const said = Array.isArray(content) ? resendable(content) : [];
    return { ok: true, stop, calls, said, used: tokensUsed(request, output, usage) };
  } catch (error) {
    // A request that was turned away is free. One that we gave up on is billed all the same.
    const billed = output !== undefined || options.signal.aborted;
    return { ok: false, error, used: billed ? tokensUsed(request, output, usage) : NO_TOKENS };
  }
}

function start(request: ModelRequest, { model, provider, outputTokens, signal }: StreamOptions) {
  // With no `execute` and no validation, the SDK hands every call over as the model made it.
  const tools: ToolSet = {};
  for (const { name, description, schema } of request.tools) {
    const inputSchema = jsonSchema(schema as Parameters<typeof jsonSchema>[0]);
    tools[name] = { description, inputSchema, ...(provider === "openai" && { strict: true }) };
  }
  return streamText({
    model,
    tools,
    toolChoice: request.forcedTool ? { type: "tool", toolName: request.forcedTool } : "auto",
    system: request.system,
    messages: request.messages,
    maxOutputTokens: outputTokens,
    maxRetries: 0,
    providerOptions: callOptions(provider, request.prefix.digest),
    abortSignal: signal,
    // Errors are read from the stream; the default handler prints them.
    onError: () => {},
  });
}

/** The services refuse a history that holds blank text, or arguments that are not an object. */
function resendable(said: Said): Said {
  return said
    .filter((part) => part.type !== "text" || part.text.trim())
    .map((part) => (part.type === "tool-call" && !isRecord(part.input) ? { ...part, input: {} } : part));
}

/** Estimates whatever the server did not count, so that the budget still runs down. */
function tokensUsed(request: ModelRequest, output: string | undefined, usage: LanguageModelUsage | undefined): Tokens {
  const cacheRead = usage?.inputTokenDetails.cacheReadTokens ?? 0;
  const cacheWrite = usage?.inputTokenDetails.cacheWriteTokens ?? 0;
  return {
    input: Math.max(usage?.inputTokens || likelyTokens(promptText(request)), cacheRead + cacheWrite),
    cacheRead,
    cacheWrite,
    output: usage?.outputTokens || likelyTokens(output ?? ""),
  };
}
