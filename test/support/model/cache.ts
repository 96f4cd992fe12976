import { createHash } from "node:crypto";
import { type Prompt, tokensIn } from "./types.ts";

export interface CacheUse {
  input: number;
  cacheRead: number;
  cacheWrite: number;
  billed: number;
  /** Makes this request's entries readable. Until then, a request with the same prefix misses. */
  publish(): void;
}

interface Mark {
  hash: string;
  tokens: number;
}

const LIFETIME_MS = 300_000;
const LOOK_BACK_BLOCKS = 20;
const OPENAI_STEP_TOKENS = 128;

const chain = (...parts: string[]) => createHash("sha1").update(JSON.stringify(parts)).digest("hex");

export function promptTokens(prompt: Prompt): number {
  return prompt.blocks.reduce((sum, block) => sum + tokensIn(block.text), 0);
}

export class PromptCache {
  readonly #expiry = new Map<string, number>();

  use(prompt: Prompt): CacheUse {
    const { readable, written } = prompt.caching === "automatic" ? automatic(prompt) : atBreakpoints(prompt);
    const hits = readable.filter((mark) => Date.now() < (this.#expiry.get(mark.hash) ?? 0));
    const cacheRead = Math.max(0, ...hits.map((mark) => mark.tokens));
    const chargesWrites = prompt.caching !== "automatic";
    const cacheWrite = chargesWrites ? Math.max(0, (written.at(-1)?.tokens ?? 0) - cacheRead) : 0;
    const input = promptTokens(prompt) - cacheRead - cacheWrite;
    const publish = () => {
      for (const mark of [...hits, ...written]) this.#expiry.set(mark.hash, Date.now() + LIFETIME_MS);
    };
    return { input, cacheRead, cacheWrite, billed: input + 0.1 * cacheRead + 1.25 * cacheWrite, publish };
  }
}

/** Claude and the newer GPT models write an entry at each breakpoint, and look back from each for one to read: Claude only a little way. */
function atBreakpoints({ model, blocks, forcedTool, caching }: Prompt): { readable: Mark[]; written: Mark[] } {
  const minimum = /haiku-4-5|opus-4-[56]/.test(model) ? 4096 : 1024;
  let [hash, tokens] = [model, 0];
  const marks = blocks.map(({ section, kind, text, breakpoint }, index) => {
    hash = chain(hash, kind, text, section === "messages" ? (forcedTool ?? "") : "");
    tokens += tokensIn(text);
    return { hash, tokens, breakpoint: breakpoint || (caching === "markers and end" && index === blocks.length - 1) };
  });
  return {
    readable: marks.filter((_, index) =>
      marks.slice(index, caching === "markers" ? index + LOOK_BACK_BLOCKS : undefined).some((mark) => mark.breakpoint),
    ),
    written: marks.filter((mark) => mark.breakpoint && mark.tokens >= minimum),
  };
}

/** Other models cache every prefix of 1,024 tokens or more, in steps. */
function automatic(prompt: Prompt): { readable: Mark[]; written: Mark[] } {
  const text = prompt.blocks.map((block) => block.text).join("");
  const marks: Mark[] = [];
  let hash = chain(prompt.model, prompt.cacheKey);
  for (let tokens = OPENAI_STEP_TOKENS; tokens * 4 <= text.length; tokens += OPENAI_STEP_TOKENS) {
    hash = chain(hash, text.slice((tokens - OPENAI_STEP_TOKENS) * 4, tokens * 4));
    if (tokens >= 1024) marks.push({ hash, tokens });
  }
  return { readable: marks, written: marks };
}
