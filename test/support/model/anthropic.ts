import { z } from "zod";
import { checkClaude, reasoningOf } from "./claude.ts";
import {
  type Block,
  type CallUsage,
  halves,
  type Protocol,
  Rejection,
  signatureOf,
  THOUGHT,
  type Turn,
} from "./types.ts";

const cached = { cache_control: z.strictObject({ type: z.literal("ephemeral") }).optional() };
const text = z.strictObject({ type: z.literal("text"), text: z.string().regex(/\S/, "must not be blank"), ...cached });
const texts = z.union([z.string().transform((value) => [text.parse({ type: "text", text: value })]), z.array(text)]);
const block = z.discriminatedUnion("type", [
  text,
  z.strictObject({ type: z.literal("thinking"), thinking: z.string(), signature: z.string() }),
  z.strictObject({
    type: z.literal("tool_use"),
    id: z.string(),
    name: z.string(),
    input: z.record(z.string(), z.unknown()),
    ...cached,
  }),
  z.strictObject({
    type: z.literal("tool_result"),
    tool_use_id: z.string(),
    content: texts,
    is_error: z.boolean().optional(),
    ...cached,
  }),
]);
const content = z.preprocess(
  (value) => (typeof value === "string" ? [{ type: "text", text: value }] : value),
  z.array(block).min(1),
);
const request = z.strictObject({
  model: z.string(),
  max_tokens: z.int().positive(),
  thinking: z.strictObject({ type: z.enum(["adaptive", "enabled"]), budget_tokens: z.int().optional() }).optional(),
  output_config: z.strictObject({ effort: z.enum(["low", "medium", "high", "max"]) }).optional(),
  stream: z.boolean().default(false),
  system: texts.default([]),
  messages: z.array(z.strictObject({ role: z.enum(["user", "assistant"]), content })).min(1),
  tools: z
    .array(
      z.strictObject({
        name: z.string(),
        description: z.string().optional(),
        input_schema: z.looseObject({}),
        strict: z.boolean().optional(),
        eager_input_streaming: z.boolean().optional(),
        ...cached,
      }),
    )
    .default([]),
  tool_choice: z.object({ type: z.enum(["auto", "any", "tool", "none"]), name: z.string().optional() }).optional(),
});
type Request = z.infer<typeof request>;

const ERROR_TYPES: Record<number, string> = {
  401: "authentication_error",
  403: "permission_error",
  404: "not_found_error",
  413: "request_too_large",
  429: "rate_limit_error",
  529: "overloaded_error",
};
const STOPS = { end: "end_turn", tools: "tool_use", length: "max_tokens", refusal: "refusal" };

const event = (type: string, fields: object = {}) => `event: ${type}\ndata: ${JSON.stringify({ type, ...fields })}\n\n`;

function blocksOf({ tools, system, messages }: Request): Block[] {
  const textOf = (part: z.infer<typeof block>) => {
    if (part.type === "text") return part.text;
    if (part.type === "thinking") return part.thinking;
    if (part.type === "tool_use") return `${part.name} ${JSON.stringify(part.input)}`;
    return part.content.map((piece) => piece.text).join("");
  };
  const of = (section: Block["section"], part: z.infer<typeof block>): Block => ({
    section,
    kind: part.type === "tool_result" ? "result" : part.type,
    text: textOf(part),
    breakpoint: "cache_control" in part,
  });
  return [
    ...tools.map(({ cache_control, ...tool }): Block => {
      return { section: "tools", kind: "tool", text: JSON.stringify(tool), breakpoint: !!cache_control };
    }),
    ...system.map((part) => of("system", part)),
    ...messages.flatMap((message) => message.content.map((part) => of("messages", part))),
  ];
}

function checkTurns({ messages, thinking }: Request): void {
  if (messages[0]?.role !== "user" || messages.at(-1)?.role !== "user") {
    throw new Rejection("messages: the conversation must begin and end with a user message");
  }
  let open: string[] = [];
  for (const [index, { content }] of messages.entries()) {
    const answered = content.flatMap((part) => (part.type === "tool_result" ? part.tool_use_id : []));
    const leading = content.slice(0, answered.length).every((part) => part.type === "tool_result");
    if (!leading || answered.toSorted().join() !== open.toSorted().join()) {
      throw new Rejection(`messages.${index}: each tool_use needs one tool_result, at the start of the next message`);
    }
    open = content.flatMap((part) => (part.type === "tool_use" ? part.id : []));
    const [first] = content;
    const isSigned =
      first.type === "thinking" && first.thinking === THOUGHT && first.signature === signatureOf(open[0] ?? "");
    if (thinking && open.length > 0 && !isSigned)
      throw new Rejection(`messages.${index}.content.0: Invalid \`signature\` in \`thinking\` block`);
  }
}

function message(model: string, usage: CallUsage) {
  return {
    id: "msg_scripted",
    type: "message",
    role: "assistant",
    model,
    content: [],
    stop_reason: null,
    stop_sequence: null,
    usage: {
      input_tokens: usage.input,
      cache_read_input_tokens: usage.cacheRead,
      cache_creation_input_tokens: usage.cacheWrite,
      output_tokens: usage.output,
    },
  };
}

