import { setTimeout as sleep } from "node:timers/promises";
import { getIDToken, setSecret } from "@actions/core";
import { z } from "zod";
import type { Report } from "../core/report/schema.ts";
import type { Credentials } from "../platform/git/remote.ts";
import { renewing } from "../platform/github/grants.ts";
import type { Fetch } from "../platform/network/fetch.ts";
import { dismissalSchema, type PastDismissal } from "../review/intent.ts";
import { REPORT_PATH, TOKEN_PATH } from "../slash-commands/dispatch-payload.ts";
import { BugteamError, messageOf } from "../util/errors.ts";
import { clip, oneLine } from "../util/phrases.ts";

const grantSchema = z.object({
  token: z.string(),
  expiresAt: z.number(),
  dismissals: z.array(dismissalSchema).optional(),
});

/** Long enough for the App to restart, or to learn this run's id. */
const WAITS_MS = [500, 1000, 2000, 4000, 8000, 15_000, 30_000];

/** The App that started this run. */
export class AppLink {
  /** Known once there is a token. */
  dismissals: PastDismissal[] = [];
  readonly writing = this.credentials("write");
  readonly reading = this.credentials("read");

  constructor(
    private readonly url: string,
    private readonly dispatch: string,
    private readonly fetch: Fetch,
  ) {}

  async sendReport(report: Report): Promise<void> {
    await this.post(REPORT_PATH, {}, report, 2);
  }

  private credentials(access: "read" | "write"): Credentials {
    return renewing(async () => {
      const grant = grantSchema.parse(await this.post(TOKEN_PATH, { access }, {}, WAITS_MS.length));
      setSecret(grant.token);
      this.dismissals = grant.dismissals ?? this.dismissals;
      return grant;
    });
  }

  private async post(path: string, query: Record<string, string>, body: unknown, retries: number): Promise<unknown> {
    const identity = await getIDToken(this.url).catch(() => {
      throw new BugteamError("The job cannot prove to the App who it is.", 'Give it the "id-token: write" permission.');
    });
    const url = `${this.url}${path}?${new URLSearchParams({ dispatch: this.dispatch, ...query })}`;
    const request = {
      method: "POST",
      headers: { authorization: `Bearer ${identity}` },
      body: JSON.stringify(body),
      redirect: "error",
    } as const;
    for (let tries = 0; ; tries++) {
      const response = await this.fetch(url, { ...request, signal: AbortSignal.timeout(30_000) }).catch(messageOf);
      if (typeof response !== "string" && response.ok) return response.json();
      const isPassing = typeof response === "string" || response.status === 409 || response.status >= 500;
      const said = typeof response === "string" ? response : clip(oneLine(await response.text()), 200);
      if (!isPassing)
        throw new BugteamError(`The App refused this run: ${said}`, "Comment /bugteam on the pull request.");
      if (tries === retries)
        throw new BugteamError(`Cannot reach the App at ${this.url}: ${said}.`, "Check its BUGTEAM_PUBLIC_URL.");
      await sleep(WAITS_MS[tries]);
    }
  }
}
