import { setTimeout as sleep } from "node:timers/promises";
import { parseJson } from "../../util/json.ts";
import { complaintSchema, complaintText } from "./failure.ts";

const BURST = 20;
const SPACING_MS = 1000;
const UNSTATED_WAIT_MS = 60_000;

/** GitHub takes 80 writes a minute. A short burst goes out at once, and the rest follow a second apart. */
export class WritePacer {
  private freeAt = 0;

  async wait(): Promise<void> {
    const now = Date.now();
    this.freeAt = Math.max(this.freeAt, now - BURST * SPACING_MS) + SPACING_MS;
    if (this.freeAt > now) await sleep(this.freeAt - now);
  }
}

/** How long to wait, if this answer is a rate limit. `tries` counts the waits so far. */
export function throttleWaitMs(status: number, headers: Headers, body: string, tries: number): number | undefined {
  if (![200, 403, 422, 429].includes(status) || (status === 200 && !body.includes("RATE_LIMIT"))) return undefined;
  const complaint = complaintSchema.parse(parseJson(body));
  const isExhausted = headers.get("x-ratelimit-remaining") === "0";
  const retryAfter = Number(headers.get("retry-after") ?? Number.NaN);
  const isThrottled =
    status === 429 ||
    (status === 403 && (isExhausted || retryAfter >= 0)) ||
    complaint.errors?.some((error) => typeof error === "object" && error.type?.startsWith("RATE_LIMIT")) ||
    /rate limit|submitted too quickly/i.test(complaintText(complaint));
  if (!isThrottled) return undefined;
  if (retryAfter >= 0) return retryAfter * 1000;
  const reset = Number(headers.get("x-ratelimit-reset") ?? Number.NaN);
  return isExhausted && reset > 0 ? Math.max(1000, reset * 1000 - Date.now()) : UNSTATED_WAIT_MS * 2 ** tries;
}
