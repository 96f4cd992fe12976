import { describe, expect, it, vi } from "vitest";
import { z } from "zod";
import type { Answer } from "../../support/model/index.ts";
import { ANSWERED, agentsFor, DONE, echo, inTurn, LONG_CONTEXT, PROVIDERS, serve, task } from "./setup.ts";

const THROTTLED = { status: 429, headers: { "retry-after": "0" } };

describe.each(PROVIDERS)("failures on %s", (provider) => {
  it.each<[string, Answer, number]>([
    ["failed", { status: 400 }, 1],
    ["cut_off", { cutOff: true }, 2],
    ["refused", { refuse: true }, 2],
    ["nonsense", { submit: { summary: "", line: 0 } }, 4],
    ["nonsense", { calls: [["submit_review", { summary: "other", line: 1 }]], ...DONE }, 4],
    ["nonsense", { text: "All good." }, 4],
    ["nonsense", { calls: [["echo", { text: "again" }]] }, 3],
    ["failed", THROTTLED, 9],
    ["setup", { status: 429, error: "enforced_spend_limit_reached" }, 1],
  ])("ends as %s at %j", async (kind, answer, calls) => {
    const model = await serve(() => answer);
    const { agents, spending } = agentsFor(model.env(provider));
    expect(await agents.run(task({ maxSteps: 2 }))).toEqual({
      ok: false,
      kind,
      reason: expect.not.stringContaining("\n"),
    });
    expect(model.calls).toHaveLength(calls);
    expect(spending.usage().calls).toBe(calls);
    expect(spending.usage().outputTokens).toBe(model.calls.reduce((sum, call) => sum + call.usage.output, 0));
  });

  it.skipIf(provider === "google")("never reads broken JSON as an empty answer", async () => {
    const model = await serve(() => ({ rawArguments: '{"findings": [' }));
    const submit = { ...task().submit, answer: z.object({}).catch({}) };
    expect(await agentsFor(model.env(provider)).agents.run(task({ submit }))).toMatchObject({ kind: "nonsense" });
  });

  it("repeats only the step that failed, and with more room if it was cut off", async () => {
    const run = vi.fn(echo.run);
    const model = await serve(inTurn({ calls: [["echo", { text: "a" }]] }, { status: 500 }, { cutOff: true }, DONE));
    expect(await agentsFor(model.env(provider)).agents.run(task({ tools: [{ ...echo, run }] }))).toEqual(ANSWERED);
    expect(model.calls.map(({ results }) => results)).toEqual([[], ["a"], ["a"], ["a"]]);
    expect(model.calls[3].maxTokens).toBeGreaterThan(model.calls[2].maxTokens);
    expect(run).toHaveBeenCalledOnce();
  });

  it.each([
    ["silent", { hang: true }],
    ["stalled", DONE],
  ] as const)("times out on a %s server, and counts the input", async (_, answer) => {
    const model = await serve(() => answer, { callMs: 600_000 });
    const { agents, spending } = agentsFor(model.env(provider), { timeoutSeconds: 0.08 });
    expect(await agents.run(task())).toMatchObject({ kind: "timed_out" });
    expect(spending.usage().calls).toBe(2);
    expect(spending.usage().inputTokens).toBeGreaterThan(0);
  });

  it("sits out throttling without losing the try", async () => {
    const onRetry = vi.fn();
    const model = await serve(inTurn({ streamError: true }, THROTTLED, { ...THROTTLED, status: 529 }, DONE));
    expect(await agentsFor(model.env(provider)).agents.run(task({ onRetry }))).toEqual(ANSWERED);
    expect(onRetry).not.toHaveBeenCalled();
  });

  it("stops at a wrong key, and fails the other tasks at once", async () => {
    const model = await serve(() => DONE);
    const { agents } = agentsFor({ ...model.env(provider), BUGTEAM_MODEL_KEY: "wrong-key" });
    const outcomes = await Promise.all([1, 2, 3].map(() => agents.run(task({ context: LONG_CONTEXT }))));
    outcomes.push(await agents.run(task()));
    expect(outcomes).toEqual(
      Array(4).fill({ ok: false, kind: "setup", reason: expect.stringMatching(/Check BUGTEAM_MODEL_KEY\.$/) }),
    );
    expect(JSON.stringify(outcomes)).not.toContain("wrong-key");
    expect(model.calls).toHaveLength(1);
  });

  it("calls a server unreachable after the third try", async () => {
    const model = await serve(() => DONE);
    await model.close();
    const { agents, spending } = agentsFor(model.env(provider));
    const expected = { kind: "setup", reason: expect.stringMatching(/ECONNREFUSED.*BUGTEAM_MODEL_URL/) };
    expect(await agents.run(task())).toMatchObject(expected);
    expect(await agents.run(task())).toMatchObject(expected);
    expect(spending.usage()).toMatchObject({ calls: 3, inputTokens: 0 });
  });

  it("does not repeat a prompt that is too large", async () => {
    const model = await serve(() => DONE, { contextTokens: 5000 });
    expect(await agentsFor(model.env(provider)).agents.run(task({ context: LONG_CONTEXT }))).toMatchObject({
      kind: "too_large",
    });
    expect(model.calls).toHaveLength(1);
  });

  it("lowers an output limit that the context has no room for", async () => {
    const model = await serve(() => DONE, { contextTokens: 5000 });
    expect(await agentsFor(model.env(provider)).agents.run(task())).toEqual(ANSWERED);
  });

  it("follows no redirect", async () => {
    const elsewhere = await serve(() => DONE);
    const location = `${elsewhere.env().BUGTEAM_MODEL_URL}/messages`;
    const model = await serve(() => ({ status: 307, headers: { location } }));
    expect(await agentsFor(model.env(provider)).agents.run(task())).toMatchObject({ kind: "setup" });
    expect(elsewhere.calls).toEqual([]);
  });
});

