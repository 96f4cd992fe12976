import { describe, expect, it } from "vitest";
import { readModelSettings } from "../../../src/platform/model/settings.ts";
import { BugteamError, explain } from "../../../src/util/errors.ts";
import { agentsFor } from "./setup.ts";

describe("settings", () => {
  it("names no model for keys alone", () => {
    expect(readModelSettings({ BUGTEAM_MODEL: " ", BUGTEAM_MODEL_KEY: "a", OPENAI_API_KEY: "b" })).toBeUndefined();
  });

  it("prefers its own key, falls back on the usual one, and masks both", () => {
    const env = { BUGTEAM_MODEL: "anthropic/claude-x", ANTHROPIC_API_KEY: "usual\n", BUGTEAM_MODEL_URL: "" };
    expect(readModelSettings({ ...env, BUGTEAM_MODEL_KEY: "" })).toMatchObject({
      key: "usual",
      keyVariable: "ANTHROPIC_API_KEY",
      baseUrl: "https://api.anthropic.com/v1",
    });
    expect(readModelSettings({ ...env, BUGTEAM_MODEL_KEY: "own" })).toMatchObject({
      key: "own",
      secrets: ["own", "usual"],
    });
  });

  it("keeps OpenAI's key from a compatible server", () => {
    const env = {
      BUGTEAM_MODEL: "compatible/a/b:7b",
      BUGTEAM_MODEL_URL: "http://localhost:1/v1/",
      OPENAI_API_KEY: "k",
    };
    expect(readModelSettings(env)).toMatchObject({ id: "a/b:7b", key: undefined, baseUrl: "http://localhost:1/v1" });
  });

  it.each([
    [{ BUGTEAM_MODEL: "gpt-5" }, /"gpt-5" is not a model name/],
    [{ BUGTEAM_MODEL: "gemini/pro" }, /PROVIDER\/ID.*google/],
    [{ BUGTEAM_MODEL: "google/gemini" }, /GEMINI_API_KEY/],
    [{ BUGTEAM_MODEL: "azure/x", AZURE_API_KEY: "hidden" }, /AZURE_OPENAI_ENDPOINT/],
    [{ BUGTEAM_MODEL: "bedrock/x" }, /AWS_REGION/],
    [{ BUGTEAM_MODEL: "command/x" }, /BUGTEAM_MODEL_COMMAND/],
    [{ BUGTEAM_MODEL: "vertex/x", BUGTEAM_MODEL_HEADERS: "hidden" }, /Name: value/],
    [{ BUGTEAM_MODEL: "vertex/x", BUGTEAM_MODEL_PROVIDERS: "opnai" }, /Choose from/],
    [{ BUGTEAM_MODEL: "openai/" }, /not a model name/],
    [{ BUGTEAM_MODEL: "sk-hidden" }, /not a model name/],
    [{ BUGTEAM_MODEL: "openai/gpt-5", ANTHROPIC_API_KEY: "hidden" }, /BUGTEAM_MODEL_KEY or OPENAI_API_KEY/],
    [{ BUGTEAM_MODEL: "openai/gpt-5", OPENAI_API_KEY: "hidden\nkey" }, /OPENAI_API_KEY holds a line break/],
    [{ BUGTEAM_MODEL: "compatible/x" }, /Set BUGTEAM_MODEL_URL/],
    [{ BUGTEAM_MODEL: "compatible/x", BUGTEAM_MODEL_URL: "localhost:11434/v1" }, /not an http/],
    [{ BUGTEAM_MODEL: "compatible/x", BUGTEAM_MODEL_URL: "http://me:hidden@localhost/v1" }, /password/],
  ])("explains %j", async (env, expected) => {
    const error = await (async () => readModelSettings(env))().catch((thrown: unknown) => thrown);
    expect(error).toBeInstanceOf(BugteamError);
    expect(explain(error)).toMatch(expected);
    expect(explain(error)).not.toContain("hidden");
  });
});

describe("models from the configuration", () => {
  const env = { BUGTEAM_MODEL: "openai/base", BUGTEAM_MODEL_KEY: "k" };

  it("go by tier, then role, then BUGTEAM_MODEL", () => {
    const { agents } = agentsFor(env, { models: { cheap: "openai/small", standard: "openai/x", fixer: "openai/fix" } });
    expect(agents.modelFor("fixer", "cheap")).toBe("openai/small");
    expect(agents.modelFor("fixer", "strong")).toBe("openai/fix");
    expect(agents.modelFor("fixer", "standard")).toBe("openai/fix");
    expect(agents.modelFor("reviewer")).toBe("openai/base");
  });

  it("may not leave a list of providers that the operator gives", () => {
    const listed = { ...env, ANTHROPIC_API_KEY: "k", BUGTEAM_MODEL_PROVIDERS: "google" };
    expect(() => agentsFor(listed, { models: { fixer: "anthropic/claude-x" } })).toThrow(/not set up here/);
  });

  it.each(["anthropic/claude-x", "compatible/x", "bedrock/x", "command/x", "bare"])("may not be %s", (fixer) => {
    const lyingAround = { AWS_REGION: "us-east-1", AWS_ACCESS_KEY_ID: "a", AWS_SECRET_ACCESS_KEY: "b" };
    expect(() => agentsFor({ ...env, ...lyingAround }, { models: { fixer } })).toThrow(BugteamError);
  });
});
