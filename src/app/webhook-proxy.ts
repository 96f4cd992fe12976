import { BugteamError } from "../util/errors.ts";
import type { Services } from "./services.ts";

/** Takes deliveries from a relay such as smee.io, for an App that GitHub cannot reach. Their signatures are checked as usual. */
export async function forwardWebhooks(
  source: string,
  target: string,
  { settings, log }: Services,
): Promise<{ close(): void }> {
  const { SmeeClient } = await import("smee-client");
  const client = new SmeeClient({
    source,
    target: target.replace("0.0.0.0", "127.0.0.1"),
    // The client adds a dispatcher of its own, and passes on the relay's headers, some of which `fetch` refuses.
    fetch(url: string | URL, { headers = {}, method, body, signal }: RequestInit) {
      if (method !== "POST") return settings.endpoints.fetch(url, { headers, signal });
      const own = Object.entries(headers).filter(([name]) => /^x-(github|hub)-/i.test(name));
      return fetch(url, { method, body, headers: Object.fromEntries(own) });
    },
    logger: { info: () => {}, error: () => log.warn({}, "A delivery from WEBHOOK_PROXY_URL could not be taken.") },
  });
  return client.start().catch(async () => {
    await client.stop();
    throw new BugteamError(
      "Cannot listen to WEBHOOK_PROXY_URL.",
      "Give a channel's address, such as one from https://smee.io/new.",
    );
  });
}
