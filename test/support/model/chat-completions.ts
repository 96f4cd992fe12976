import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import {
  type Block,
  type CallUsage,
  halves,
  type Prompt,
  type Protocol,
  Rejection,
  signatureOf,
  THOUGHT,
  type Turn,
} from "./types.ts";

const texts = z.union([
  z.string().transform((text) => [{ text }]),
  z.array(z.strictObject({ type: z.literal("text"), text: z.string(), cache_control: z.object({}).optional() })),
]);
const toolCall = z.strictObject({
  id: z.string(),
  type: z.literal("function"),
  function: z.strictObject({ name: z.string(), arguments: z.string() }),
  extra_content: z.object({ google: z.object({ thought_signature: z.string() }) }).optional(),
});
const message = z.discriminatedUnion("role", [
  z.strictObject({ role: z.enum(["system", "developer", "user"]), content: texts }),
  z.strictObject({
    role: z.literal("assistant"),
    content: texts.nullish(),
    tool_calls: z.array(toolCall).min(1).optional(),
    reasoning: z.string().optional(),
    reasoning_content: z.string().optional(),
    reasoning_details: z.array(z.looseObject({})).optional(),
  }),
  z.strictObject({ role: z.literal("tool"), tool_call_id: z.string(), content: texts }),
]);
const tool = z.strictObject({
  name: z.string(),
  description: z.string().optional(),
  parameters: z.looseObject({}),
  strict: z.boolean().optional(),
});
const request = z.strictObject({
  model: z.string(),
  messages: z.array(message).min(1),
  max_tokens: z.int().positive().optional(),
  max_completion_tokens: z.int().positive().optional(),
  stream: z.boolean().default(false),
  stream_options: z.strictObject({ include_usage: z.boolean() }).optional(),
  reasoning_effort: z.enum(["none", "low", "medium", "high"]).optional(),
  tools: z.array(z.strictObject({ type: z.literal("function"), function: tool })).default([]),
  tool_choice: z
    .union([
      z.enum(["auto", "none", "required"]),
      z.strictObject({ type: z.literal("function"), function: z.strictObject({ name: z.string() }) }),
    ])
    .optional(),
});
type Message = z.infer<typeof message>;

const STOPS = { end: "stop", tools: "tool_calls", length: "length", refusal: "content_filter" };
const ERROR_CODES: Record<number, string> = {
  401: "invalid_api_key",
  404: "model_not_found",
  429: "rate_limit_exceeded",
};

const event = (data: unknown) => `data: ${JSON.stringify(data)}\n\n`;

function blocksOf(entry: Message): Block[] {
  const section = entry.role === "system" || entry.role === "developer" ? "system" : "messages";
  const kind = entry.role === "tool" ? "result" : "text";
  const calls = entry.role === "assistant" ? (entry.tool_calls ?? []) : [];
  const parts = [
    ...(entry.content ?? []),
    ...calls.map((call) => ({ text: `${call.function.name} ${call.function.arguments}` })),
  ];
  return parts.map((part) => ({ section, kind, text: part.text, breakpoint: "cache_control" in part }));
}

/** Each family behind a gateway signs or keeps its reasoning in a way of its own. */
function reasoningFor(model: string, firstCall: string) {
  const details = { type: "reasoning.text", format: "anthropic-claude-v1", index: 0 };
  const signature = signatureOf(firstCall);
  if (model.includes("gemini"))
    return { deltas: [], onCall: { extra_content: { google: { thought_signature: signature } } } };
  if (model.includes("deepseek"))
    return {
      deltas: halves(THOUGHT).map((text) => ({ reasoning_content: text })),
      back: { reasoning_content: THOUGHT },
    };
  if (!model.includes("claude")) return { deltas: [] };
  const pieces = halves(THOUGHT).map((text) => ({ reasoning: text, reasoning_details: [{ ...details, text }] }));
  return {
    deltas: [...pieces, { reasoning_details: [{ ...details, signature }] }],
    back: { reasoning_details: [{ ...details, text: THOUGHT, signature }] },
  };
}

function checkReasoning(model: string, messages: Message[]): void {
  for (const entry of messages) {
    const [first] = (entry.role === "assistant" && entry.tool_calls) || [];
    const { back = {}, onCall = {} } = first ? reasoningFor(model, first.id) : {};
    const holds = (holder, wanted) => Object.keys(wanted).every((key) => isDeepStrictEqual(holder[key], wanted[key]));
    if (!holds(entry, back) || !holds(first, onCall))
      throw new Rejection("The reasoning and its signature must be passed back.");
  }
}

function checkTurns(messages: Message[]): void {
  const unanswered = new Rejection("Each of an assistant message's 'tool_calls' must be followed by a 'tool' message.");
  let open = new Set<string>();
  for (const entry of messages) {
    if (entry.role === "tool") {
      if (!open.delete(entry.tool_call_id)) throw new Rejection("A 'tool' message must answer one of 'tool_calls'.");
      continue;
    }
    if (open.size > 0) throw unanswered;
    if (entry.role !== "assistant") continue;
    if (!entry.content && !entry.tool_calls) throw new Rejection("An assistant message needs content or 'tool_calls'.");
    open = new Set(entry.tool_calls?.map((call) => call.id));
  }
  if (open.size > 0) throw unanswered;
}

