import { BugteamError, explain } from "../../util/errors.ts";
import { proxyFor } from "../network/proxy.ts";
import { type CallFailure, callFailure, quote } from "./call-failure.ts";
import type { Feature } from "./providers/dialect.ts";
import type { Route } from "./routing.ts";
import { readServerError, type ServerError } from "./server-error.ts";

const SILENT = ["UND_ERR_HEADERS_TIMEOUT", "UND_ERR_BODY_TIMEOUT"];
const DROPPED = ["UND_ERR_SOCKET", "ECONNRESET", "EPIPE"];
const NO_MONEY =
  /enforced_spend_limit_reached|insufficient_quota|billing_(?:error|hard_limit)|budget_exceeded|credit balance is too low|specified (?:API|workspace API) usage limits|spending cap|key limit exceeded|"quotaId":\s*"\w*PerDay|too many tokens per day/i;
const TOO_LONG = /(?:prompt|input) is too long|context (?:length|limit|size|window)|input token count.*exceeds/i;

/** Goes by status and code. A message is read only where a service gives one status for several causes. */
export function classify(thrown: unknown, route: Route, secrets: readonly string[]): CallFailure {
  if (thrown instanceof BugteamError) return callFailure("setup", `${quote(explain(thrown), secrets)}.`);
  const error = readServerError(thrown);
  const said = quote(error.message, secrets) || "no details";
  const { status, networkCode = "", waitMs } = error;
  const { name } = route.model;

  if (SILENT.includes(networkCode)) return callFailure("timed_out", `${name} sent nothing for five minutes.`);
  if (DROPPED.includes(networkCode)) return callFailure("failed", `The connection to ${name} broke (${networkCode}).`);
  if (error.unanswered) return callFailure("unreachable", unreachable(route, networkCode, said));
  if (isKeyRefused(error)) return callFailure("expired", keyProblem(route));
  const setup = setupProblem(error, route, said);
  if (setup) return callFailure("setup", setup);

  const size = sizeProblem(error);
  if (size === "too_large") return callFailure(size, `The prompt is too large for ${name}: ${said}.`);
  if (size === "output_limit") return callFailure(size, `${name} has too little room for an answer: ${said}.`);
  if (isThrottled(error)) {
    const later = waitMs && waitMs > 60_000 ? ` Try again in ${Math.ceil(waitMs / 60_000)} minutes.` : "";
    return { ...callFailure("throttled", `${name} is overloaded or rate-limited: ${said}.${later}`), waitMs };
  }
  if (has(error, "content_filter", "content_policy_violation", "invalid_prompt", "cyber_policy"))
    return callFailure("refused", `${name} refused the prompt: ${said}.`);
  const failure = callFailure(
    "failed",
    `${name} failed${status && status >= 400 ? ` with status ${status}` : ""}: ${said}.`,
  );
  // The same request would be found invalid again.
  return { ...failure, features: refusedFeatures(error), final: isInvalid(error) };
}

const has = (error: ServerError, ...codes: string[]): boolean => error.codes.some((code) => codes.includes(code));
const isInvalid = ({ status }: ServerError): boolean => status === 400 || status === 422;

function unreachable(
  { model, endpoint: { baseUrl, urlVariable, env } }: Route,
  networkCode: string,
  said: string,
): string {
  const url = new URL(baseUrl);
  const proxy = proxyFor(url, env);
  const cause = `Cannot reach ${model.name} at ${url.origin}${proxy ? ` through the proxy ${new URL(proxy).host}` : ""} (${networkCode || said}).`;
  if (/CERT|SIGNATURE/.test(networkCode))
    return `${cause} Name your certificate authority's file in NODE_EXTRA_CA_CERTS.`;
  return `${cause} Check ${urlVariable}, ${proxy ? "the proxy's address and login, NO_PROXY" : "the network"}, and that the server is running.`;
}

