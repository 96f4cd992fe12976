import { createAmazonBedrock } from "@ai-sdk/amazon-bedrock";
import { readerOf } from "../endpoint.ts";
import { awsRegion } from "../services.ts";
import { claudeThinking } from "./claude-thinking.ts";
import { bearer, type CallSettings, type DialectLoader } from "./dialect.ts";

const MARKER = { bedrock: { cachePoint: { type: "default" } } };

function reasoning(id: string, call: CallSettings) {
  if (id.includes("claude-")) {
    const { thinking, maxOutputTokens } = claudeThinking(id, call);
    const config = thinking?.type === "adaptive" ? { type: "adaptive", maxReasoningEffort: thinking.effort } : thinking;
    return { config, maxOutputTokens };
  }
  const reasons = /openai\.|nova-2/.test(id) && call.effort !== "none" && !call.refused.has("reasoning");
  return { config: reasons ? { type: "enabled", maxReasoningEffort: call.effort } : undefined };
}

/** The Converse API, with a Bedrock API key, or else signed with AWS credentials. */
export const dialect: DialectLoader = ({ id }, { baseUrl, env }, fetch) => {
  const read = readerOf(env);
  const region = awsRegion(read) ?? /\.([a-z]+-[a-z-]+-\d)\./.exec(baseUrl)?.[1] ?? "us-east-1";
  const loadLogin = async () => (await import("./aws-login.ts")).awsLogin(env, region, fetch);
  let machine: ReturnType<typeof loadLogin> | undefined;
  const credentials = async () => {
    const [accessKeyId, secretAccessKey] = [read("AWS_ACCESS_KEY_ID"), read("AWS_SECRET_ACCESS_KEY")];
    if (accessKeyId && secretAccessKey)
      return { accessKeyId, secretAccessKey, sessionToken: read("AWS_SESSION_TOKEN") };
    machine ??= loadLogin();
    return (await machine)();
  };

  return async (call) => {
    const signer = call.key ? undefined : await credentials();
    const { config, maxOutputTokens } = reasoning(id, call);
    const bedrock = createAmazonBedrock({
      baseURL: baseUrl,
      region,
      apiKey: call.key ?? "",
      credentialProvider: signer && (async () => signer),
      fetch: call.fetch(call.key ? bearer(call.key) : undefined),
    });
    return {
      model: bedrock(id),
      providerOptions: { bedrock: { reasoningConfig: config } },
      maxOutputTokens,
      cacheMarkers: /claude-|^arn:/.test(id)
        ? { prefix: MARKER, turn: MARKER }
        : id.includes("nova")
          ? { prefix: MARKER }
          : undefined,
    };
  };
};
