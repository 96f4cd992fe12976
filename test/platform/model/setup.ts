import { calcPrice } from "@pydantic/genai-prices";
import { onTestFinished } from "vitest";
import { z } from "zod";
import type { AgentTask, AgentTool } from "../../../src/platform/model/agent.ts";
import { type AgentsOptions, createAgents } from "../../../src/platform/model/agents.ts";
import { readModelSettings } from "../../../src/platform/model/settings.ts";
import { Spending } from "../../../src/platform/model/spending.ts";
import type { Environment } from "../../../src/util/environment.ts";
import { type Answer, type ModelOptions, type Script, startModel } from "../../support/model/index.ts";

export const PROVIDERS = ["anthropic", "openai", "google", "bedrock", "compatible"] as const;
export const DONE = { submit: { summary: "fine", line: 3 } };
export const ANSWERED = { ok: true, answer: DONE.submit };
export const LONG_CONTEXT = "const answer = compute(question);\n".repeat(1000);

const shape = z.object({ summary: z.string().min(1), line: z.int().min(1).nullable() });

export const echo: AgentTool<{ text: string }> = {
  name: "echo",
  description: "Repeats the text.",
  input: z.object({ text: z.string() }),
  run: async ({ text }) => text,
};

export function task(overrides: Partial<AgentTask<unknown>> = {}): AgentTask<unknown> {
  return {
    role: "reviewer",
    tools: [echo],
    submit: { name: "submit_review", description: "Ends the review.", shape, answer: shape },
    rules: "The rules.",
    context: "The change.",
    instructions: "The persona.",
    maxSteps: 6,
    signal: new AbortController().signal,
    ...overrides,
  };
}

export function agentsFor(env: Environment, options: Partial<AgentsOptions> = {}) {
  const settings = readModelSettings(env);
  if (!settings) throw new Error("no model is named");
  const spending = options.spending ?? new Spending({ maxCostUsd: 100, maxTokens: 1e7 });
  const agents = createAgents(
    settings,
    {
      models: {},
      prices: {},
      timeoutSeconds: 60,
      concurrency: 16,
      ...options,
      spending,
    },
    calcPrice,
  );
  return { agents, spending };
}

export async function serve(script: Script, options?: ModelOptions) {
  const model = await startModel(script, options);
  onTestFinished(() => model.close());
  return model;
}

/** Gives the answers in turn, and then the last one for ever. */
export function inTurn(...answers: Answer[]): Script {
  let next = 0;
  return () => answers[Math.min(next++, answers.length - 1)] ?? DONE;
}

/** Answers only once `count` calls are waiting, which proves that they were in flight together. */
export function together(count: number): Script {
  const waiting: ((answer: Answer) => void)[] = [];
  return () =>
    new Promise((resolve) => {
      if (waiting.push(resolve) >= count) for (const release of waiting) release(DONE);
    });
}
