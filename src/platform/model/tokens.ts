export interface Tokens {
  /** All input, including what was read from or written to the cache. */
  input: number;
  cacheRead: number;
  cacheWrite: number;
  output: number;
}

export const NO_TOKENS: Tokens = { input: 0, cacheRead: 0, cacheWrite: 0, output: 0 };

/** For when the server gives no count. */
export function likelyTokens(text: string): number {
  return Math.ceil(Buffer.byteLength(text) / 4);
}

/** For the budget: dense code packs fewer bytes into a token than prose does. */
export function mostTokens(text: string): number {
  return Math.ceil(Buffer.byteLength(text) / 2.5);
}