function checkModel(model: string, parsed: z.infer<typeof request>): void {
  if (/^gpt-(5\.[6-9]|[6-9])/.test(model) && parsed.tools.length > 0)
    throw new Rejection(`Function tools are not supported for ${model} here. Please use /v1/responses instead.`);
  if (/^(gpt-[5-9]|o\d)/.test(model) && parsed.max_tokens)
    throw new Rejection("Use 'max_completion_tokens' with this model, not 'max_tokens'.", 400, "unsupported_parameter");
  if (model.startsWith("llama") && (parsed.reasoning_effort ?? "none") !== "none")
    throw new Rejection(`"${model}" does not support thinking`);
  if (model.includes("deepseek") && typeof parsed.tool_choice === "object")
    throw new Rejection("This tool_choice is not supported.");
}

function usageOf({ input, cacheRead, cacheWrite, output }: CallUsage) {
  const prompt = input + cacheRead + cacheWrite;
  return {
    prompt_tokens: prompt,
    completion_tokens: output,
    total_tokens: prompt + output,
    prompt_tokens_details: { cached_tokens: cacheRead, ...(cacheWrite > 0 && { cache_write_tokens: cacheWrite }) },
  };
}

function deltasOf({ model }: Prompt, turn: Turn): object[] {
  const { deltas, onCall } = reasoningFor(model, turn.calls[0]?.id ?? "");
  return [
    ...deltas,
    ...(turn.text ? halves(turn.text) : []).map((content) => ({ content })),
    ...turn.calls.flatMap(({ id, name, arguments: json }, index) => [
      { tool_calls: [{ index, id, type: "function", function: { name, arguments: "" }, ...(index === 0 && onCall) }] },
      ...halves(json).map((piece) => ({ tool_calls: [{ index, function: { arguments: piece } }] })),
    ]),
  ];
}

const envelope = (object: string, model: string) => ({ id: "chatcmpl-scripted", object, created: 1, model });

export const chatCompletions: Protocol = {
  keyOf: (headers) => /^Bearer (.+)$/.exec(headers.authorization ?? "")?.[1],

  read(body) {
    const parsed = request.parse(body);
    const tools = parsed.tools.map((entry) => entry.function);
    return {
      model: parsed.model,
      stream: parsed.stream,
      streamUsage: parsed.stream_options?.include_usage ?? false,
      maxTokens: parsed.max_completion_tokens ?? parsed.max_tokens ?? 0,
      tools: tools.map(({ name, parameters }) => ({ name, schema: parameters })),
      forcedTool: typeof parsed.tool_choice === "object" ? parsed.tool_choice.function.name : undefined,
      reasoning: parsed.reasoning_effort,
      caching: parsed.model.includes("claude") ? "markers" : "automatic",
      cacheKey: "",
      blocks: [
        ...tools.map((entry): Block => ({ section: "tools", kind: "tool", text: JSON.stringify(entry) })),
        ...parsed.messages.flatMap(blocksOf),
      ],
      opening: parsed.messages.find(({ role }) => role === "user")?.content?.map(({ text }) => text) ?? [],
      step: parsed.messages.filter(({ role }) => role === "assistant").length,
    };
  },

  check(body, { model, maxTokens }, tokens, limit = 400_000) {
    const parsed = request.parse(body);
    checkModel(model, parsed);
    checkReasoning(model, parsed.messages);
    checkTurns(parsed.messages);
    if (tokens + maxTokens <= limit) return;
    const asked = tokens > limit ? `${tokens} tokens` : `${tokens} in the messages, ${maxTokens} in the completion`;
    const reason = `This model's maximum context length is ${limit} tokens. You requested ${asked}.`;
    throw new Rejection(reason, 400, "context_length_exceeded");
  },

  error: (status, { type, code, message }) => ({
    error: {
      message,
      type: type ?? (status < 500 ? "invalid_request_error" : "server_error"),
      param: null,
      code: code ?? ERROR_CODES[status] ?? null,
    },
  }),

  whole(prompt, turn, usage) {
    const calls = turn.calls.map(({ id, ...call }) => ({ id, type: "function", function: call }));
    const answer = { role: "assistant", content: turn.text || null, ...(calls.length > 0 && { tool_calls: calls }) };
    return {
      ...envelope("chat.completion", prompt.model),
      choices: [{ index: 0, message: answer, finish_reason: STOPS[turn.stop] }],
      usage: usageOf(usage),
    };
  },

  events(prompt, turn, usage) {
    const shell = envelope("chat.completion.chunk", prompt.model);
    const chunk = (delta: object, stop: string | null = null) =>
      event({ ...shell, choices: [{ index: 0, delta, finish_reason: stop }] });
    const body = deltasOf(prompt, turn).map((delta) => chunk(delta));
    return {
      head: [chunk({ role: "assistant" }), ...body.slice(0, 1)],
      tail: [
        ...body.slice(1),
        chunk({}, STOPS[turn.stop]),
        ...(prompt.streamUsage ? [event({ ...shell, choices: [], usage: usageOf(usage) })] : []),
        "data: [DONE]\n\n",
      ],
    };
  },

  overloadEvent: event({ error: { message: "Overloaded", type: "server_error", code: "server_is_overloaded" } }),
};
