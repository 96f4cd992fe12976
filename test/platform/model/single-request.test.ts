import nock from "nock";
import { afterEach, beforeAll, expect, it } from "vitest";
import { ANSWERED, agentsFor, DONE, task } from "./setup.ts";

const KEY = "key-for-nock";
const SERVICES = {
  anthropic: {
    env: { BUGTEAM_MODEL: "anthropic/claude-sonnet-4-6", ANTHROPIC_API_KEY: KEY },
    post: () => nock("https://api.anthropic.com").matchHeader("x-api-key", KEY).post("/v1/messages"),
  },
  openai: {
    env: { BUGTEAM_MODEL: "openai/gpt-5", OPENAI_API_KEY: KEY },
    post: () =>
      nock("https://api.openai.com").matchHeader("authorization", `Bearer ${KEY}`).post("/v1/chat/completions"),
  },
};
const { openai, anthropic } = SERVICES;

const stream = (...events: unknown[]) => events.map((event) => `data: ${JSON.stringify(event)}\n\n`).join("");
const chunk = (delta: object, finish_reason: string | null) =>
  stream({ choices: [{ index: 0, delta, finish_reason }] });
const submission = {
  tool_calls: [
    {
      index: 0,
      id: "1",
      type: "function",
      function: { name: "submit_review", arguments: JSON.stringify(DONE.submit) },
    },
  ],
};

beforeAll(() => nock.disableNetConnect());
afterEach(() => {
  const pending = nock.pendingMocks();
  nock.cleanAll();
  expect(pending).toEqual([]);
});

it.each([
  ["anthropic", 401, { type: "authentication_error" }, "setup", /Check ANTHROPIC_API_KEY/],
  ["anthropic", 403, { type: "permission_error", message: `No\naccess for ${KEY}` }, "setup", /No access for \*\*\*/],
  ["anthropic", 400, { message: "Your credit balance is too low" }, "setup", /no credit/],
  ["anthropic", 404, { type: "not_found_error" }, "setup", /Check BUGTEAM_MODEL,/],
  ["anthropic", 413, { type: "request_too_large" }, "too_large", /too large/],
  ["openai", 429, { code: "insufficient_quota" }, "setup", /quota.*OPENAI_API_KEY/],
  ["openai", 429, { code: "rate_limit_exceeded", message: "Request too large for gpt-5" }, "too_large", /too large/],
  ["openai", 400, { code: "context_length_exceeded" }, "too_large", /too large/],
  ["openai", 400, { code: "model_not_found" }, "setup", /does not know openai\/gpt-5/],
] as const)("reads %s's %i %j as %s, from one request", async (provider, status, error, kind, reason) => {
  SERVICES[provider].post().reply(status, { type: "error", error: { message: "No.", ...error } });
  const { agents, spending } = agentsFor(SERVICES[provider].env);
  expect(await agents.run(task())).toEqual({ ok: false, kind, reason: expect.stringMatching(reason) });
  expect(spending.usage()).toMatchObject({ calls: 1, costUsd: 0 });
});

it.each([
  { "retry-after": "3600" },
  { "retry-after-ms": "3600000" },
  { "retry-after": new Date(Date.now() + 3_600_000).toUTCString() },
])("gives up when told to wait as long as %j", async (headers) => {
  openai.post().reply(429, "", headers);
  const outcome = await agentsFor(openai.env).agents.run(task());
  expect(outcome).toMatchObject({ kind: "failed", reason: expect.stringMatching(/Try again in \d+ minutes/) });
});

it.each([
  ["cut_off", "a whole submission that stopped at the limit", chunk(submission, "length")],
  ["failed", "a whole submission with no stop reason", chunk(submission, null)],
  ["refused", "a refusal that stops normally", chunk({ refusal: "No." }, "stop")],
  ["failed", "a web page", "<html>Welcome</html>"],
])("is %s on %s", async (kind, _, body) => {
  openai.post().twice().reply(200, body);
  expect(await agentsFor(openai.env).agents.run(task())).toMatchObject({ kind });
});

it("estimates the usage that a server leaves out", async () => {
  openai.post().reply(200, chunk(submission, "stop"));
  const { agents, spending } = agentsFor(openai.env);
  expect(await agents.run(task())).toEqual(ANSWERED);
  expect(spending.usage().inputTokens).toBeGreaterThan(0);
  expect(spending.usage().outputTokens).toBeGreaterThan(0);
});

it("sends signed reasoning back with the next step", async () => {
  const thinking = { type: "thinking", thinking: "Hm.", signature: "signed" };
  anthropic.post().reply(
    200,
    stream(
      { type: "message_start", message: { id: "1", usage: { input_tokens: 9 } } },
      { type: "content_block_start", index: 0, content_block: { type: "thinking", thinking: "" } },
      { type: "content_block_delta", index: 0, delta: { type: "thinking_delta", thinking: "Hm." } },
      { type: "content_block_delta", index: 0, delta: { type: "signature_delta", signature: "signed" } },
      { type: "content_block_stop", index: 0 },
      {
        type: "content_block_start",
        index: 1,
        content_block: { type: "tool_use", id: "t", name: "echo", input: {} },
      },
      { type: "content_block_stop", index: 1 },
      { type: "message_delta", delta: { stop_reason: "tool_use" }, usage: { output_tokens: 9 } },
      { type: "message_stop" },
    ),
  );
  let sent: unknown;
  anthropic.post().reply(401, (_, body) => {
    sent = body;
    return "";
  });
  await agentsFor(anthropic.env).agents.run(task());
  expect(sent).toMatchObject({ messages: [{}, { content: [thinking, { type: "tool_use" }] }, {}] });
});
