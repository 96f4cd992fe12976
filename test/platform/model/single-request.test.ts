import nock from "nock";
import { afterEach, beforeAll, expect, it } from "vitest";
import { agentsFor, task } from "./setup.ts";

const KEY = "key-for-nock";
const SERVICES = {
  anthropic: {
    env: { BUGTEAM_MODEL: "anthropic/claude-sonnet-4-6", ANTHROPIC_API_KEY: KEY },
    post: () => nock("https://api.anthropic.com").matchHeader("x-api-key", KEY).post("/v1/messages"),
  },
  openai: {
    env: { BUGTEAM_MODEL: "openai/gpt-5", OPENAI_API_KEY: KEY },
    post: () => nock("https://api.openai.com").matchHeader("authorization", `Bearer ${KEY}`).post("/v1/responses"),
  },
  google: {
    env: { BUGTEAM_MODEL: "google/gemini-3.5-flash", GEMINI_API_KEY: KEY },
    post: () =>
      nock("https://generativelanguage.googleapis.com")
        .matchHeader("x-goog-api-key", KEY)
        .post("/v1beta/models/gemini-3.5-flash:streamGenerateContent?alt=sse"),
  },
  azure: {
    env: {
      BUGTEAM_MODEL: "azure/reviews",
      AZURE_OPENAI_API_KEY: KEY,
      AZURE_OPENAI_ENDPOINT: "https://acme.openai.azure.com/",
    },
    post: () => nock("https://acme.openai.azure.com").matchHeader("api-key", KEY).post("/openai/v1/responses"),
  },
  bedrock: {
    env: { BUGTEAM_MODEL: "bedrock/anthropic.claude-sonnet-5", AWS_BEARER_TOKEN_BEDROCK: KEY, AWS_REGION: "eu-west-1" },
    post: () =>
      nock("https://bedrock-runtime.eu-west-1.amazonaws.com")
        .matchHeader("authorization", `Bearer ${KEY}`)
        .post("/model/anthropic.claude-sonnet-5/converse-stream"),
  },
  vertex: {
    env: {
      BUGTEAM_MODEL: "vertex/claude-sonnet-5",
      BUGTEAM_MODEL_KEY: KEY,
      GOOGLE_CLOUD_PROJECT: "shop",
      GOOGLE_CLOUD_LOCATION: "us-east5",
    },
    post: () =>
      nock("https://us-east5-aiplatform.googleapis.com").post(
        "/v1/projects/shop/locations/us-east5/publishers/anthropic/models/claude-sonnet-5:streamRawPredict",
      ),
  },
};
const { openai } = SERVICES;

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
  [
    "anthropic",
    429,
    { type: "rate_limit_error", details: { error_code: "enforced_spend_limit_reached" } },
    "setup",
    /spending cap/,
  ],
  ["google", 400, { message: "API key not valid." }, "setup", /Check GEMINI_API_KEY/],
  ["google", 429, { details: [{ violations: [{ quotaId: "GenerateRequestsPerDayPerProject" }] }] }, "setup", /quota/],
  ["google", 429, { details: [{ retryDelay: "3000s" }] }, "failed", /Try again in 50 minutes/],
  ["azure", 404, { code: "DeploymentNotFound" }, "setup", /does not know azure\/reviews/],
  ["bedrock", 400, { message: "Invocation with on-demand throughput isn't supported." }, "setup", /does not know/],
  ["vertex", 403, { status: "PERMISSION_DENIED" }, "setup", /was denied/],
] as const)("reads %s's %i %j as %s, from one request", async (provider, status, error, kind, reason) => {
  SERVICES[provider].post().reply(status, { type: "error", error: { message: "No.", ...error } });
  const { agents, spending } = agentsFor(SERVICES[provider].env);
  expect(await agents.run(task())).toEqual({ ok: false, kind, reason: expect.stringMatching(reason) });
  expect(spending.usage()).toMatchObject({ calls: 1, inputTokens: 0 });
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