it("keeps one model's set-up failure from the others", async () => {
  const model = await serve(() => DONE);
  const { agents } = agentsFor(model.env(), { models: { fixer: "anthropic/typo" } });
  expect(await agents.run(task({ role: "fixer" }))).toMatchObject({
    kind: "setup",
    reason: expect.stringContaining("configuration"),
  });
  expect(await agents.run(task())).toEqual(ANSWERED);
});

it.each([
  ["anthropic", "claude-3-haiku-20240307"],
  ["anthropic", "claude-opus-4-1"],
  ["openai", "gpt-4-turbo"],
  ["openai", "gpt-4o"],
] as const)("keeps within the output limit of %s/%s", async (provider, id) => {
  const model = await serve(inTurn({ cutOff: true }, DONE));
  const { agents } = agentsFor({ ...model.env(provider), BUGTEAM_MODEL: `${provider}/${id}` });
  expect(await agents.run(task())).toEqual(ANSWERED);
  expect(model.calls).toHaveLength(2);
});

it("gives up on a server that keeps failing", async () => {
  const model = await serve(() => ({ status: 500 }));
  expect(await agentsFor(model.env()).agents.run(task())).toMatchObject({ kind: "failed" });
  expect(model.calls).toHaveLength(4);
});

it("hands a refused task to the fallback model, afresh", async () => {
  const onRetry = vi.fn();
  const model = await serve((call) =>
    call.model === "claude-opus-5" ? DONE : call.step > 0 ? { refuse: true } : { calls: [["echo", { text: "a" }]] },
  );
  const { agents } = agentsFor(model.env(), { models: { fallback: "anthropic/claude-opus-5" } });
  expect(await agents.run(task({ onRetry }))).toEqual(ANSWERED);
  expect(model.calls.map(({ step }) => step)).toEqual([0, 1, 0]);
  expect(onRetry).toHaveBeenCalledOnce();
});

it.each([
  [4096, { kind: "too_large", window: 4096 }],
  [3000, { kind: "too_large", window: 3000 }],
  [9000, ANSWERED],
])("knows whether a server with a window of %i cut the prompt", async (cutsAt, outcome) => {
  const model = await serve(() => DONE, { cutsAt });
  expect(await agentsFor(model.env("compatible")).agents.run(task({ context: LONG_CONTEXT }))).toMatchObject(outcome);
});

it("does not take a prompt that has the size of a window by chance for a cut one", async () => {
  const model = await serve(() => DONE);
  const { agents, spending } = agentsFor(model.env("compatible"));
  const sized = (characters: number) => task({ context: "x".repeat(characters) });
  await agents.run(sized(4000));
  const missing = 2048 - spending.usage().inputTokens;
  expect(await agents.run(sized(4000 + missing * 4))).toEqual(ANSWERED);
  expect(model.calls).toHaveLength(3);
});
