import type { Effort } from "../agent.ts";
import type { CallSettings } from "./dialect.ts";

type Thinking = { type: "adaptive"; effort: Exclude<Effort, "none"> } | { type: "enabled"; budgetTokens: number };

const CANNOT_THINK = /claude-(?:instant|v?2|3-(?!7))/;
const TAKES_BUDGET = /claude-(?:3-7|(?:opus|sonnet|haiku)-4(?:$|@|-[0-5]\b|-2025))/;
const THINKS_ONLY_IF_ASKED = /claude-(?:3-7|(?:opus|sonnet|haiku)-4)/;
const BUDGETS = { low: 2000, medium: 8000, high: 24_000 };
const LEAST_BUDGET = 1024;

/** How a Claude model is asked to think, on any cloud. The SDKs add a budget to the output limit, so it is taken off here. */
export function claudeThinking(id: string, call: CallSettings): { thinking?: Thinking; maxOutputTokens: number } {
  const { effort, outputTokens, refused } = call;
  if (refused.has("reasoning") || CANNOT_THINK.test(id)) return { maxOutputTokens: outputTokens };
  if (effort === "none") {
    if (THINKS_ONLY_IF_ASKED.test(id)) return { maxOutputTokens: outputTokens };
    // Later models think hard if they are told nothing, and some refuse to have thinking switched off.
    return { thinking: { type: "adaptive", effort: "low" }, maxOutputTokens: outputTokens };
  }
  if (!TAKES_BUDGET.test(id)) return { thinking: { type: "adaptive", effort }, maxOutputTokens: outputTokens };
  const budgetTokens = Math.min(BUDGETS[effort], Math.floor(outputTokens / 2));
  if (budgetTokens < LEAST_BUDGET) return { maxOutputTokens: outputTokens };
  return { thinking: { type: "enabled", budgetTokens }, maxOutputTokens: outputTokens - budgetTokens };
}
