import { expect, it } from "vitest";
import { type ScriptedModel, startModel } from "../../support/model/index.ts";
import { DONE, LONG_CONTEXT, serve, together } from "./setup.ts";

const schema = { type: "object", properties: {}, required: [], additionalProperties: false };
const marked = (text: string) => ({ type: "text", text, cache_control: { type: "ephemeral" } });
const user = (content: unknown) => ({ role: "user", content });

function post(model: ScriptedModel, provider: "anthropic" | "compatible", fields: object = {}, headers = {}) {
  const { BUGTEAM_MODEL: name, BUGTEAM_MODEL_KEY: key, BUGTEAM_MODEL_URL: url } = model.env(provider);
  const own =
    provider === "anthropic"
      ? {
          max_tokens: 99,
          tools: [{ name: "submit_x", input_schema: schema }],
          messages: [user([marked(LONG_CONTEXT)])],
        }
      : {
          tools: [{ type: "function", function: { name: "submit_x", parameters: schema } }],
          messages: [user(LONG_CONTEXT)],
        };
  return fetch(`${url}/${provider === "anthropic" ? "messages" : "chat/completions"}`, {
    method: "POST",
    headers: { "x-api-key": key, authorization: `Bearer ${key}`, "anthropic-version": "2023-06-01", ...headers },
    body: JSON.stringify({ model: name.replace(/^\w+\//, ""), ...own, ...fields }),
  });
}

it("answers without streaming", async () => {
  const model = await serve(() => DONE);
  expect(await (await post(model, "anthropic")).json()).toMatchObject({
    stop_reason: "tool_use",
    content: [{ name: "submit_x", input: DONE.submit }],
  });
  expect(await (await post(model, "compatible")).json()).toMatchObject({
    choices: [{ finish_reason: "tool_calls", message: { tool_calls: [{ function: { name: "submit_x" } }] } }],
  });
});

it.each(["anthropic", "compatible"] as const)("lets simultaneous first calls to %s all miss", async (provider) => {
  const model = await serve(together(2));
  await Promise.all([post(model, provider), post(model, provider)]);
  await post(model, provider);
  expect(model.calls.map((call) => call.usage.cacheRead > 0)).toEqual([false, false, true]);
});

it("caches no short prefix, and loses the messages to a new tool_choice", async () => {
  const model = await serve(() => DONE);
  const short = { messages: [user([marked("Short.")])] };
  for (const fields of [short, short, {}, { tool_choice: { type: "tool", name: "submit_x" } }]) {
    await post(model, "anthropic", fields);
  }
  expect(model.calls.map((call) => call.usage.cacheRead)).toEqual([0, 0, 0, 0]);
  expect(model.calls.map((call) => call.usage.cacheWrite > 0)).toEqual([false, false, true, true]);
});

it.each([
  ["anthropic", { messages: [user([..."abcde"].map(marked))] }, {}, /At most 4/],
  ["anthropic", { messages: [user([{ type: "tool_result", tool_use_id: "1", content: "x" }])] }, {}, /tool_result/],
  ["anthropic", { model: "claude-opus-5-5", tool_choice: { type: "tool", name: "submit_x" } }, {}, /may not force/],
  ["compatible", { model: "gpt-5.6" }, {}, /v1\/responses/],
  ["anthropic", { temperature: 0 }, {}, /temperature/],
  ["anthropic", {}, { "anthropic-version": "" }, /anthropic-version/],
  ["anthropic", { tools: [{ name: "a", input_schema: { type: "object" } }] }, {}, /additionalProperties/],
  ["compatible", { messages: [user("a"), { role: "tool", tool_call_id: "1", content: "x" }] }, {}, /must answer/],
  ["compatible", { model: "gpt-5", max_tokens: 9 }, {}, /max_completion_tokens/],
] as const)("turns a bad request to %s away (%#)", async (provider, fields, headers, expected) => {
  const response = await post(await serve(() => DONE), provider, fields, headers);
  expect(response.status).toBe(400);
  expect(await response.text()).toMatch(expected);
});

it("answers 500 for a script that throws, and throws it again on closing", async () => {
  const model = await startModel(() => {
    throw new Error("unexpected call");
  });
  expect((await post(model, "anthropic")).status).toBe(500);
  await expect(model.close()).rejects.toThrow("unexpected call");
});
