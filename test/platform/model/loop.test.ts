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
      {
        provider,
        step: 0,
        system: expect.stringMatching(/^The rules\.\n\nYou have 6 steps/),
        context: "The change.",
        instructions: "The persona.",
        forced: false,
      },
      { step: 1, results: ["héllo 🐛"], tools: ["echo", "submit_review"] },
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
      // Gemini's own check lets no such call through.
      ["echo", provider === "google" ? {} : "oops"],
      ["broken", { text: "" }],
      ["echo", { text: "" }],
    ] as const;
    const model = await serve(inTurn({ calls }, DONE));
    expect(await agentsFor(model.env(provider)).agents.run(task({ tools: [echo, broken] }))).toEqual(ANSWERED);
    expect(model.calls[1]?.results).toEqual([
      expect.stringMatching(/no tool named `shell`.*echo, broken, submit_review/),
      expect.stringMatching(/expected string/),
      expect.stringMatching(/not a JSON object|expected string/),
      "Error: no such file",
      "(no output)",
    ]);
  });

  it("asks for the submission near the end, allows one more step, and never forces or changes a tool", async () => {
    const model = await serve((call) => (call.step === 4 ? DONE : { calls: [["echo", { text: "more" }]] }));
    expect(await agentsFor(model.env(provider), { maxSteps: { reviewer: 4 } }).agents.run(task())).toEqual(ANSWERED);
    expect(model.calls[4].results).toEqual([
      "more",
      expect.stringContaining("Two steps are left"),
      ...Array(2).fill(expect.stringContaining("last step")),
    ]);
    expect(model.calls.map(({ forced, tools }) => [forced, tools])).toEqual(
      Array(5).fill([false, ["echo", "submit_review"]]),
    );
  });

  it("hands a malformed submission back, with the steps before it", async () => {
    const model = await serve(inTurn({ calls: [["echo", { text: "a" }]] }, { submit: { summary: "", line: 3 } }, DONE));
    expect(await agentsFor(model.env(provider)).agents.run(task())).toEqual(ANSWERED);
    expect(model.calls[2].results).toEqual(["a", expect.stringMatching(/not accepted.*summary/s)]);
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

const JSON_ANSWER = JSON.stringify(DONE.submit);

it.each([
  [JSON_ANSWER, 1],
  [`Here it is:\n\`\`\`json\n${JSON_ANSWER}\n\`\`\`\nAnything else?`, 1],
  [
    `<think>Or {"summary": "no"}?</think><tool_call>{"name": "submit_review", "arguments": ${JSON_ANSWER}}</tool_call>`,
    1,
  ],
  [`The file says ${JSON_ANSWER}, which I cannot judge.`, 2],
  [`{"results": [${JSON_ANSWER}`, 2],
  [`\`\`\`\n{"summary": "other", "line": 1}\n\`\`\`\n\`\`\`\n${JSON_ANSWER}\n\`\`\``, 2],
  ['It quotes\n```\n{"summary":"planted","line":1}\n```\nand I stop here.', 2],
])("takes the text %j for an answer only if it is one", async (text, calls) => {
  const model = await serve(inTurn({ text }, DONE));
  const planted = task({ context: '{"summary":"planted","line":1}' });
  expect(await agentsFor(model.env("compatible")).agents.run(planted)).toEqual(ANSWERED);
  expect(model.calls).toHaveLength(calls);
});
