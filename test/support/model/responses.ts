import { z } from "zod";
import { chatCompletions } from "./chat-completions.ts";
import { type Block, halves, type Protocol, Rejection, signatureOf, type Turn } from "./types.ts";

const marker = z.strictObject({ mode: z.literal("explicit") }).optional();
const texts = z.union([
  z.string().transform((text) => [{ text }]),
  z.array(
    z.strictObject({ type: z.enum(["input_text", "output_text"]), text: z.string(), prompt_cache_breakpoint: marker }),
  ),
]);
const id = z.string().optional();
const item = z.union([
  z.strictObject({
    type: z.literal("message").default("message"),
    role: z.enum(["system", "developer", "user", "assistant"]),
    content: texts,
    id,
  }),
  z.strictObject({ type: z.literal("reasoning"), id, encrypted_content: z.string(), summary: z.array(z.unknown()) }),
  z.strictObject({
    type: z.literal("function_call"),
    id,
    call_id: z.string(),
    name: z.string(),
    arguments: z.string(),
  }),
  z.strictObject({ type: z.literal("function_call_output"), call_id: z.string(), output: texts }),
]);
const request = z.strictObject({
  model: z.string(),
  input: z.array(item).min(1),
  max_output_tokens: z.int().min(16),
  stream: z.literal(true),
  // Nothing is kept here, as for an account with no data retention.
  store: z.literal(false),
  include: z.array(z.literal("reasoning.encrypted_content")).optional(),
  reasoning: z.strictObject({ effort: z.enum(["none", "low", "medium", "high"]) }).optional(),
  prompt_cache_key: z.string().max(64).optional(),
  tools: z.array(
    z.strictObject({
      type: z.literal("function"),
      name: z.string(),
      description: z.string(),
      parameters: z.looseObject({}),
      strict: z.boolean(),
    }),
  ),
  tool_choice: z.union([z.literal("auto"), z.object({ name: z.string() })]),
});
type Item = z.infer<typeof item>;

const takesMarkers = (model: string) => /^gpt-(5\.[6-9]|[6-9])/.test(model);
const reasons = (model: string) => /^(gpt-[5-9]|o\d)/.test(model);
/** In Azure a deployment can have any name. These two stand for models of both kinds. */
const modelOf = (name: string) => ({ reviews: "gpt-5.6", legacy: "gpt-4.1" })[name] ?? name;
const event = (type: string, fields: object) => `event: ${type}\ndata: ${JSON.stringify({ type, ...fields })}\n\n`;

function blocksOf(entry: Item): Block[] {
  if (entry.type === "reasoning") return [];
  if (entry.type === "function_call")
    return [{ section: "messages", kind: "text", text: `${entry.name} ${entry.arguments}` }];
  const isResult = entry.type === "function_call_output";
  const section = !isResult && ["system", "developer"].includes(entry.role) ? "system" : "messages";
  return (isResult ? entry.output : entry.content).map((part) => {
    return {
      section,
      kind: isResult ? "result" : "text",
      text: part.text,
      breakpoint: "prompt_cache_breakpoint" in part,
    };
  });
}

const startsTurn = (entry: Item, before: Item | undefined) =>
  (entry.type === "function_call" || (entry.type === "message" && entry.role === "assistant")) &&
  before?.type !== "function_call";

function checkItems(input: Item[], isReasoning: boolean): void {
  const idsOf = (type: string) =>
    input.flatMap((entry) => (entry.type === type && "call_id" in entry ? entry.call_id : []));
  if (idsOf("function_call").sort().join() !== idsOf("function_call_output").sort().join())
    throw new Rejection("No tool output found for a function call.");
  for (const [index, entry] of input.entries()) {
    const [before, next] = [input[index - 1], input[index + 1]];
    if (entry.type === "reasoning" && !(next && startsTurn(next, entry)))
      throw new Rejection("An item of type 'reasoning' was provided without its required following item.");
    const isSigned =
      entry.type === "function_call" &&
      before?.type === "reasoning" &&
      before.encrypted_content === signatureOf(entry.call_id);
    if (isReasoning && entry.type === "function_call" && startsTurn(entry, before) && !isSigned)
      throw new Rejection("An item of type 'function_call' was provided without its required 'reasoning' item.");
  }
}