function contentEvents(turn: Turn, thinks: boolean): string[] {
  const thought = {
    start: { type: "thinking", thinking: "" },
    deltas: [
      ...halves(THOUGHT).map((thinking) => ({ type: "thinking_delta", thinking })),
      { type: "signature_delta", signature: signatureOf(turn.calls[0]?.id ?? "") },
    ],
  };
  const blocks = [
    ...(thinks ? [thought] : []),
    ...(turn.text ? [turn.text] : []).map((value) => ({
      start: { type: "text", text: "" },
      deltas: halves(value).map((piece) => ({ type: "text_delta", text: piece })),
    })),
    ...turn.calls.map(({ id, name, arguments: json }) => ({
      start: { type: "tool_use", id, name, input: {} },
      deltas: halves(json).map((piece) => ({ type: "input_json_delta", partial_json: piece })),
    })),
  ];
  return blocks.flatMap(({ start, deltas }, index) => [
    event("content_block_start", { index, content_block: start }),
    ...deltas.map((delta) => event("content_block_delta", { index, delta })),
    event("content_block_stop", { index }),
  ]);
}

/** Outside a stream the arguments are an object, so broken ones arrive empty. */
function parsedOrEmpty(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return {};
  }
}

export const anthropic: Protocol = {
  keyOf: (headers) => headers["x-api-key"]?.toString(),

  read(body) {
    const parsed = request.parse(body);
    return {
      model: parsed.model,
      stream: parsed.stream,
      streamUsage: true,
      maxTokens: parsed.max_tokens,
      tools: parsed.tools.map((tool) => ({ name: tool.name, schema: tool.input_schema })),
      forcedTool: parsed.tool_choice?.name,
      reasoning: reasoningOf(parsed.model, parsed),
      caching: "markers",
      cacheKey: "",
      blocks: blocksOf(parsed),
      opening: parsed.messages[0]?.content.flatMap((part) => (part.type === "text" ? part.text : [])) ?? [],
      step: parsed.messages.filter(({ role }) => role === "assistant").length,
    };
  },

  check(body, { model, maxTokens, forced, headers }, tokens, limit = 200_000) {
    const parsed = request.parse(body);
    if (!headers["anthropic-version"]) throw new Rejection("anthropic-version: header is required");
    if (!model.startsWith("claude-")) throw new Rejection(`model: ${model}`, 404);
    checkTurns(parsed);
    checkClaude(model, parsed, {
      maxTokens,
      forced,
      markers: blocksOf(parsed).filter((part) => part.breakpoint).length,
    });
    if (tokens > limit) throw new Rejection(`prompt is too long: ${tokens} tokens > ${limit} maximum`);
    if (tokens + maxTokens > limit) {
      throw new Rejection(`input length and \`max_tokens\` exceed context limit: ${tokens} + ${maxTokens} > ${limit}`);
    }
  },

  error(status, { type, code, message }) {
    const usual = ERROR_TYPES[status] ?? (status < 500 ? "invalid_request_error" : "api_error");
    return { type: "error", error: { type: type ?? code ?? usual, message } };
  },

  whole: (prompt, turn, usage) => ({
    ...message(prompt.model, usage),
    stop_reason: STOPS[turn.stop],
    content: [
      ...(turn.text ? [{ type: "text", text: turn.text }] : []),
      ...turn.calls.map(({ id, name, arguments: json }) => ({
        type: "tool_use",
        id,
        name,
        input: parsedOrEmpty(json),
      })),
    ],
  }),

  events(prompt, turn, usage) {
    const body = contentEvents(turn, prompt.reasoning !== undefined);
    const start = event("message_start", { message: message(prompt.model, { ...usage, output: 1 }) });
    const delta = { stop_reason: STOPS[turn.stop], stop_sequence: null };
    return {
      head: [start, event("ping"), ...body.slice(0, 2)],
      tail: [
        ...body.slice(2),
        event("message_delta", { delta, usage: { output_tokens: usage.output } }),
        event("message_stop"),
      ],
    };
  },

  overloadEvent: event("error", { error: { type: "overloaded_error", message: "Overloaded" } }),
};

function fromVertex(body: unknown, model: string) {
  const { anthropic_version: _, ...rest } = z
    .looseObject({ anthropic_version: z.literal("vertex-2023-10-16"), model: z.never().optional() })
    .parse(body);
  return { ...rest, model };
}

/** On Vertex AI the model is in the path, and the version in the body. */
export const vertexAnthropic: Protocol = {
  ...anthropic,
  keyOf: (headers) => (headers["x-api-key"] ? undefined : /^Bearer (.+)$/.exec(headers.authorization ?? "")?.[1]),
  read: (body, model) => anthropic.read(fromVertex(body, model), model),
  check(body, call, ...sizes) {
    const [beta] = /structured-outputs-[\d-]+/.exec(String(call.headers["anthropic-beta"])) ?? [];
    if (beta) throw new Rejection(`Unexpected value(s) \`${beta}\` for the \`anthropic-beta\` header.`);
    anthropic.check(fromVertex(body, call.model), call, ...sizes);
  },
};
