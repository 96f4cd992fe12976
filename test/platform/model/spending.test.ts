import { expect, it } from "vitest";
import { Spending } from "../../../src/platform/model/spending.ts";
import { NO_TOKENS } from "../../../src/platform/model/tokens.ts";
import { ANSWERED, agentsFor, DONE, LONG_CONTEXT, serve, task } from "./setup.ts";

it("starts at nothing", () => {
  const spending = new Spending({ maxCostUsd: 1, maxTokens: 1 });
  expect(spending.usage()).toEqual({
    inputTokens: 0,
    cachedInputTokens: 0,
    outputTokens: 0,
    costUsd: 0,
    calls: 0,
    byRole: {},
  });
  expect(spending.exhausted).toBeUndefined();
});

it.each([
  ["anthropic", 3, 15],
  ["openai", 4, 20],
  ["compatible", 2, 8],
] as const)("prices %s by role, with cache reads and writes", async (provider, input, output) => {
  const model = await serve(() => DONE);
  const prices = { [model.env("compatible").BUGTEAM_MODEL]: { input: 2, output: 8, cachedInput: 0.2 } };
  const { agents, spending } = agentsFor(model.env(provider), { prices });
  for (const role of ["reviewer", "fixer"] as const) await agents.run(task({ role, context: LONG_CONTEXT }));
  const [first = 0, second = 0] = model.calls.map(
    (call) => (call.billedInput * input + call.usage.output * output) / 1e6,
  );
  expect(spending.usage()).toMatchObject({
    calls: 2,
    costUsd: expect.closeTo(first + second, 9),
    inputTokens: model.calls.reduce((sum, { usage }) => sum + usage.input + usage.cacheRead + usage.cacheWrite, 0),
    cachedInputTokens: model.calls[1]?.usage.cacheRead,
    byRole: {
      reviewer: { costUsd: expect.closeTo(first, 9) },
      fixer: { calls: 1, costUsd: expect.closeTo(second, 9) },
    },
  });
});

it("has no total once one price is unknown, and limits only that model's tokens", async () => {
  const model = await serve(() => DONE);
  const spending = new Spending({ maxCostUsd: 10, maxTokens: 3000 });
  const { agents } = agentsFor(model.env(), { spending, models: { fixer: "anthropic/claude-unpriced" } });
  expect(await agents.run(task({ context: LONG_CONTEXT }))).toEqual(ANSWERED);
  expect(await agents.run(task({ role: "fixer" }))).toEqual(ANSWERED);
  expect(spending.usage()).toMatchObject({ costUsd: null, byRole: { reviewer: { costUsd: expect.any(Number) } } });
  expect(await agents.run(task({ role: "fixer", context: LONG_CONTEXT }))).toMatchObject({ kind: "budget" });
  expect(spending.exhausted).toBe("tokens");
});

it("does not price a compatible model by its name", async () => {
  const model = await serve(() => DONE);
  const { agents, spending } = agentsFor({ ...model.env("compatible"), BUGTEAM_MODEL: "compatible/gpt-5" });
  await agents.run(task());
  expect(spending.usage().costUsd).toBeNull();
});

it("holds the limit when parallel calls all use their whole output", async () => {
  const model = await serve(() => ({ cutOff: true }));
  const spending = new Spending({ maxCostUsd: 0.6, maxTokens: 0 });
  const { agents } = agentsFor(model.env(), { spending });
  const outcomes = await Promise.all(Array.from({ length: 8 }, () => agents.run(task())));
  expect(outcomes).toMatchObject(Array(8).fill({ kind: "budget" }));
  expect(spending.exhausted).toBe("cost");
  expect(spending.usage().costUsd).toBeGreaterThan(0.55);
  expect(spending.usage().costUsd).toBeLessThanOrEqual(0.6);
});

it("makes calls wait for room, and keeps their whole output limit", async () => {
  const model = await serve(() => DONE);
  const spending = new Spending({ maxCostUsd: 0.6, maxTokens: 0 });
  const { agents } = agentsFor(model.env(), { spending });
  expect(await Promise.all([1, 2, 3].map(() => agents.run(task())))).toEqual(Array(3).fill(ANSWERED));
  expect(model.calls.map((call) => call.maxTokens)).toEqual([32_000, 32_000, 32_000]);
  expect(spending.exhausted).toBeUndefined();
});

it("sends nothing when no useful answer fits", async () => {
  const model = await serve(() => DONE);
  const { agents } = agentsFor(model.env(), { spending: new Spending({ maxCostUsd: 0.001, maxTokens: 0 }) });
  expect(await agents.run(task())).toMatchObject({ kind: "budget", reason: expect.stringContaining("$0.001") });
  expect(model.calls).toEqual([]);
});

it("lets a waiting call be cancelled, and lowers a limit to what is left", async () => {
  const spending = new Spending({ maxCostUsd: 0, maxTokens: 10_000 });
  const call = { role: "reviewer", price: undefined, inputTokens: 1000, outputTokens: 8000 } as const;
  const { signal } = new AbortController();
  const first = await spending.reserve(call, signal);
  const controller = new AbortController();
  const [cancelled, waiting] = [spending.reserve(call, controller.signal), spending.reserve(call, signal)];
  controller.abort();
  await expect(cancelled).rejects.toThrow();
  first?.settle({ ...NO_TOKENS, input: 1000, output: 5000 });
  expect(await waiting).toMatchObject({ outputTokens: 3000 });
});

it("reserves input that is cached at the price of a cache read", async () => {
  const model = await serve((call) => (call.step < 5 ? { calls: [["echo", { text: "a" }]] } : DONE));
  // Writing this prompt to the cache costs about $0.33, and is reserved at $0.52.
  const { agents } = agentsFor(model.env(), { spending: new Spending({ maxCostUsd: 0.7, maxTokens: 0 }) });
  expect(await agents.run(task({ role: "fixer", context: LONG_CONTEXT.repeat(10) }))).toEqual(ANSWERED);
});
