import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { KEY } from "../../support/model/index.ts";
import { builtBugteam, reportOf } from "../../support/process.ts";
import { scratch, writeFiles } from "../../support/project.ts";
import { claim, finds, GATE, shop, team } from "../../support/shop.ts";
import { ANSWERED, agentsFor, DONE, inTurn, LONG_CONTEXT, serve, task } from "./setup.ts";

const TWO_STEPS = (call) => (call.step === 0 ? { calls: [["echo", { text: "a" }]] } : DONE);
const readsFirst = (call) =>
  call.step === 0
    ? {
        calls: [
          ["read_file", { path: "src/discount.js" }],
          ["list_files", {}],
        ],
      }
    : finds(claim())(call);

test.each([
  ["anthropic", "claude-opus-5-5"],
  ["openai", "gpt-5.6"],
  ["google", "gemini-3.1-pro-preview"],
  ["azure", "reviews"],
  ["bedrock", "us.anthropic.claude-sonnet-4-6"],
  ["vertex", "gemini-3.1-pro-preview"],
  ["vertex", "claude-sonnet-5"],
  ["compatible", "anthropic/claude-sonnet-5"],
] as const)("the build runs a whole loop on %s/%s, which reasons and refuses nothing", async (provider, id) => {
  const model = await team({ review: readsFirst });
  const { stdout, status } = await builtBugteam(shop(), ["run"], model.env(provider, id));
  expect(model.calls.map(({ rejected, reasoning }) => rejected ?? reasoning)).toEqual(Array(7).fill("medium"));
  expect([status, stdout]).toEqual([0, expect.stringContaining("1 proven")]);
});

test.each([
  ["anthropic", "claude-haiku-4-5", ["8000", "8000"]],
  ["anthropic", "claude-3-5-haiku-latest", [undefined, undefined]],
  ["bedrock", "eu.anthropic.claude-sonnet-4-5-20250929-v1:0", ["8000", "8000"]],
  ["openai", "gpt-5.1", ["medium", "medium"]],
  ["openai", "gpt-4.1", [undefined, undefined]],
  ["azure", "legacy", ["medium", undefined, undefined, undefined]],
  ["google", "gemini-2.5-pro", ["8000", "8000"]],
  ["google", "gemini-3-pro-preview", ["high", "high"]],
  ["compatible", "google/gemini-3.1-pro-preview", ["medium", "medium"]],
  ["compatible", "deepseek-v4", ["medium", "medium"]],
  ["compatible", "gpt-5", ["medium", "medium", "medium"]],
  ["compatible", "llama3.3:70b", ["medium", undefined, undefined]],
] as const)("%s/%s reasons as it can, and gets its reasoning back", async (provider, id, asked) => {
  const model = await serve(TWO_STEPS);
  expect(await agentsFor(model.env(provider, id)).agents.run(task())).toEqual(ANSWERED);
  expect(model.calls.map(({ reasoning }) => reasoning)).toEqual(asked);
});

test("a gateway to Claude gets cache markers, and its cache writes are paid for", async () => {
  const model = await serve(TWO_STEPS);
  const prices = { "compatible/claude-x": { input: 1, output: 0, cachedInput: 0.1 } };
  const { agents, spending } = agentsFor(model.env("compatible", "claude-x"), { prices });
  await agents.run(task({ context: LONG_CONTEXT }));
  expect(model.calls[1].usage.cacheRead).toBeGreaterThan(8000);
  expect(spending.usage().costUsd).toBeCloseTo((model.calls[0].billedInput + model.calls[1].billedInput) / 1e6, 9);
});

test("another family validates, with its own key, effort and limit, and gets none of the main provider's", async () => {
  const [main, other] = [await team(), await team()];
  const settings =
    "models: { validator: openai/gpt-5.6 }\neffort: { validator: high }\nmaxOutputTokens: { validator: 9000 }\n";
  const env = {
    ...main.env(),
    BUGTEAM_MODEL_HEADERS: "X-Team: shop\nX-Gateway-Key: gateway-secret",
    OPENAI_API_KEY: KEY,
    OPENAI_BASE_URL: other.env("openai").BUGTEAM_MODEL_URL,
  };
  const { report } = await reportOf(shop({ config: GATE + settings }), ["audit"], env);
  expect(report.findings).toMatchObject([{ validation: "confirmed" }]);
  expect(main.calls).toMatchObject([{ submit: "submit_review", reasoning: "medium", headers: { "x-team": "shop" } }]);
  expect(other.calls).toMatchObject([{ submit: "submit_verdicts", reasoning: "high", maxTokens: 9000 }]);
  expect(other.calls[0].headers["x-gateway-key"]).toBeUndefined();
});

