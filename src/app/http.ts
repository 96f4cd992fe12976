import type { IncomingMessage, ServerResponse } from "node:http";
import type { ApplicationFunctionOptions } from "probot";
import { parseJson } from "../util/json.ts";

export interface Reply {
  status: number;
  body: string;
  /** Plain text if absent. */
  type?: string;
  headers?: Record<string, string>;
}

/** Undefined passes the request on. */
export type Route = (request: IncomingMessage, url: URL) => Promise<Reply | undefined>;

/** As Probot has them: true if it has answered. */
export type Handler = Parameters<ApplicationFunctionOptions["addHandler"]>[0];

export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export function json(data: unknown, status = 200): Reply {
  return { status, body: JSON.stringify(data), type: "application/json" };
}

export function route(
  method: string,
  path: string,
  answer: (request: IncomingMessage, url: URL) => Promise<Reply>,
): Route {
  return async (request, url) =>
    request.method === method && url.pathname === path ? answer(request, url) : undefined;
}

/** What lies beyond the limit is read and dropped, so that the sender still gets its answer. */
export async function readBody(request: IncomingMessage, maxBytes: number): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  const isTooLarge = (): boolean => Math.max(size, Number(request.headers["content-length"] ?? 0)) > maxBytes;
  for await (const chunk of request) {
    size += chunk.length;
    if (!isTooLarge()) chunks.push(chunk);
    if (size > maxBytes * 4) break;
  }
  if (isTooLarge()) throw new HttpError(413, `The body is larger than ${maxBytes} bytes.`);
  return Buffer.concat(chunks).toString();
}

export function parseBody(body: string): unknown {
  const data = parseJson(body);
  if (data === undefined) throw new HttpError(400, "The body is not JSON.");
  return data;
}

/** False if no route is for this request. */
export async function respond(
  routes: readonly Route[],
  request: IncomingMessage,
  response: ServerResponse,
  warn: (error: unknown) => void,
): Promise<boolean> {
  let reply: Reply | undefined;
  try {
    const url = new URL(`http://app${request.url?.startsWith("/") ? request.url : "/"}`);
    for (const next of routes) reply ??= await next(request, url);
  } catch (error) {
    if (!(error instanceof HttpError)) warn(error);
    reply =
      error instanceof HttpError
        ? { status: error.status, body: error.message }
        : { status: 500, body: "Internal error." };
  }
  if (!reply) return false;
  const { status, body, type = "text/plain", headers } = reply;
  response.writeHead(status, {
    "content-type": `${type}; charset=utf-8`,
    "cache-control": "no-store",
    "x-content-type-options": "nosniff",
    ...headers,
  });
  response.end(body);
  return true;
}
