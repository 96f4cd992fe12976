import pLimit from "p-limit";
import { Rejection } from "./types.ts";

export interface CapacityOptions {
  /** A bucket of tokens that fills evenly, and is full again after `periodMs`. */
  rate?: { tokens: number; periodMs: number };
  /** Further calls wait in silence, as at a local server. */
  parallel?: number;
}

/** How much a service takes at once. */
export class Capacity {
  readonly inTurn;
  #level: number;
  #filledAt = Date.now();

  constructor(private readonly options: CapacityOptions) {
    this.inTurn = pLimit(options.parallel ?? Number.POSITIVE_INFINITY);
    this.#level = options.rate?.tokens ?? 0;
  }

  take(tokens: number): void {
    const { rate } = this.options;
    if (!rate) return;
    const perMs = rate.tokens / rate.periodMs;
    this.#level = Math.min(rate.tokens, this.#level + (Date.now() - this.#filledAt) * perMs);
    this.#filledAt = Date.now();
    if (tokens > this.#level) {
      const headers = { "retry-after-ms": String(Math.ceil((tokens - this.#level) / perMs)) };
      throw Object.assign(new Rejection("Rate limit reached on tokens per min.", 429), { headers });
    }
    this.#level -= tokens;
  }
}