describe("a key command", () => {
  test("runs once for many calls, and again when its key is refused", async () => {
    const [model, log] = [await serve(inTurn(DONE, DONE, { status: 401 }, DONE)), join(scratch(), "log")];
    const { agents } = agentsFor({
      ...model.env("azure"),
      BUGTEAM_MODEL_KEY_COMMAND: `echo ran >> ${log}; echo entra-${KEY}`,
    });
    for (const _ of [1, 2, 3]) expect(await agents.run(task())).toEqual(ANSWERED);
    expect(readFileSync(log, "utf8")).toBe("ran\nran\n");
  });

  test("that fails is a set-up error", async () => {
    const model = await serve(() => DONE);
    const { agents } = agentsFor({ ...model.env(), BUGTEAM_MODEL_KEY_COMMAND: "echo log in first >&2; exit 1" });
    expect(await agents.run(task())).toMatchObject({
      kind: "setup",
      reason: expect.stringMatching(/BUGTEAM_MODEL_KEY_COMMAND failed: log in first/),
    });
  });
});

describe("the build logs in to a cloud", () => {
  async function tokenService(type: string, body: string) {
    const server = createServer((_, response) => response.writeHead(200, { "content-type": type }).end(body));
    await once(server.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void server.close().closeAllConnections());
    return `http://127.0.0.1:${server.address().port}`;
  }

  async function findsTheBug(provider, login: (folder: string) => Promise<object> | object) {
    const [model, folder] = [await team(), scratch()];
    writeFiles(folder, {
      token: "identity",
      credentials: `[work]\naws_access_key_id = AKID\naws_secret_access_key = ${KEY}\n`,
    });
    const env = {
      ...model.env(provider),
      BUGTEAM_MODEL_KEY: "",
      AWS_EC2_METADATA_DISABLED: "true",
      METADATA_SERVER_DETECTION: "none",
    };
    const { stdout, stderr } = await builtBugteam(shop(), ["audit"], {
      ...env,
      AWS_REGION: "us-east-1",
      ...(await login(folder)),
    });
    expect(stdout, stderr).toContain("Ten items get no discount");
  }

  test("with AWS keys", () =>
    findsTheBug("bedrock", () => ({ AWS_ACCESS_KEY_ID: "AKID", AWS_SECRET_ACCESS_KEY: KEY })));

  test("with an AWS profile", () =>
    findsTheBug("bedrock", (folder) => ({
      AWS_PROFILE: "work",
      AWS_SHARED_CREDENTIALS_FILE: join(folder, "credentials"),
    })));

  test("with an AWS web identity", () =>
    findsTheBug("bedrock", async (folder) => {
      const fields = `<AccessKeyId>AKID</AccessKeyId><SecretAccessKey>${KEY}</SecretAccessKey><SessionToken>s</SessionToken>`;
      const call = "AssumeRoleWithWebIdentity";
      const xml = `<${call}Response><${call}Result><Credentials>${fields}</Credentials></${call}Result></${call}Response>`;
      const AWS_ENDPOINT_URL_STS = await tokenService("text/xml", xml);
      return {
        AWS_ENDPOINT_URL_STS,
        AWS_WEB_IDENTITY_TOKEN_FILE: join(folder, "token"),
        AWS_ROLE_ARN: "arn:aws:iam::1:role/r",
      };
    }));

  test("with Google's application default credentials", () =>
    findsTheBug("vertex", async (folder) => {
      const token_url = await tokenService("application/json", JSON.stringify({ access_token: KEY, expires_in: 3600 }));
      const account = { type: "external_account", audience: "shop", subject_token_type: "jwt", token_url };
      writeFiles(folder, {
        "google.json": JSON.stringify({ ...account, credential_source: { file: join(folder, "token") } }),
      });
      return { GOOGLE_APPLICATION_CREDENTIALS: join(folder, "google.json") };
    }));
});
