import { createHash, createHmac } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { EventStreamCodec } from "@smithy/eventstream-codec";
import { z } from "zod";
import { checkClaude, reasoningOf } from "./claude.ts";
import { type Block, halves, type Protocol, Rejection, signatureOf, THOUGHT } from "./types.ts";

const text = z.string().regex(/\S/, "must not be blank");
const block = z
  .strictObject({
    text,
    cachePoint: z.strictObject({ type: z.literal("default") }),
    reasoningContent: z.strictObject({ reasoningText: z.strictObject({ text: z.string(), signature: z.string() }) }),
    toolUse: z.strictObject({ toolUseId: z.string(), name: z.string(), input: z.looseObject({}) }),
    toolResult: z.strictObject({
      toolUseId: z.string(),
      content: z.array(z.strictObject({ text })),
      status: z.string().optional(),
    }),
  })
  .partial()
  .refine((one) => Object.keys(one).length === 1, "a block has exactly one member");
const request = z.strictObject({
  system: z.array(block).default([]),
  messages: z.array(z.strictObject({ role: z.enum(["user", "assistant"]), content: z.array(block).min(1) })).min(1),
  inferenceConfig: z.strictObject({ maxTokens: z.int() }),
  additionalModelRequestFields: z.looseObject({}).default({}),
  additionalModelResponseFieldPaths: z.array(z.string()).optional(),
  toolConfig: z.strictObject({
    tools: z.array(
      z.strictObject({
        toolSpec: z.strictObject({
          name: z.string(),
          description: z.string(),
          inputSchema: z.object({ json: z.looseObject({}) }),
        }),
      }),
    ),
    toolChoice: z.object({ tool: z.object({ name: z.string() }).optional() }).optional(),
  }),
});

const STOPS = { end: "end_turn", tools: "tool_use", length: "max_tokens", refusal: "content_filtered" };
const codec = new EventStreamCodec(
  (bytes) => Buffer.from(bytes).toString(),
  (string) => Buffer.from(string),
);

function event(name: string, body: object, kind = "event"): Uint8Array {
  const header = (value: string) => ({ type: "string" as const, value });
  const headers = {
    ":message-type": header(kind),
    [`:${kind}-type`]: header(name),
    ":content-type": header("application/json"),
  };
  return codec.encode({ headers, body: Buffer.from(JSON.stringify(body)) });
}

function blocksOf(section: Block["section"], parts: z.infer<typeof block>[]): Block[] {
  return parts.flatMap(({ text, cachePoint, toolUse, toolResult }, index) => {
    if (cachePoint) return [];
    const said =
      toolResult?.content[0].text ?? (toolUse && `${toolUse.name} ${JSON.stringify(toolUse.input)}`) ?? text ?? THOUGHT;
    return { section, kind: toolResult ? "result" : "text", text: said, breakpoint: !!parts[index + 1]?.cachePoint };
  });
}

/** Whether a request bears AWS's version 4 signature for Bedrock, made with this secret. */
export function isSignedWith(secret: string, { method, url = "", headers }: IncomingMessage, body: string): boolean {
  const [, scope = "", signed = "", given] =
    /^AWS4-HMAC-SHA256 Credential=\w+\/(\d{8}\/[\w-]+\/bedrock\/aws4_request), SignedHeaders=(\S+), Signature=(\w+)$/.exec(
      headers.authorization ?? "",
    ) ?? [];
  const hash = (value: string) => createHash("sha256").update(value).digest("hex");
  const mac = (key: Buffer, value: string) => createHmac("sha256", key).update(value).digest();
  const listed = signed
    .split(";")
    .map((name) => `${name}:${headers[name]}\n`)
    .join("");
  const canonical = [method, url.split("/").map(encodeURIComponent).join("/"), "", listed, signed, hash(body)].join(
    "\n",
  );
  const key = scope.split("/").reduce(mac, Buffer.from(`AWS4${secret}`));
  return (
    given === mac(key, ["AWS4-HMAC-SHA256", headers["x-amz-date"], scope, hash(canonical)].join("\n")).toString("hex")
  );
}

