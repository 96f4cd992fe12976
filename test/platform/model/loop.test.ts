import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { z } from "zod";
import type { AgentTool } from "../../../src/platform/model/agent.ts";
import { ANSWERED, agentsFor, DONE, echo, inTurn, PROVIDERS, serve, task, together } from "./setup.ts";

describe.each(PROVIDERS)("the agent loop on %s", (provider) => {
  it("uses a tool, then submits", async () => {
    const model = await serve(inTurn({ calls: [["echo", { text: "héllo 🐛" }]] }, DONE));
    expect(await agentsFor(model.env(provider)).agents.run(task())).toEqual(ANSWERED);
    expect(model.calls).toMatchObject([
      { provider, step: 0, system: "The rules.", context: "The change.", instructions: "The persona.", forced: false },
      { step: 1, results: ["héllo 🐛"], tools: ["echo", "submit_review"], body: { stream: true } },
    ]);
    expect(model.calls[0]?.maxTokens).toBeGreaterThan(4096);
  });

  it("runs a step's calls in order, those beside the submission too", async () => {
    const log: string[] = [];
    const run = async ({ text }: { text: string }) => {
      log.push(`start ${text}`);
      await sleep(1);
      return String(log.push(`end ${text}`));
    };
    const model = await serve(() => ({
      calls: [
        ["echo", { text: "a" }],
        ["submit_review", DONE.submit],
        ["echo", { text: "b" }],
      ],
    }));
    expect(await agentsFor(model.env(provider)).agents.run(task({ tools: [{ ...echo, run }] }))).toEqual(ANSWERED);
    expect(log).toEqual(["start a", "end a", "start b", "end b"]);
  });

  it("hands mistakes back to the model", async () => {
    const broken: AgentTool = { ...echo, name: "broken", run: () => Promise.reject(new Error("no such file")) };
    const calls = [
      ["shell", {}],
      ["echo", { text: 1 }],
      ["echo", "oops"],
      ["broken", { text: "" }],
      ["echo", { text: "" }],
    ] as const;
    const model = await serve(inTurn({ calls }, DONE));
    expect(await agentsFor(model.env(provider)).agents.run(task({ tools: [echo, broken] }))).toEqual(ANSWERED);
    expect(model.calls[1]?.results).toEqual([
      expect.stringMatching(/no tool named `shell`.*echo, broken, submit_review/),
      expect.stringMatching(/expected string/),
      expect.stringMatching(/not a JSON object/),
      "Error: no such file",
      "(no output)",
    ]);
  });

  it("forces the submission on the last step", async () => {
    const model = await serve((call) => (call.forced ? DONE : { calls: [["echo", { text: "more" }]] }));
    expect(await agentsFor(model.env(provider)).agents.run(task({ maxSteps: 5 }))).toEqual(ANSWERED);
    expect(model.calls.map((call) => call.forced)).toEqual([false, false, false, false, true]);
  });

  it.each([
    ["Looks good.", 6],
    ["Looks good.", 1],
    [" ", 6],
    ["", 6],
  ])("nudges the text %j, with %i steps", async (text, maxSteps) => {
    const onRetry = vi.fn();
    const model = await serve(inTurn({ text }, DONE));
    expect(await agentsFor(model.env(provider)).agents.run(task({ onRetry, maxSteps }))).toEqual(ANSWERED);
    expect(model.calls[1]?.text).toContain("Nobody reads plain text");
    expect(onRetry).not.toHaveBeenCalled();
  });

  it("sends a portable schema, and reads the answer by the original", async () => {
    const item = z.object({
      id: z.enum(["loop1-1", "loop1-2"]),
      score: z.number().min(0).max(1),
      file: z.string().max(99).nullable(),
      note: z.string().optional(),
      kind: z.discriminatedUnion("is", [
        z.object({ is: z.literal("a") }),
        z.object({ is: z.literal("b"), at: z.int().nullable() }),
      ]),
    });
    const shape = z.object({ results: z.array(item).min(1) });
    const model = await serve((call) => ({
      submit: { results: JSON.stringify([{ id: call.ids[1], score: 1, note: null, kind: { is: "b" } }]) },
    }));
    const submit = { name: "submit_fix", description: "Ends.", shape, answer: shape };
    expect(await agentsFor(model.env(provider)).agents.run(task({ submit }))).toEqual({
      ok: true,
      answer: { results: [{ id: "loop1-2", score: 1, file: null, kind: { is: "b", at: null } }] },
    });
  });

  it("sends blank and clipped text in a form that is accepted", async () => {
    const model = await serve(() => DONE);
    const odd = task({ rules: "", context: "🐛".slice(0, 1), instructions: " " });
    expect(await agentsFor(model.env(provider)).agents.run(odd)).toEqual(ANSWERED);
  });

  it("prints nothing, and ignores the process's own variables", async () => {
    const model = await serve(inTurn({ status: 500 }, DONE));
    const elsewhere = await serve(() => DONE);
    for (const name of ["ANTHROPIC", "OPENAI"]) {
      vi.stubEnv(`${name}_API_KEY`, "stray");
      vi.stubEnv(`${name}_BASE_URL`, elsewhere.env(provider).BUGTEAM_MODEL_URL);
    }
    const spies = (["log", "info", "warn", "error"] as const).map((method) => vi.spyOn(console, method));
    const warnings = vi.spyOn(process, "emitWarning");
    onTestFinished(() => void vi.unstubAllEnvs().restoreAllMocks());
    // The SDK warns when it cannot force a tool on this Claude model.
    const models = provider === "anthropic" ? { reviewer: "anthropic/claude-opus-5-5" } : {};
    const { agents } = agentsFor(model.env(provider), { models, concurrency: 1 });
    const shared = task({ maxSteps: 1 });
    const outcomes = await Promise.all(Array.from({ length: 14 }, () => agents.run(shared)));
    expect(outcomes).toEqual(Array(14).fill(ANSWERED));
    expect(elsewhere.calls).toEqual([]);
    for (const spy of [...spies, warnings]) expect(spy).not.toHaveBeenCalled();
  });

  it("rejects when the signal aborts, in a call or in the queue", async () => {
    const controller = new AbortController();
    const reason = new Error("cancelled");
    const model = await serve(() => {
      controller.abort(reason);
      return { hang: true };
    });
    const { agents } = agentsFor(model.env(provider), { concurrency: 1 });
    const runs = await Promise.allSettled([1, 2].map(() => agents.run(task({ signal: controller.signal }))));
    expect(runs).toEqual(Array(2).fill({ status: "rejected", reason }));
    expect(model.calls).toHaveLength(1);
  });
});

it("limits calls in flight, not tasks in their tools", async () => {
  let [inFlight, most] = [0, 0];
  const model = await serve(async (call) => {
    most = Math.max(most, ++inFlight);
    await sleep(5);
    inFlight--;
    return call.step === 0 ? { calls: [["echo", { text: "a" }]] } : DONE;
  });
  const allInTools = together(5) as () => Promise<unknown>;
  const tools = [{ ...echo, run: () => allInTools().then(() => "done") }];
  const { agents } = agentsFor(model.env(), { concurrency: 2 });
  await Promise.all(Array.from({ length: 5 }, () => agents.run(task({ tools }))));
  expect(most).toBeLessThanOrEqual(2);
});

it("leaves time in tools out of the time limit", async () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => void vi.useRealTimers());
  const run = async () => String(vi.advanceTimersByTime(3000) && "done");
  const model = await serve(inTurn({ calls: [["echo", { text: "a" }]] }, DONE));
  const { agents } = agentsFor(model.env(), { timeoutSeconds: 1 });
  expect(await agents.run(task({ tools: [{ ...echo, run }] }))).toEqual(ANSWERED);
  expect(model.calls.map((call) => call.step)).toEqual([0, 1]);
});
