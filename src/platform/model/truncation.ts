import type { ModelConversation } from "./conversation.ts";

/** No window is this small. Such a count is a placeholder, or leaves out what the server had cached. */
const SMALLEST_WINDOW = 500;
const FAR_BELOW = 0.6;
const LEAST_DROPPED = 200;
const PIECE = /\p{L}+|\p{N}{1,3}|[^\s\p{L}\p{N}]+/gu;

/** A tokenizer seldom joins a word and a number or a sign, so it gives about this many tokens at least. */
function fewestTokens(text: string): number {
  return Math.min(text.match(PIECE)?.length ?? 0, text.length / 4);
}

/** Some servers cut a prompt that is too long and answer as usual. Only their count of it shows that. */
export function wasCut(
  conversation: ModelConversation,
  counted: number | undefined,
  mayBeLocal: boolean,
): "yes" | "no" | "perhaps" {
  if (counted === undefined || counted < SMALLEST_WINDOW) return "no";
  const text = conversation.text();
  // Counting the pieces of a long prompt is slow, so a count that cannot be too low is let through first.
  const isFarBelow = counted < (text.length / 4) * FAR_BELOW && counted < fewestTokens(text) * FAR_BELOW;
  // A count that is exactly a usual window is seldom chance, so even a small loss shows.
  const isWindow = (size: number): boolean =>
    size > 2000 &&
    (Number.isInteger(Math.log2(size)) || ((size % 1024 === 0 || size % 1000 === 0) && size < text.length / 5));
  const fillsWindow = mayBeLocal && [counted, counted + 1].some(isWindow) && counted < text.length / 2;
  // One that drops the oldest messages, and the diff with them, grows by less than was added since the last step.
  const { countedTokens, countedLength } = conversation;
  const missing = (): number => countedTokens + fewestTokens(text.slice(countedLength)) * 0.8 - counted;
  const hasDropped = mayBeLocal && countedTokens > 0 && missing() > LEAST_DROPPED;
  if (isFarBelow || hasDropped) return "yes";
  return fillsWindow ? "perhaps" : "no";
}
