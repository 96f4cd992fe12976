import { z } from "zod";
import { readerOf } from "../endpoint.ts";
import { LoginError } from "../login.ts";
import { googleLocation, googleProject } from "../services.ts";
import { bearer, type DialectLoader } from "./dialect.ts";

const API_KEY = /^(?:AIza|AQ\.)/;
const anthropicBody = z.record(z.string(), z.unknown());

/** The SDK announces structured outputs with any tool. Bugteam uses none, and Vertex may answer 400 to the header. */
function withoutRefusedBeta(given: RequestInit["headers"]): Record<string, string> {
  const { "anthropic-beta": betas = "", ...others } = Object.fromEntries(new Headers(given));
  const kept = betas.split(/, */).filter((beta) => beta && !beta.startsWith("structured-outputs-"));
  return kept.length > 0 ? { ...others, "anthropic-beta": kept.join(",") } : others;
}

/** Gemini and Claude on Vertex AI. Each speaks its maker's protocol, at Google's address and with Google's login. */
export const dialect: DialectLoader = ({ id, name }, { baseUrl, env, keyVariable }, fetch) => {
  const read = readerOf(env);
  const loadLogin = async () => (await import("./google-login.ts")).googleLogin(env, fetch);
  let machine: ReturnType<typeof loadLogin> | undefined;

  return async (call) => {
    const { key } = call;
    if (!key) machine ??= loadLogin();
    const isApiKey = key && (keyVariable === "GOOGLE_VERTEX_API_KEY" || API_KEY.test(key));
    const send = call.fetch(
      isApiKey ? { "x-goog-api-key": key } : key ? bearer(key) : await (await machine)?.headers(),
    );
    const project = googleProject(read) ?? (await (await machine)?.project());
    const isWhole = baseUrl.includes("/projects/");
    if (!project && !isApiKey && !isWhole)
      throw new LoginError(`${name} needs a project.`, "Set GOOGLE_CLOUD_PROJECT.");
    const place = isWhole || !project ? baseUrl : `${baseUrl}/projects/${project}/locations/${googleLocation(read)}`;
    const publishers = `${place.replace(/\/publishers\/.*/, "")}/publishers`;

    if (!id.startsWith("claude-")) {
      const service = { baseURL: `${publishers}/google`, name: "google.vertex.chat", fetch: send };
      return (await import("./google.ts")).geminiWire(id, service, call);
    }
    return (await import("./anthropic.ts")).claudeWire(id, publishers, call, (_, init) => {
      const { model: _model, ...body } = anthropicBody.parse(JSON.parse(String(init?.body)));
      const url = `${publishers}/anthropic/models/${id}:streamRawPredict`;
      const headers = withoutRefusedBeta(init?.headers);
      return send(url, { ...init, headers, body: JSON.stringify({ ...body, anthropic_version: "vertex-2023-10-16" }) });
    });
  };
};