/** Bedrock's Converse API, for Claude. */
export const converse: Protocol = {
  contentType: "application/vnd.amazon.eventstream",
  keyOf: (headers) => /^Bearer (.+)$/.exec(headers.authorization ?? "")?.[1],

  read(body, model) {
    const { system, messages, inferenceConfig, additionalModelRequestFields, toolConfig } = request.parse(body);
    const tools = toolConfig.tools.map(({ toolSpec }) => toolSpec);
    return {
      model,
      stream: true,
      streamUsage: true,
      maxTokens: inferenceConfig.maxTokens,
      tools: tools.map(({ name, inputSchema }) => ({ name, schema: inputSchema.json })),
      forcedTool: toolConfig.toolChoice?.tool?.name,
      reasoning: reasoningOf(model, additionalModelRequestFields),
      caching: "markers",
      cacheKey: "",
      blocks: [
        ...tools.map((tool): Block => ({ section: "tools", kind: "tool", text: JSON.stringify(tool) })),
        ...blocksOf("system", system),
        ...messages.flatMap(({ content }) => blocksOf("messages", content)),
      ],
      opening: messages[0].content.flatMap(({ text }) => text ?? []),
      step: messages.filter(({ role }) => role === "assistant").length,
    };
  },

  check(body, { model, maxTokens, forced, reasoning }, tokens, limit = 200_000) {
    const { system, messages, additionalModelRequestFields } = request.parse(body);
    if (!/^(us|eu|global)\.anthropic\./.test(model)) throw new Rejection("The provided model identifier is invalid.");
    const markers = [...system, ...messages.flatMap(({ content }) => content)].filter(
      ({ cachePoint }) => cachePoint,
    ).length;
    checkClaude(model, additionalModelRequestFields, { maxTokens, forced, markers });
    for (const [index, { role, content }] of messages.entries()) {
      if (role !== (index % 2 === 0 ? "user" : "assistant"))
        throw new Rejection("A conversation must alternate between user and assistant roles.");
      const used = content.flatMap(({ toolUse }) => toolUse?.toolUseId ?? []);
      const answered = messages[index + 1]?.content.flatMap(({ toolResult }) => toolResult?.toolUseId ?? []) ?? [];
      if (used.toSorted().join() !== answered.toSorted().join())
        throw new Rejection("Expected toolResult blocks for each toolUse.");
      if (reasoning && used[0] && content[0].reasoningContent?.reasoningText.signature !== signatureOf(used[0]))
        throw new Rejection("Invalid `signature` in `thinking` block");
    }
    if (tokens > limit) throw new Rejection("Input is too long for requested model.");
  },

  error: (_, { message }) => ({ message }),

  events({ reasoning }, turn, { input, cacheRead, cacheWrite, output }) {
    const thoughts = [
      ...halves(THOUGHT).map((text) => ({ text })),
      { signature: signatureOf(turn.calls[0]?.id ?? "") },
    ];
    const blocks = [
      ...(reasoning ? [{ start: undefined, deltas: thoughts.map((reasoningContent) => ({ reasoningContent })) }] : []),
      ...(turn.text ? [{ start: undefined, deltas: halves(turn.text).map((text) => ({ text })) }] : []),
      ...turn.calls.map(({ id, name, arguments: json }) => ({
        start: { toolUse: { toolUseId: id, name } },
        deltas: halves(json).map((piece) => ({ toolUse: { input: piece } })),
      })),
    ];
    const body = blocks.flatMap(({ start, deltas }, contentBlockIndex) => [
      ...(start ? [event("contentBlockStart", { contentBlockIndex, start })] : []),
      ...deltas.map((delta) => event("contentBlockDelta", { contentBlockIndex, delta })),
      event("contentBlockStop", { contentBlockIndex }),
    ]);
    const usage = {
      inputTokens: input,
      cacheReadInputTokens: cacheRead,
      cacheWriteInputTokens: cacheWrite,
      outputTokens: output,
    };
    return {
      head: [event("messageStart", { role: "assistant" }), ...body.slice(0, 1)],
      tail: [...body.slice(1), event("messageStop", { stopReason: STOPS[turn.stop] }), event("metadata", { usage })],
    };
  },

  overloadEvent: event(
    "throttlingException",
    { message: "Too many tokens, please wait before trying again." },
    "exception",
  ),
};
