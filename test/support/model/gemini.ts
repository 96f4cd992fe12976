import { z } from "zod";
import { type Block, halves, type Protocol, Rejection, signatureOf } from "./types.ts";

/** The part of OpenAPI that Gemini takes. It has neither a null type nor `additionalProperties`. */
const schema = z.strictObject({
  type: z.enum(["string", "number", "integer", "boolean", "array", "object"]).optional(),
  description: z.string().optional(),
  nullable: z.boolean().optional(),
  enum: z.array(z.string()).optional(),
  required: z.array(z.string()).optional(),
  get properties() {
    return z.record(z.string(), schema).optional();
  },
  get items() {
    return schema.optional();
  },
  get anyOf() {
    return z.array(schema).optional();
  },
});
const id = z.string().optional();
const part = z.strictObject({
  text: z.string().min(1).optional(),
  thought: z.boolean().optional(),
  thoughtSignature: z.string().optional(),
  functionCall: z.strictObject({ id, name: z.string(), args: z.looseObject({}) }).optional(),
  functionResponse: z
    .strictObject({ id, name: z.string(), response: z.looseObject({ content: z.string() }) })
    .optional(),
});
const request = z.strictObject({
  systemInstruction: z.strictObject({ parts: z.array(part) }).optional(),
  contents: z.array(z.strictObject({ role: z.enum(["user", "model"]), parts: z.array(part).min(1) })).min(1),
  generationConfig: z.strictObject({
    maxOutputTokens: z.int().max(65_536),
    thinkingConfig: z
      .strictObject({ thinkingLevel: z.enum(["low", "medium", "high"]), thinkingBudget: z.int() })
      .partial()
      .optional(),
  }),
  tools: z.tuple([
    z.strictObject({
      functionDeclarations: z.array(
        z.strictObject({ name: z.string(), description: z.string(), parameters: schema.optional() }),
      ),
    }),
  ]),
  toolConfig: z.object({
    functionCallingConfig: z.object({ mode: z.string(), allowedFunctionNames: z.array(z.string()).optional() }),
  }),
});

const STATUSES = { 400: "INVALID_ARGUMENT", 401: "UNAUTHENTICATED", 404: "NOT_FOUND", 429: "RESOURCE_EXHAUSTED" };
const STOPS = { end: "STOP", tools: "STOP", length: "MAX_TOKENS", refusal: "SAFETY" };
const event = (data: unknown) => `data: ${JSON.stringify(data)}\r\n\r\n`;

function blockOf(
  section: Block["section"],
  { text = "", functionCall, functionResponse }: z.infer<typeof part>,
): Block {
  if (functionResponse) return { section, kind: "result", text: functionResponse.response.content };
  return {
    section,
    kind: "text",
    text: functionCall ? `${functionCall.name} ${JSON.stringify(functionCall.args)}` : text,
  };
}

function objectIn(json: string): object | undefined {
  try {
    return z.looseObject({}).parse(JSON.parse(json));
  } catch {
    return undefined;
  }
}

export const gemini: Protocol = {
  keyOf: (headers) => headers["x-goog-api-key"]?.toString(),

  read(body, model) {
    const { systemInstruction, contents, generationConfig, tools, toolConfig } = request.parse(body);
    const [{ functionDeclarations }] = tools;
    const { thinkingLevel, thinkingBudget } = generationConfig.thinkingConfig ?? {};
    return {
      model,
      stream: true,
      streamUsage: true,
      maxTokens: generationConfig.maxOutputTokens,
      tools: functionDeclarations.map(({ name, parameters }) => ({ name, schema: parameters })),
      forcedTool: toolConfig.functionCallingConfig.allowedFunctionNames?.[0],
      reasoning: thinkingLevel ?? thinkingBudget?.toString(),
      caching: "automatic",
      cacheKey: "",
      blocks: [
        ...functionDeclarations.map((tool): Block => ({ section: "tools", kind: "tool", text: JSON.stringify(tool) })),
        ...(systemInstruction?.parts ?? []).map((one) => blockOf("system", one)),
        ...contents.flatMap(({ parts }) => parts.map((one) => blockOf("messages", one))),
      ],
      opening: contents[0].parts.map(({ text }) => text ?? ""),
      step: contents.filter(({ role }) => role === "model").length,
    };
  },

  check(body, { model, provider }, tokens, limit = 1_000_000) {
    const { contents, generationConfig } = request.parse(body);
    if (!model.startsWith("gemini-")) throw new Rejection(`models/${model} is not found.`, 404);
    const level = generationConfig.thinkingConfig?.thinkingLevel;
    if (level && (!model.startsWith("gemini-3") || (level === "medium" && model.startsWith("gemini-3-pro"))))
      throw new Rejection("Thinking level is not supported for this model.");
    for (const [index, { parts }] of contents.entries()) {
      const calls = parts.filter(({ functionCall }) => functionCall);
      const answers = contents[index + 1]?.parts.filter(({ functionResponse }) => functionResponse) ?? [];
      if (calls.length !== answers.length) throw new Rejection("Each function call needs one function response part.");
      if (calls[0] && calls[0].thoughtSignature !== signatureOf(calls[0].functionCall?.name ?? ""))
        throw new Rejection("Function call is missing a thought_signature in functionCall parts.");
      if (provider === "vertex" && calls.some(({ functionCall }) => functionCall?.id))
        throw new Rejection('Invalid JSON payload received. Unknown name "id" at function_call.');
    }
    if (tokens > limit)
      throw new Rejection(`The input token count (${tokens}) exceeds the maximum number of tokens allowed (${limit}).`);
  },

  error: (code, { message }) => [{ error: { code, message, status: STATUSES[code] ?? "INTERNAL" } }],

  events(_, turn, { input, cacheRead, output }) {
    const chunk = (parts: object[], end = {}, rest = {}) =>
      event({ candidates: [{ content: { role: "model", parts }, ...end }], ...rest });
    // Gemini sends each call whole, and none that is broken.
    const isBroken = turn.calls.some((call) => !objectIn(call.arguments));
    const calls = (isBroken ? [] : turn.calls).map(({ name, arguments: json }, index) => ({
      functionCall: { name, args: objectIn(json) },
      ...(index === 0 && { thoughtSignature: signatureOf(name) }),
    }));
    const body = [...(turn.text ? halves(turn.text).map((text) => ({ text })) : []), ...calls].map((one) =>
      chunk([one]),
    );
    const finishReason = isBroken && turn.stop === "tools" ? "MALFORMED_FUNCTION_CALL" : STOPS[turn.stop];
    const usageMetadata = {
      promptTokenCount: input + cacheRead,
      cachedContentTokenCount: cacheRead,
      candidatesTokenCount: output,
    };
    return {
      head: body.slice(0, 1),
      tail: [...body.slice(1), chunk([{ text: "" }], { finishReason }, { usageMetadata })],
    };
  },

  overloadEvent: event({ error: { code: 503, message: "The model is overloaded.", status: "UNAVAILABLE" } }),
};

export const vertexGemini: Protocol = {
  ...gemini,
  keyOf: (headers) =>
    headers["x-goog-api-key"] === undefined ? /^Bearer (.+)$/.exec(headers.authorization ?? "")?.[1] : undefined,
};
