import { randomUUID } from "node:crypto";
import { type IncomingHttpHeaders, type ServerResponse, STATUS_CODES } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import type { CacheUse } from "./cache.ts";
import { idsIn } from "./schemas.ts";
import type { Answer, Call, ErrorBody, Event, Prompt, Protocol, Provider, Turn } from "./types.ts";
import { tokensIn } from "./types.ts";

export interface Exchange {
  protocol: Protocol;
  prompt: Prompt;
  call: Call;
  cache: CacheUse;
  response: ServerResponse;
}

export function callOf(provider: Provider, prompt: Prompt, body: Call["body"], headers: IncomingHttpHeaders): Call {
  const submit = prompt.tools.find((tool) => tool.name.startsWith("submit_"));
  const texts = (blocks: Prompt["blocks"]) => blocks.map((block) => block.text);
  return {
    provider,
    model: prompt.model,
    submit: submit?.name ?? "",
    tools: prompt.tools.map((tool) => tool.name),
    ids: idsIn(submit?.schema),
    system: texts(prompt.blocks.filter((block) => block.section === "system")).join("\n"),
    context: prompt.opening[0] ?? "",
    instructions: prompt.opening.slice(1).join("\n"),
    text: texts(prompt.blocks).join("\n"),
    step: prompt.step,
    results: texts(prompt.blocks.filter((block) => block.kind === "result")),
    forced: prompt.forcedTool !== undefined,
    reasoning: prompt.reasoning,
    maxTokens: prompt.maxTokens,
    body,
    headers,
    usage: { input: 0, cacheRead: 0, cacheWrite: 0, output: 0 },
    billedInput: 0,
  };
}

export function sendJson(response: ServerResponse, status: number, body: unknown, headers = {}): void {
  response.writeHead(status, { "content-type": "application/json", ...headers }).end(JSON.stringify(body));
}

export async function respond(exchange: Exchange, answer: Answer, firstTokenMs: number, callMs: number): Promise<void> {
  const { protocol, prompt, call, cache, response } = exchange;
  if ("hang" in answer) return;
  if ("status" in answer) {
    const error = { message: STATUS_CODES[answer.status] ?? "Overloaded", ...errorOf(answer.error) };
    return sendJson(response, answer.status, protocol.error(answer.status, error), answer.headers);
  }
  const broken = "streamError" in answer;
  if (broken && !prompt.stream) return sendJson(response, 529, protocol.error(529, { message: "Overloaded" }));

  const turn = turnOf(answer, call.submit);
  const written = tokensIn(turn.text + turn.calls.map((made) => made.name + made.arguments).join(""));
  const { input, cacheRead, cacheWrite } = cache;
  await pause(firstTokenMs);
  call.usage = { input, cacheRead, cacheWrite, output: turn.stop === "length" ? call.maxTokens : Math.max(1, written) };
  call.billedInput = cache.billed;
  cache.publish();

  if (!prompt.stream) {
    await pause(callMs - firstTokenMs);
    return sendJson(response, 200, protocol.whole?.(prompt, turn, call.usage));
  }
  const { head, tail } = protocol.events(prompt, turn, call.usage);
  response.writeHead(200, { "content-type": protocol.contentType ?? "text/event-stream" }).write(joined(head));
  await pause(callMs - firstTokenMs);
  response.end(broken ? protocol.overloadEvent : joined(tail));
}

const joined = (events: Event[]) => Buffer.concat(events.map((event) => Buffer.from(event)));

async function pause(ms: number): Promise<void> {
  if (ms > 0) await sleep(ms, undefined, { ref: false });
}

function errorOf(error: string | ErrorBody | undefined): ErrorBody {
  if (typeof error !== "string") return error ?? {};
  return /^[a-z]+(_[a-z]+)+$/.test(error) ? { code: error, message: error } : { message: error };
}

function turnOf(answer: Answer, submit: string): Turn {
  const made = (name: string, json: string) => ({ id: `call_${randomUUID().slice(0, 8)}`, name, arguments: json });
  if ("text" in answer) return { text: answer.text, calls: [], stop: "end" };
  if ("streamError" in answer) return { text: "Let me look", calls: [], stop: "end" };
  if ("refuse" in answer) return { text: "", calls: [], stop: "refusal" };
  if ("cutOff" in answer) return { text: "", calls: [made(submit, '{"unfinished": [{"')], stop: "length" };
  if ("rawArguments" in answer) return { text: "", calls: [made(submit, answer.rawArguments)], stop: "tools" };
  const calls = "calls" in answer ? [...answer.calls] : [];
  if ("submit" in answer && answer.submit !== undefined) calls.push([submit, answer.submit]);
  if (calls.length === 0) throw new Error(`The script's answer holds nothing to send: ${JSON.stringify(answer)}`);
  return { text: "", calls: calls.map(([name, args]) => made(name, JSON.stringify(args))), stop: "tools" };
}
