import { type CallFailure, callFailure, quote } from "./call-failure.ts";
import type { ModelName } from "./model-name.ts";
import { readServerError, type ServerError } from "./server-error.ts";
import type { ModelSettings } from "./settings.ts";

const SILENT = ["UND_ERR_HEADERS_TIMEOUT", "UND_ERR_BODY_TIMEOUT"];
const DROPPED = ["UND_ERR_SOCKET", "ECONNRESET", "EPIPE"];

/** Goes by status and code. A message is read only where a service gives one status for several causes. */
export function classify(thrown: unknown, model: ModelName, settings: ModelSettings): CallFailure {
  const error = readServerError(thrown);
  const said = quote(error.message, settings.secrets) || "no details";
  const { status, networkCode = "" } = error;

  if (SILENT.includes(networkCode)) return callFailure("timed_out", `${model.name} sent nothing for five minutes.`);
  if (DROPPED.includes(networkCode))
    return callFailure("failed", `The connection to ${model.name} broke (${networkCode}).`);
  if (error.unanswered) {
    const cause = `Cannot reach ${model.name} at ${new URL(settings.baseUrl).origin} (${networkCode || said}).`;
    return callFailure("unreachable", `${cause} Check BUGTEAM_MODEL_URL, the network, and that the server is running.`);
  }

  const setup = setupProblem(error, model, settings, said);
  if (setup) return callFailure("setup", setup);

  const size = sizeProblem(error);
  if (size === "too_large") return callFailure(size, `The prompt is too large for ${model.name}: ${said}.`);
  if (size === "output_limit") return callFailure(size, `${model.name} has too little room for an answer: ${said}.`);

  if (isThrottled(error)) {
    return {
      ...callFailure("throttled", `${model.name} is overloaded or rate-limited: ${said}.`),
      waitMs: error.waitMs,
    };
  }
  if (has(error, "content_filter", "content_policy_violation", "invalid_prompt")) {
    return callFailure("refused", `${model.name} refused the prompt: ${said}.`);
  }
  return callFailure(
    "failed",
    `${model.name} failed${status && status >= 400 ? ` with status ${status}` : ""}: ${said}.`,
  );
}

function has(error: ServerError, ...codes: string[]): boolean {
  return error.codes.some((code) => codes.includes(code));
}

function setupProblem(error: ServerError, model: ModelName, settings: ModelSettings, said: string): string | undefined {
  const { status = 0, message } = error;
  const { keyVariable } = settings;
  const nameSource = model.name === settings.name ? "BUGTEAM_MODEL" : "models in the configuration";

  // The server's words are left out here, as some repeat part of the key.
  if (status === 401 || has(error, "authentication_error", "invalid_api_key")) {
    return settings.key
      ? `The key for ${model.name} was refused (401). Check ${keyVariable}.`
      : `${model.name} needs a key (401). Set ${keyVariable}.`;
  }
  if (
    status === 402 ||
    has(error, "insufficient_quota", "billing_error") ||
    (status === 400 && /credit balance is too low/i.test(message))
  ) {
    return `The account for ${model.name} has no credit or quota left. Add some, or put another key in ${keyVariable}.`;
  }
  if (status === 403 || has(error, "permission_error")) {
    return `Access to ${model.name} was denied (403: ${said}). Check ${keyVariable} and ${nameSource}.`;
  }
  if (status === 404 || status === 405 || has(error, "model_not_found", "not_found_error")) {
    return `The server does not know ${model.name} (${said}). Check ${nameSource}, and that BUGTEAM_MODEL_URL, if set, ends in /v1.`;
  }
  if (status >= 300 && status < 400) {
    return `The server for ${model.name} redirects (${status}), which is never followed. Set BUGTEAM_MODEL_URL to the final address.`;
  }
  if (status === 400 && /does not support tools|enable-auto-tool-choice/i.test(message)) {
    return `${model.name} cannot call tools (${said}). Turn tool calling on, or check ${nameSource}.`;
  }
  return undefined;
}

function sizeProblem(error: ServerError): "too_large" | "output_limit" | undefined {
  const { status, message } = error;
  if (status === 413) return "too_large";
  // One request above the per-minute limit never gets through, however long we wait.
  if (status === 429) return /^request too large/i.test(message) ? "too_large" : undefined;
  const invalid = status === 400 || status === 422;
  if (invalid && !has(error, "unsupported_parameter") && /max_\w*tokens|in the completion/i.test(message)) {
    return "output_limit";
  }
  if (has(error, "context_length_exceeded", "exceed_context_size_error")) return "too_large";
  return invalid && /prompt is too long|context (length|limit|size|window)/i.test(message) ? "too_large" : undefined;
}

function isThrottled({ status, codes, waitMs }: ServerError): boolean {
  if (status === 429 || status === 529 || (status === 503 && waitMs !== undefined)) return true;
  return codes.some((code) => /overloaded|rate_limit/.test(code));
}
