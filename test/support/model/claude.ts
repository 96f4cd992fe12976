import { Rejection } from "./types.ts";

const BEFORE_ADAPTIVE = /claude-(3|(opus|sonnet|haiku)-4(-[0-5]\b|-2025|$))/;
const NEWEST = /claude-(opus-4-[78]|\w+-5)/;
const THINKS_UNASKED = /claude-[a-z]+-5/;

export interface ClaudeSettings {
  thinking?: { type: string; budget_tokens?: number };
  output_config?: { effort?: string };
}

function outputCeiling(model: string): number {
  if (/claude-3-(haiku|opus|sonnet)/.test(model)) return 4096;
  if (/claude-3-5/.test(model)) return 8192;
  return /opus-4-[01]/.test(model) ? 32_000 : 64_000;
}

export function reasoningOf(model: string, { thinking, output_config }: ClaudeSettings): string | undefined {
  const isAdaptive = thinking ? thinking.type === "adaptive" : THINKS_UNASKED.test(model);
  return isAdaptive ? (output_config?.effort ?? "high") : thinking?.budget_tokens?.toString();
}

/** What Claude refuses, on whichever cloud it runs. */
export function checkClaude(
  model: string,
  { thinking, output_config }: ClaudeSettings,
  call: { maxTokens: number; forced: boolean; markers: number },
): void {
  const { maxTokens, forced, markers } = call;
  const budget = thinking?.budget_tokens;
  if (markers > 4) throw new Rejection(`At most 4 blocks may have cache_control. Found ${markers}.`);
  if (maxTokens > outputCeiling(model)) throw new Rejection(`max_tokens: ${maxTokens} > ${outputCeiling(model)}`);
  if (forced && (thinking || NEWEST.test(model))) throw new Rejection("tool_choice may not force tool use.");
  if (thinking && /claude-3-(?!7)/.test(model)) throw new Rejection(`'${model}' does not support thinking.`);
  if ((thinking?.type === "adaptive" || output_config) && BEFORE_ADAPTIVE.test(model))
    throw new Rejection("adaptive thinking is not supported on this model");
  if (budget && NEWEST.test(model)) throw new Rejection('"thinking.type.enabled" is not supported for this model.');
  if (budget && (budget < 1024 || budget >= maxTokens)) throw new Rejection("thinking.budget_tokens is out of range");
}
