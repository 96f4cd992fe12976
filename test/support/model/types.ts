import { createHash } from "node:crypto";
import type { IncomingHttpHeaders } from "node:http";

export type Provider = "anthropic" | "openai" | "google" | "azure" | "bedrock" | "vertex" | "compatible";

/** The three input counts do not overlap: `input` is what was neither read from the cache nor written to it. */
export interface CallUsage {
  input: number;
  cacheRead: number;
  cacheWrite: number;
  output: number;
}

export interface Call {
  provider: Provider;
  /** The id on the wire, without the provider. */
  model: string;
  /** The name of the offered submit_… tool. */
  submit: string;
  tools: string[];
  /** The values of the `id` enum in the submit tool's schema. */
  ids: string[];
  system: string;
  /** The first text block of the first user message. */
  context: string;
  /** The rest of that message. */
  instructions: string;
  /** The whole prompt. */
  text: string;
  /** How many assistant turns came before. */
  step: number;
  /** The texts of all tool results so far. */
  results: string[];
  forced: boolean;
  /** The effort or the thinking budget that was asked for. */
  reasoning: string | undefined;
  maxTokens: number;
  body: Record<string, unknown>;
  headers: IncomingHttpHeaders;
  /** Zero until the call is answered, and for a call that was turned away. */
  usage: CallUsage;
  /** The input's price, in full-price tokens. */
  billedInput: number;
  /** Why the server turned the call away without asking the script. */
  rejected?: string;
}

export interface ErrorBody {
  type?: string;
  code?: string;
  message?: string;
}

export type Answer =
  | { submit: unknown }
  | { calls: readonly (readonly [name: string, args: unknown])[]; submit?: unknown }
  | { text: string }
  | { cutOff: true }
  | { refuse: true }
  /** A string `error` is the message, and the code too if it looks like one. */
  | { status: number; headers?: Record<string, string>; error?: string | ErrorBody }
  | { hang: true }
  /** An overload error inside a 200 stream, after the first token. */
  | { streamError: true }
  /** The submit tool's arguments, as they go on the wire. */
  | { rawArguments: string };

export type Script = (call: Call) => Answer | Promise<Answer>;

/** One piece of a prompt, as a cache sees it. */
export interface Block {
  section: "tools" | "system" | "messages";
  kind: string;
  text: string;
  breakpoint?: boolean;
}

/** A request, with the differences between the protocols taken out. */
export interface Prompt {
  model: string;
  stream: boolean;
  streamUsage: boolean;
  maxTokens: number;
  tools: { name: string; schema: unknown }[];
  forcedTool: string | undefined;
  reasoning: string | undefined;
  caching: "automatic" | "markers" | "markers and end";
  cacheKey: string;
  blocks: Block[];
  opening: string[];
  step: number;
}

export interface Turn {
  text: string;
  calls: { id: string; name: string; arguments: string }[];
  stop: "end" | "tools" | "length" | "refusal";
}

export type Event = string | Uint8Array;

/** What a service signs its reasoning with. It covers the turn's first call, so it cannot be made up or moved. */
export const signatureOf = (firstCall: string): string => createHash("sha1").update(firstCall).digest("base64");
export const THOUGHT = "Let me check the boundary.";

export interface Protocol {
  keyOf(headers: IncomingHttpHeaders): string | undefined;
  /** Throws a Rejection, or a ZodError, for a request of the wrong shape. */
  read(body: unknown, modelInPath: string): Prompt;
  /** Throws a Rejection for a well-formed request that the real service refuses. */
  check(body: unknown, call: Call, promptTokens: number, contextTokens: number | undefined): void;
  error(status: number, error: ErrorBody): unknown;
  /** Only streams are asked of the protocols that lack this. */
  whole?(prompt: Prompt, turn: Turn, usage: CallUsage): unknown;
  /** Server-sent events: those up to the first token, then the rest. */
  events(prompt: Prompt, turn: Turn, usage: CallUsage): { head: Event[]; tail: Event[] };
  overloadEvent: Event;
  contentType?: string;
}

export class Rejection extends Error {
  headers: Record<string, string> = {};

  constructor(
    message: string,
    readonly status = 400,
    readonly code?: string,
  ) {
    super(message);
  }
}

export function tokensIn(text: string): number {
  return Math.ceil(text.length / 4);
}

/** Splits streamed text, so that a client has to put it together again. */
export function halves(text: string): [string, string] {
  const characters = [...text];
  const middle = Math.ceil(characters.length / 2);
  return [characters.slice(0, middle).join(""), characters.slice(middle).join("")];
}
