import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { z } from "zod";
import { anthropic, vertexAnthropic } from "./anthropic.ts";
import { PromptCache, promptTokens } from "./cache.ts";
import { Capacity, type CapacityOptions } from "./capacity.ts";
import { chatCompletions } from "./chat-completions.ts";
import { converse, isSignedWith } from "./converse.ts";
import { callOf, respond, sendJson } from "./exchange.ts";
import { gemini, vertexGemini } from "./gemini.ts";
import { azureResponses, responses } from "./responses.ts";
import { checkTool } from "./schemas.ts";
import { type Call, type Prompt, type Protocol, type Provider, Rejection, type Script } from "./types.ts";

export type { Answer, Call, Provider, Script } from "./types.ts";

export interface ModelOptions extends CapacityOptions {
  firstTokenMs?: number;
  /** The whole call, the wait for the first token included. */
  callMs?: number;
  /** Input and output limit together may not exceed this. */
  contextTokens?: number;
  /** A longer prompt is cut without a word, as Ollama does. */
  cutsAt?: number;
  /** Answers to GET requests, by path. */
  pages?: Record<string, unknown>;
}

export interface ScriptedModel {
  script: Script;
  /** Every well-formed call, in order of arrival. */
  calls: Call[];
  env(provider?: Provider, id?: string): Record<string, string>;
  /** Throws the first error that a script threw. */
  close(): Promise<void>;
}

export const KEY = "scripted-model-key-0123456789";
const MODELS = {
  anthropic: "claude-sonnet-4-6",
  openai: "gpt-5.6",
  google: "gemini-3.1-pro-preview",
  azure: "reviews",
  bedrock: "us.anthropic.claude-sonnet-4-6",
  vertex: "gemini-3.1-pro-preview",
  compatible: "team/coder:7b",
};
const IN_PROJECT = "projects/shop/locations/global/publishers";
/** What follows /PROVIDER/v1/. A group takes the model's name. */
const ROUTES: [Provider, string, Protocol][] = [
  ["anthropic", "messages", anthropic],
  ["openai", "responses", responses],
  ["azure", "responses", azureResponses],
  ["google", String.raw`models/(.+):streamGenerateContent\?alt=sse`, gemini],
  ["vertex", String.raw`${IN_PROJECT}/google/models/(.+):streamGenerateContent\?alt=sse`, vertexGemini],
  ["vertex", `${IN_PROJECT}/anthropic/models/(.+):streamRawPredict`, vertexAnthropic],
  ["bedrock", "model/(.+)/converse-stream", converse],
  ["compatible", "chat/completions", chatCompletions],
];

function routeOf({ method, url = "" }: IncomingMessage) {
  for (const [provider, path, protocol] of method === "POST" ? ROUTES : []) {
    const match = new RegExp(`^/${provider}/v1/${path}$`).exec(url);
    if (match) return { provider, protocol, modelInPath: decodeURIComponent(match[1] ?? "") };
  }
  return undefined;
}

/** A loopback server that speaks the model services' wire protocols, and answers as the script says. */
export async function startModel(script: Script, options: ModelOptions = {}): Promise<ScriptedModel> {
  const { firstTokenMs = 0, callMs = 0, contextTokens, cutsAt = Number.POSITIVE_INFINITY, pages = {} } = options;
  const capacity = new Capacity(options);
  const promptCache = new PromptCache();
  const scriptErrors: unknown[] = [];

  async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const [route, page] = [routeOf(request), pages[request.url ?? ""]];
    if (!route) return sendJson(response, page ? 200 : 404, page ?? { error: { message: "Not found" } });
    const { provider, protocol, modelInPath } = route;
    const raw = await text(request);
    let call: Call | undefined;
    try {
      const { body, prompt } = parse(raw, protocol, modelInPath);
      call = callOf(provider, prompt, body, request.headers);
      model.calls.push(call);
      if (!(provider === "bedrock" && isSignedWith(KEY, request, raw)))
        checkKey(protocol.keyOf(request.headers), provider);
      // Gemini has a language of its own for schemas, which is checked as the request is read.
      if (protocol.read !== gemini.read) checkTools(prompt);
      protocol.check(body, call, promptTokens(prompt), contextTokens);
      capacity.take(promptTokens(prompt));
      // The cache is consulted on arrival, so calls that arrive together all miss.
      const counted = promptCache.use(prompt);
      const cache =
        promptTokens(prompt) > cutsAt ? { ...counted, input: cutsAt, cacheRead: 0, cacheWrite: 0 } : counted;
      const exchange = { protocol, prompt, call, cache, response };
      await capacity.inTurn(
        async () => response.destroyed || respond(exchange, await model.script(exchange.call), firstTokenMs, callMs),
      );
    } catch (error) {
      const { status, code, message, headers } =
        error instanceof Rejection ? error : new Rejection("The script threw.", 500);
      if (!(error instanceof Rejection)) scriptErrors.push(error);
      else if (call) call.rejected = message;
      sendJson(
        response,
        status,
        protocol.error(status, { message, ...(provider !== "anthropic" && { code }) }),
        headers,
      );
    }
  }

  // What escapes `serve` is a client that hung up in the middle of its request.
  const server = createServer((request, response) => void serve(request, response).catch(() => response.destroy()));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address() as AddressInfo;

  const model: ScriptedModel = {
    script,
    calls: [],
    env: (provider = "anthropic", id = MODELS[provider]) => ({
      ...(provider === "vertex" && { GOOGLE_CLOUD_PROJECT: "shop" }),
      BUGTEAM_MODEL: `${provider}/${id}`,
      BUGTEAM_MODEL_KEY: KEY,
      BUGTEAM_MODEL_URL: `http://127.0.0.1:${port}/${provider}/v1`,
    }),
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
      if (scriptErrors.length > 0) throw scriptErrors.splice(0)[0];
    },
  };
  return model;
}

function parse(raw: string, protocol: Protocol, modelInPath: string): { body: Call["body"]; prompt: Prompt } {
  try {
    const body = JSON.parse(raw, (_, value) => {
      if (typeof value === "string" && /\p{Surrogate}/u.test(value)) throw new Error("half a surrogate pair");
      return value;
    });
    return { body, prompt: protocol.read(body, modelInPath) };
  } catch (error) {
    throw new Rejection(error instanceof z.ZodError ? z.prettifyError(error) : `The body is not valid JSON: ${error}`);
  }
}

/** Repeats a wrong key, as some services do. A compatible server also takes none. */
function checkKey(key: string | undefined, provider: Provider): void {
  if (key === KEY || (key === undefined && provider === "compatible")) return;
  throw new Rejection(`Incorrect API key provided: ${key}`, 401);
}

function checkTools({ tools, forcedTool }: Prompt): void {
  const names = new Set(tools.map((tool) => tool.name));
  if (names.size < tools.length) throw new Rejection("Tool names must be unique.");
  if (forcedTool && !names.has(forcedTool)) throw new Rejection(`Tool '${forcedTool}' is not among the tools.`);
  for (const { name, schema } of tools) checkTool(name, schema);
}