function isKeyRefused(error: ServerError): boolean {
  if (error.status === 401 || /API_KEY_INVALID|API key not valid/.test(error.body)) return true;
  return has(
    error,
    "authentication_error",
    "invalid_api_key",
    "ExpiredTokenException",
    "UnrecognizedClientException",
    "InvalidSignatureException",
  );
}

/** The server's words are left out here, as some repeat part of the key. */
function keyProblem({ model: { name, provider }, endpoint: { key, keyCommand, keyVariable } }: Route): string {
  if (key || keyCommand) return `The key for ${name} was refused (401). Check ${keyVariable}.`;
  if (provider === "bedrock" || provider === "vertex")
    return `The cloud credentials for ${name} were refused. Log in again, or set ${keyVariable}.`;
  return `${name} needs a key (401). Set ${keyVariable}.`;
}

function setupProblem(
  error: ServerError,
  { model: { name }, endpoint, source }: Route,
  said: string,
): string | undefined {
  const { status = 0, message, body } = error;
  const { keyVariable, urlVariable } = endpoint;
  if (status === 402 || NO_MONEY.test(body))
    return `The account for ${name} has no credit or quota left, or has reached its spending cap (${said}). Raise it, or put another key in ${keyVariable}.`;
  if (status === 403 || has(error, "permission_error"))
    return `Access to ${name} was denied (403: ${said}). Check ${keyVariable} and ${source}.`;
  const isUnknown =
    has(error, "model_not_found", "not_found_error") ||
    /model identifier is invalid|on-demand throughput|not a valid model/i.test(message);
  if (status === 404 || status === 405 || isUnknown)
    return `The server does not know ${name} (${said}). Check ${source}, and that ${urlVariable}, if set, ends in /v1.`;
  if (status >= 300 && status < 400)
    return `The server for ${name} redirects (${status}), which is never followed. Set ${urlVariable} to the final address.`;
  if (status === 400 && /does not support tools|enable-auto-tool-choice/i.test(message))
    return `${name} cannot call tools (${said}). Turn tool calling on, or check ${source}.`;
  if (status === 400 && /tools.*\/v1\/responses/is.test(message))
    return `${name} calls tools only through the Responses API (${said}). Name it as openai/ID in ${source}.`;
  return undefined;
}

function sizeProblem(error: ServerError): "too_large" | "output_limit" | undefined {
  const { status, message } = error;
  if (status === 413) return "too_large";
  // One request above the per-minute limit never gets through, however long we wait.
  if (status === 429) return /^request too large/i.test(message) ? "too_large" : undefined;
  const isAboutLimit = /max_?\w*tokens|maximum tokens you requested|in the completion/i.test(message);
  if (isInvalid(error) && isAboutLimit && !has(error, "unsupported_parameter")) return "output_limit";
  if (has(error, "context_length_exceeded", "exceed_context_size_error")) return "too_large";
  return isInvalid(error) && TOO_LONG.test(message) ? "too_large" : undefined;
}

function isThrottled({ status, codes, waitMs, message }: ServerError): boolean {
  if (status === 429 || status === 529 || (status === 503 && waitMs !== undefined)) return true;
  const isBusy = /overloaded|server busy|too many (?:tokens|requests)/i.test(message);
  return isBusy || codes.some((code) => /overloaded|rate_limit|Throttling|RESOURCE_EXHAUSTED/.test(code));
}

/** A complaint about a signature is about a conversation, and no reason to stop reasoning. */
function refusedFeatures(error: ServerError): Feature[] {
  const { body } = error;
  if (!isInvalid(error) && !/think value|support thinking/.test(body)) return [];
  if (/signature|passed back|required .reasoning/i.test(body)) return [];
  const signs: [Feature, RegExp][] = [
    ["max_tokens", /max_completion_tokens/],
    ["cache_markers", /cache_?(?:control|breakpoint|point)|prompt caching/i],
    ["earlier_reasoning", /reasoning_content|messages\W.*reasoning\b/],
    ["reasoning", /reasoning|think|effort|encrypted.content/i],
  ];
  return signs.flatMap(([feature, sign]) => (sign.test(body) ? feature : []));
}
