import type { Probot } from "probot";
import { isRecord } from "../util/json.ts";
import type { Application } from "./application.ts";
import { HttpError, parseBody, type Route, readBody, route } from "./http.ts";
import { MalformedDelivery } from "./intake.ts";
import type { Services } from "./services.ts";

/** GitHub sends nothing larger. */
const MAX_BYTES = 25 * 1024 * 1024;

/** Hands deliveries to Probot. Unlike Probot's own middleware, it limits the body, and answers only when the handlers have. */
export function webhookRoute(probot: Probot, { receptions }: Application, { metrics }: Services): Route {
  return route("POST", probot.webhookPath, async (request) => {
    const [id, name, signature] = ["x-github-delivery", "x-github-event", "x-hub-signature-256"].map((header) =>
      String(request.headers[header] ?? ""),
    );
    try {
      const body = await readBody(request, MAX_BYTES);
      if (!id || id.length > 200 || !name || !body) throw new HttpError(400, "This is not a GitHub delivery.");
      if (!signature || !(await probot.webhooks.verify(body, signature)))
        throw new HttpError(401, "The signature is wrong. Check WEBHOOK_SECRET.");
      const payload = parseBody(body);
      if (!isRecord(payload)) throw new HttpError(400, "This is not a GitHub delivery.");
      // The handlers check the payload's shape.
      await probot.receive({ id, name, payload } as unknown as Parameters<Probot["receive"]>[0]);
      const reception = receptions.get(payload);
      if (!reception) metrics.deliveries.inc({ outcome: "ignored" });
      return { status: reception === "queued" ? 202 : 200, body: reception ?? "ignored" };
    } catch (thrown) {
      const error: unknown = thrown instanceof AggregateError ? thrown.errors[0] : thrown;
      const refusal = error instanceof MalformedDelivery ? new HttpError(400, error.message) : error;
      metrics.deliveries.inc({ outcome: refusal instanceof HttpError ? "refused" : "failed" });
      throw refusal;
    }
  });
}
