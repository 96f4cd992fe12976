import type { ModelName } from "./model-name.ts";

/** Models that refuse a larger output limit. The first match wins. */
const OUTPUT_CEILINGS: [RegExp, number][] = [
  [/claude-3-5/, 8192],
  [/claude-3-(haiku|sonnet|opus)/, 4096],
  [/claude-opus-4-(0|1|2025)/, 32_000],
  [/gpt-3\.5|gpt-4($|[-:])|gpt-4o-2024-05-13/, 4096],
  [/gpt-4o|gpt-5[\d.]*-chat/, 16_384],
  [/gpt-4\.1/, 32_768],
  [/gemini-(1|2\.0)|gemma/, 8192],
  [/amazon\.nova-(?!2)/, 10_000],
];

/** The usual limit, and that for a step which was cut off and is repeated. Reasoning spends the same allowance. */
export function outputLimits(model: ModelName): { usual: number; roomy: number } {
  if (model.provider === "compatible") return { usual: 16_384, roomy: 32_768 };
  const ceiling = OUTPUT_CEILINGS.find(([pattern]) => pattern.test(model.id))?.[1] ?? Number.POSITIVE_INFINITY;
  return { usual: Math.min(32_000, ceiling), roomy: Math.min(64_000, ceiling) };
}

/** A shorter prefix is silently left uncached. */
export function minimumCachedTokens(model: ModelName): number {
  return /claude-(haiku-4-5|opus-4-[56])/.test(model.id) ? 4096 : 1024;
}
