import { describe, expect, it } from "vitest";
import type { Agents } from "../../../src/platform/model/agent.ts";
import { ANSWERED, agentsFor, DONE, LONG_CONTEXT, PROVIDERS, serve, task, together } from "./setup.ts";

function team(agents: Agents, size: number, context = LONG_CONTEXT) {
  return Promise.all(
    Array.from({ length: size }, (_, n) => agents.run(task({ context, instructions: `Persona ${n}.` }))),
  );
}

describe.each(PROVIDERS)("the prompt cache on %s", (provider) => {
  it("bills eight personas at under a third of eight uncached calls", async () => {
    const rest = together(7);
    const model = await serve((call) => (call === model.calls[0] ? DONE : rest(call)), { firstTokenMs: 20 });
    const { agents, spending } = agentsFor(model.env(provider));
    expect(await team(agents, 8)).toEqual(Array(8).fill(ANSWERED));
    expect(model.calls.filter((call) => call.usage.cacheRead > 0)).toHaveLength(7);
    const billed = model.calls.reduce((sum, call) => sum + call.billedInput, 0);
    expect(billed).toBeLessThan(spending.usage().inputTokens / 3);
  });

  it("releases the others at the first token, before the first call ends", async () => {
    const controller = new AbortController();
    const model = await serve(
      () => {
        if (model.calls.length === 3) controller.abort();
        return DONE;
      },
      { callMs: 600_000 },
    );
    const { agents, spending } = agentsFor(model.env(provider));
    await Promise.allSettled(
      [1, 2, 3].map(() => agents.run(task({ context: LONG_CONTEXT, signal: controller.signal }))),
    );
    expect(spending.usage().calls).toBe(3);
  });

  it("holds nothing back for a short prefix or a warm one", async () => {
    const model = await serve(together(3));
    const { agents } = agentsFor(model.env(provider));
    expect(await team(agents, 3, "Short.")).toEqual(Array(3).fill(ANSWERED));
    await team(agents, 1);
    model.script = together(3);
    expect(await team(agents, 3)).toEqual(Array(3).fill(ANSWERED));
  });

  it("releases the others when the first call fails", async () => {
    const rest = together(3);
    const model = await serve((call) => (call === model.calls[0] ? { status: 500 } : rest(call)));
    expect(await team(agentsFor(model.env(provider)).agents, 3)).toEqual(Array(3).fill(ANSWERED));
  });

  it("reads earlier turns from the cache, however many calls a step makes", async () => {
    const calls = Array.from({ length: 15 }, () => ["echo", { text: "result ".repeat(40) }] as const);
    const model = await serve((call) => (call.step < 4 ? { calls } : DONE));
    expect(await team(agentsFor(model.env(provider)).agents, 1)).toEqual([ANSWERED]);
    const [before, last] = model.calls.slice(-2).map((call) => call.usage);
    const earlier = before ? before.input + before.cacheRead + before.cacheWrite : Number.NaN;
    expect(last?.cacheRead).toBeGreaterThan(earlier - 200);
  });
});

it("gives OpenAI one cache key for each prefix", async () => {
  const model = await serve(() => DONE);
  const { agents } = agentsFor(model.env("openai"));
  await team(agents, 2);
  await team(agents, 1, "Another change.");
  const [first, second, other] = model.calls.map((call) => call.body.prompt_cache_key);
  expect(second).toBe(first);
  expect(other).not.toBe(first);
});