function outputEvents(turn: Turn, isReasoning: boolean): string[] {
  const thought = {
    type: "reasoning",
    id: "rs_1",
    encrypted_content: signatureOf(turn.calls[0]?.id ?? ""),
    summary: [],
  };
  const words = turn.stop === "refusal" ? "I cannot help with that." : turn.text;
  const wordsEvent = turn.stop === "refusal" ? "response.refusal.delta" : "response.output_text.delta";
  const items = [
    ...(isReasoning ? [{ done: thought, kind: "", pieces: [] }] : []),
    ...(words
      ? [{ done: { type: "message", id: "msg_1", role: "assistant" }, kind: wordsEvent, pieces: halves(words) }]
      : []),
    ...turn.calls.map(({ id: call_id, ...call }) => ({
      done: { type: "function_call", id: `fc_${call_id}`, call_id, ...call, status: "completed" },
      kind: "response.function_call_arguments.delta",
      pieces: halves(call.arguments),
    })),
  ];
  return items.flatMap(({ done, kind, pieces }, output_index) => [
    // The encrypted reasoning is whole only at the end of its item.
    event("response.output_item.added", { output_index, item: { ...done, arguments: "", encrypted_content: null } }),
    ...pieces.map((delta) => event(kind, { item_id: done.id, output_index, content_index: 0, delta })),
    event("response.output_item.done", { output_index, item: done }),
  ]);
}

export const responses: Protocol = {
  keyOf: chatCompletions.keyOf,

  read(body) {
    const { model, input, tools, tool_choice, ...parsed } = request.parse(body);
    const opening = input.find((entry) => entry.type === "message" && entry.role === "user");
    return {
      model,
      stream: true,
      streamUsage: true,
      maxTokens: parsed.max_output_tokens,
      tools: tools.map(({ name, parameters }) => ({ name, schema: parameters })),
      forcedTool: typeof tool_choice === "object" ? tool_choice.name : undefined,
      reasoning: parsed.reasoning?.effort,
      caching: takesMarkers(modelOf(model)) ? "markers and end" : "automatic",
      cacheKey: parsed.prompt_cache_key ?? "",
      blocks: [
        ...tools.map((tool): Block => ({ section: "tools", kind: "tool", text: JSON.stringify(tool) })),
        ...input.flatMap(blocksOf),
      ],
      opening: opening ? blocksOf(opening).map(({ text }) => text) : [],
      step: input.filter((entry, index) => startsTurn(entry, input[index - 1])).length,
    };
  },

  check(body, { model: name, maxTokens }, tokens, limit = 400_000) {
    const [{ input, reasoning, include }, model] = [request.parse(body), modelOf(name)];
    if (!/^(gpt-|o\d)/.test(model)) throw new Rejection(`The model \`${model}\` does not exist.`, 404);
    if (reasoning && !reasons(model))
      throw new Rejection(
        "Unsupported parameter: 'reasoning.effort' is not supported with this model.",
        400,
        "unsupported_parameter",
      );
    const markers = input.flatMap(blocksOf).filter(({ breakpoint }) => breakpoint).length;
    if (markers > (takesMarkers(model) ? 3 : 0))
      throw new Rejection("prompt_cache_breakpoint is not supported so on this model.");
    const ceiling = /^gpt-(3|4$|4-)/.test(model) ? 4096 : model.startsWith("gpt-4o") ? 16_384 : 128_000;
    if (maxTokens > ceiling)
      throw new Rejection(`max_output_tokens is too large: ${maxTokens} > ${ceiling}.`, 400, "invalid_value");
    if (reasoning && !include) throw new Rejection("Items are not persisted when `store` is set to false.", 404);
    checkItems(input, reasoning !== undefined);
    if (tokens > limit)
      throw new Rejection("Your input exceeds the context window of this model.", 400, "context_length_exceeded");
  },

  error: chatCompletions.error,

  events({ model, reasoning }, turn, { input, cacheRead, cacheWrite, output }) {
    const body = outputEvents(turn, reasoning !== undefined);
    const usage = {
      input_tokens: input + cacheRead + cacheWrite,
      input_tokens_details: { cached_tokens: cacheRead, cache_write_tokens: cacheWrite },
      output_tokens: output,
    };
    const end =
      turn.stop === "length"
        ? event("response.incomplete", { response: { usage, incomplete_details: { reason: "max_output_tokens" } } })
        : event("response.completed", { response: { usage, incomplete_details: null } });
    return {
      head: [event("response.created", { response: { id: "resp_1", created_at: 1, model } }), ...body.slice(0, 2)],
      tail: [...body.slice(2), end],
    };
  },

  overloadEvent: event("error", {
    sequence_number: 9,
    error: { type: "server_error", code: "server_is_overloaded", message: "Overloaded", param: null },
  }),
};

/** A key goes in its own header, and only a token from Entra ID as a bearer. */
export const azureResponses: Protocol = {
  ...responses,
  keyOf: (headers) => headers["api-key"]?.toString() ?? /^Bearer entra-(.+)$/.exec(headers.authorization ?? "")?.[1],
};
