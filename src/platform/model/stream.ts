import {
  type AssistantModelMessage,
  type FinishReason,
  jsonSchema,
  type LanguageModelUsage,
  streamText,
  type ToolSet,
} from "ai";
import { z } from "zod";
import { isRecord } from "../../util/json.ts";
import type { Fetch } from "../network/fetch.ts";
import type { Backend, SendOptions, Sent } from "./backend.ts";
import type { ModelConversation } from "./conversation.ts";
import type { Endpoint } from "./endpoint.ts";
import type { Login } from "./login.ts";
import type { Dialect, Wire } from "./providers/dialect.ts";
import { likelyTokens, NO_TOKENS, type Tokens } from "./tokens.ts";
import type { ToolCall } from "./tool-calls.ts";

// The SDK has no other switch, and its warnings would land in the middle of a report on standard output.
globalThis.AI_SDK_LOG_WARNINGS = false;

/** Stop reasons that the SDK passes on as "other". */
const ODD_STOPS: [RegExp, FinishReason][] = [
  [/context_window|model_length/, "length"],
  [/error|abort|cancel|insufficient|malformed/i, "error"],
];
const LOGIN_HEADERS = ["authorization", "x-api-key", "x-goog-api-key"];

/** A model behind HTTP. */
export function httpBackend(dialect: Dialect, endpoint: Endpoint, login: Login, fetch: Fetch): Backend {
  return async (conversation, options) => {
    const fetchWith =
      (loginHeaders?: Record<string, string>): typeof globalThis.fetch =>
      async (url, init) => {
        const headers = new Headers(init?.headers);
        for (const name of loginHeaders ? LOGIN_HEADERS : []) headers.delete(name);
        for (const [name, value] of Object.entries({ ...loginHeaders, ...endpoint.headers })) headers.set(name, value);
        // Following a redirect would hand the code, and a key in a custom header, to a host that nobody named.
        return watched(await fetch(String(url), { ...init, headers, redirect: "manual" }), options.onActivity);
      };
    try {
      const wire = await dialect({
        ...options,
        prefix: conversation.prefix.digest,
        key: await login.key(),
        fetch: fetchWith,
      });
      return await streamReply(conversation, wire, options);
    } catch (error) {
      return { ok: false, error, used: NO_TOKENS };
    }
  };
}

/** A model that thinks may send nothing but pings, which the SDK does not pass on. */
function watched(response: Response, onActivity: () => void): Response {
  if (!response.ok || !response.body) return response;
  const reader = response.body.getReader();
  const body = new ReadableStream({
    async pull(controller) {
      const { done, value } = await reader.read();
      if (done) return controller.close();
      onActivity();
      controller.enqueue(value);
    },
    cancel: (reason) => reader.cancel(reason),
  });
  return new Response(body, { status: response.status, headers: [...response.headers] });
}

async function streamReply(conversation: ModelConversation, wire: Wire, options: SendOptions): Promise<Sent> {
  const calls: ToolCall[] = [];
  let [text, output]: [string, string | undefined] = ["", undefined];
  let usage: LanguageModelUsage | undefined;
  let stop: FinishReason | undefined;
  try {
    const result = start(conversation, wire, options);
    for await (const part of result.fullStream) {
      if (part.type === "error") throw part.error;
      if (/^(text|reasoning|tool)-/.test(part.type)) {
        output ??= "";
        options.onToken();
      }
      if (part.type === "text-delta") text += part.text;
      if (part.type === "text-delta" || part.type === "reasoning-delta") output += part.text;
      if (part.type === "tool-input-delta") output += part.delta;
      if (part.type === "tool-call")
        calls.push({ id: part.toolCallId, name: validName(part.toolName), input: part.input });
      if (part.type === "finish-step") {
        usage = part.usage;
        // Without a stop reason from the server, the stream broke off.
        const hasEnded =
          part.rawFinishReason !== undefined || (wire.endsWithoutReason && part.finishReason !== "other");
        if (hasEnded)
          stop = ODD_STOPS.find(([sign]) => sign.test(part.rawFinishReason ?? ""))?.[1] ?? part.finishReason;
      }
    }
    options.signal.throwIfAborted();
    if (stop === undefined || stop === "error") throw new Error("the response ended before it was complete");
    const turn = resendable((await result.response).messages.find((message) => message.role === "assistant"));
    const said = wire.echo?.(turn) ?? turn;
    return {
      ok: true,
      stop,
      calls,
      text,
      said,
      promptTokens: usage?.inputTokens || undefined,
      used: tokensUsed(conversation, output, usage),
    };
  } catch (error) {
    // A request that was turned away is free. One that we gave up on is billed all the same.
    const billed = output !== undefined || options.signal.aborted;
    return { ok: false, error, used: billed ? tokensUsed(conversation, output, usage) : NO_TOKENS };
  }
}

function start(conversation: ModelConversation, wire: Wire, { outputTokens, refused, signal }: SendOptions) {
  // With no `execute` and no validation, the SDK hands every call over as the model made it.
  const tools: ToolSet = {};
  for (const { name, description, schema } of conversation.tools) {
    const inputSchema = jsonSchema(schema as Parameters<typeof jsonSchema>[0]);
    tools[name] = { description, inputSchema, ...(wire.hasStrictTools && { strict: true }) };
  }
  return streamText({
    model: wire.model,
    // Forcing a tool, or changing the tools, is refused by models that think.
    tools,
    toolChoice: "auto",
    ...conversation.messages(refused.has("cache_markers") ? undefined : wire.cacheMarkers),
    maxOutputTokens: wire.maxOutputTokens ?? outputTokens,
    maxRetries: 0,
    providerOptions: wire.providerOptions,
    abortSignal: signal,
    // Errors are read from the stream; the default handler prints them.
    onError: () => {},
  });
}

const validName = (name: string): string => name.replace(/[^\w-]/g, "_").slice(0, 64) || "_";

/** The services refuse a history that holds blank text, an odd name, or arguments that are not an object. */
function resendable(said: AssistantModelMessage | undefined): AssistantModelMessage {
  const content = (Array.isArray(said?.content) ? said.content : [])
    .filter((part) => part.type !== "text" || part.text.trim())
    .map((part) =>
      part.type === "tool-call"
        ? { ...part, toolName: validName(part.toolName), input: isRecord(part.input) ? part.input : {} }
        : part,
    );
  // Reasoning with nothing after it is refused too.
  return { role: "assistant", content: content.every(({ type }) => type === "reasoning") ? [] : content };
}

/** Gateways to Claude report what they wrote to the cache in fields that the SDK does not read. */
const gatewayUsage = z.object({
  cache_creation_input_tokens: z.number().nullish(),
  prompt_tokens_details: z.object({ cache_write_tokens: z.number().nullish() }).nullish(),
});

/** Estimates whatever the server did not count, so that the budget still runs down. */
function tokensUsed(
  conversation: ModelConversation,
  output: string | undefined,
  usage: LanguageModelUsage | undefined,
): Tokens {
  const raw = gatewayUsage.safeParse(usage?.raw).data;
  const cacheRead = usage?.inputTokenDetails.cacheReadTokens ?? 0;
  const cacheWrite =
    usage?.inputTokenDetails.cacheWriteTokens ??
    raw?.prompt_tokens_details?.cache_write_tokens ??
    raw?.cache_creation_input_tokens ??
    0;
  return {
    input: Math.max(usage?.inputTokens || likelyTokens(conversation.text()), cacheRead + cacheWrite),
    cacheRead,
    cacheWrite,
    output: usage?.outputTokens || likelyTokens(output ?? ""),
  };
}
