import { LLMock } from "@copilotkit/aimock";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { ANSWERED, agentsFor, DONE, PROVIDERS, task } from "./setup.ts";

// Someone else's reading of the protocols, in case the scripted model shares a mistake with the code it tests.
const mock = new LLMock({ runtime: "127.0.0.1", port: 0 });
const MODELS = {
  anthropic: "claude-sonnet-4-6",
  openai: "gpt-5",
  google: "gemini-2.5-pro",
  bedrock: "anthropic.claude-sonnet-5",
  compatible: "llama3:8b",
};
const PATHS = { google: "/v1beta", bedrock: "" };

beforeAll(() => mock.start());
afterAll(() => mock.stop());

describe.each(PROVIDERS)("%s against aimock", (provider) => {
  const start = () => {
    mock.reset();
    const env = { BUGTEAM_MODEL_KEY: "key-for-aimock", BUGTEAM_MODEL_URL: mock.url + (PATHS[provider] ?? "/v1") };
    return agentsFor({ ...env, BUGTEAM_MODEL: `${provider}/${MODELS[provider]}` });
  };

  it("is throttled, uses a tool and submits", async () => {
    const { agents, spending } = start();
    mock.on(
      { sequenceIndex: 0 },
      { error: { message: "Slow down", type: "rate_limit_error" }, status: 429, retryAfter: 0 },
    );
    mock.onToolResult("call_1", { toolCalls: [{ name: "submit_review", arguments: JSON.stringify(DONE.submit) }] });
    mock.onToolCall("echo", { toolCalls: [{ id: "call_1", name: "echo", arguments: '{"text":"ping"}' }] });
    expect(await agents.run(task())).toEqual(ANSWERED);
    expect(mock.getLastRequest()?.body?.messages).toContainEqual(
      expect.objectContaining({ role: "tool", content: expect.stringContaining("ping") }),
    );
    expect(spending.usage().calls).toBe(3);
  });

  // Its Responses API reports every answer as complete.
  it.skipIf(provider === "openai")("is cut off", async () => {
    const { agents } = start();
    mock.onToolCall("echo", { content: "The first finding is", finishReason: "length" });
    expect(await agents.run(task())).toMatchObject({ kind: "cut_off" });
  });

  it("has its key refused", async () => {
    const { agents } = start();
    mock.nextRequestError(401);
    expect(await agents.run(task())).toMatchObject({ kind: "setup" });
  });
});
