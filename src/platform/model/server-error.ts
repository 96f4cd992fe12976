import { APICallError } from "ai";
import { z } from "zod";
import { messageOf } from "../../util/errors.ts";
import { isRecord, parseJson } from "../../util/json.ts";

/** What is known of a failed call, whichever provider it went to and however the error arrived. */
export interface ServerError {
  status: number | undefined;
  /** The service's own error type and code. */
  codes: string[];
  message: string;
  /** The whole response, for the codes that a service hides deep inside it. */
  body: string;
  waitMs: number | undefined;
  /** The system's code for a broken connection, such as ECONNREFUSED. */
  networkCode: string | undefined;
  /** The request got no response at all. */
  unanswered: boolean;
}

const text = z.string().optional().catch(undefined);
const detail = z.object({
  type: text,
  status: text,
  code: z.union([z.string(), z.number()]).optional().catch(undefined),
  message: text,
});
const errorBody = z.union([
  z.object({ error: detail }).transform((body) => body.error),
  z.object({ error: z.string() }).transform((body): z.infer<typeof detail> => ({ message: body.error })),
  detail,
]);

export function readServerError(error: unknown): ServerError {
  const http = APICallError.isInstance(error) ? error : undefined;
  // An error event inside a 200 stream arrives as the bare body.
  // Gemini wraps its error in a list.
  const [given] = [http ? (parseJson(http.responseBody ?? "") ?? http.data) : error].flat();
  const body = errorBody.safeParse(isRecord(given) && isRecord(given.response) ? given.response : given).data;
  const whole = http?.responseBody ?? JSON.stringify(isRecord(given) && !(given instanceof Error) ? given : {});
  const delay = /"retryDelay":\s*"([\d.]+)s"/.exec(whole)?.[1];
  return {
    status: http?.statusCode ?? (typeof body?.code === "number" ? body.code : undefined),
    codes: [body?.type, body?.code, body?.status, http?.responseHeaders?.["x-amzn-errortype"]?.split(":")[0]].filter(
      (code) => typeof code === "string",
    ),
    message: body?.message ?? (http?.responseBody?.startsWith("{") ? whole : messageOf(error)),
    body: whole,
    waitMs: retryAfter(http?.responseHeaders ?? {}) ?? (delay ? Number(delay) * 1000 : undefined),
    networkCode: networkCode(error),
    unanswered: http !== undefined && http.statusCode === undefined,
  };
}

function retryAfter(headers: Record<string, string>): number | undefined {
  const after = headers["retry-after"] ?? "";
  const readings = [
    Number.parseFloat(headers["retry-after-ms"] ?? ""),
    Number.parseFloat(after) * 1000,
    Date.parse(after) - Date.now(),
  ];
  const wait = readings.find(Number.isFinite);
  return wait === undefined ? undefined : Math.max(0, wait);
}

function networkCode(error: unknown, depth = 0): string | undefined {
  if (!isRecord(error) || depth > 5) return undefined;
  if (typeof error.code === "string" && /^[A-Z][A-Z\d_]+$/.test(error.code)) return error.code;
  return networkCode(error.cause, depth + 1);
}
