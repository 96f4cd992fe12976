import { setTimeout as sleep } from "node:timers/promises";
import { count } from "../../util/phrases.ts";
import type { Credentials } from "../git/remote.ts";
import type { Fetch } from "../network/fetch.ts";
import { GitHubError } from "./failure.ts";
import { throttleWaitMs, WritePacer } from "./throttle.ts";

export interface TransportOptions {
  credentials: Credentials;
  log(line: string): void;
  /** Ends a wait for a rate limit. Requests themselves are not cut short, so that a stopped job can still report. */
  signal: AbortSignal;
  /** For clients that share one allowance of writes. */
  pacer?: Pick<WritePacer, "wait">;
}

const TIMEOUT_MS = 60_000;
const READ_RETRIES = 2;
const MAX_WAITS = 3;
const LONGEST_WAIT_MS = 15 * 60_000;
const SHORT_WAIT_MS = 5000;

/**
 * The `fetch` under both APIs. It repeats a request only where that cannot store anything twice: a read, or a write
 * that GitHub turned away for its rate or its token.
 */
export function createTransport(
  fetch: Fetch,
  { credentials, log, signal, pacer = new WritePacer() }: TransportOptions,
) {
  return async (url: string, init: RequestInit): Promise<Response> => {
    const isWrite = init.method !== "GET" && !/^\{"query":"\s*query\b/.test(String(init.body));
    let [retries, waits, renewed] = [0, 0, false];
    for (;;) {
      if (isWrite) await pacer.wait();
      const mayRetry = !isWrite && retries < READ_RETRIES;
      const answer = await send(fetch, url, init, await credentials.token()).catch((error: unknown) => {
        if (!mayRetry) throw error;
      });
      if (!answer || (answer.status >= 500 && mayRetry)) {
        await sleep(250 * 4 ** retries++);
        continue;
      }
      const { status, headers, body } = answer;
      if (status === 401 && !renewed) {
        renewed = true;
        if (await credentials.renew()) continue;
      }
      const waitMs = throttleWaitMs(status, headers, body, waits);
      if (waitMs === undefined) return new Response(body || null, { status, headers });
      const wait = count(Math.ceil(waitMs / 1000), "second");
      const giveUp = new GitHubError("throttled", "GitHub's rate limit was reached.", `Try again in ${wait}.`);
      if (waits++ === MAX_WAITS || waitMs > LONGEST_WAIT_MS) throw giveUp;
      log(`GitHub's rate limit was reached; waiting ${wait}`);
      await sleep(waitMs, undefined, waitMs > SHORT_WAIT_MS ? { signal } : {}).catch(() => Promise.reject(giveUp));
    }
  };
}

async function send(fetch: Fetch, url: string, init: RequestInit, token: string) {
  const headers = new Headers(init.headers);
  headers.set("authorization", `Bearer ${token}`);
  const response = await fetch(url, { ...init, headers, signal: AbortSignal.timeout(TIMEOUT_MS) });
  return { status: response.status, headers: response.headers, body: await response.text() };
}
