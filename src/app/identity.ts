import type { Probot } from "probot";
import { z } from "zod";
import type { Credentials } from "../platform/git/remote.ts";
import { GitHub } from "../platform/github/client.ts";
import { type Grant, renewing } from "../platform/github/grants.ts";
import { repeat } from "../platform/github/repeat.ts";
import { type Endpoints, readEndpoints } from "../platform/github/settings.ts";
import { WritePacer } from "../platform/github/throttle.ts";
import type { TransportOptions } from "../platform/github/transport.ts";
import { cachedRecently } from "../util/collections.ts";
import type { Environment } from "../util/environment.ts";
import { BugteamError } from "../util/errors.ts";

type Permissions = Record<string, "read" | "write">;
type Surroundings = Pick<TransportOptions, "log" | "signal">;

const NEEDS = "the App's own key";
const INSTALLATIONS_KEPT = 1000;
const signedSchema = z.object({ token: z.string(), expiresAt: z.string() });

/** The App as GitHub knows it. */
export class AppIdentity {
  readonly github: GitHub;
  private readonly installations = new Map<number, Pick<TransportOptions, "credentials" | "pacer">>();
  private knownLogin: string | undefined;

  private constructor(
    readonly endpoints: Endpoints,
    credentials: Credentials,
    surroundings: Surroundings,
  ) {
    // Asking for a token creates no content, so it is not paced.
    this.github = new GitHub(endpoints, { ...surroundings, credentials, pacer: { wait: async () => {} } });
  }

  /** Probot holds the key and signs. Requests go through Bugteam's own client, since Probot's repeats a write that failed. */
  static async of(probot: Probot, env: Environment, surroundings: Surroundings): Promise<AppIdentity> {
    const octokit = await probot.auth();
    const credentials = renewing(async () => {
      const { token, expiresAt } = signedSchema.parse(await octokit.auth({ type: "app" }));
      return { token, expiresAt: Date.parse(expiresAt) };
    });
    await credentials.token().catch(() => {
      throw new BugteamError(
        "PRIVATE_KEY is not a private key.",
        "Give the whole .pem file from the App's settings, or its base64.",
      );
    });
    const isNamed = env.GITHUB_API_URL || env.GITHUB_SERVER_URL || env.GHE_HOST;
    const endpoints = readEndpoints(
      isNamed ? env : { ...env, GITHUB_API_URL: octokit.request.endpoint.DEFAULTS.baseUrl },
    );
    return new AppIdentity(endpoints, credentials, surroundings);
  }

  async login(): Promise<string> {
    const read = () =>
      this.github.rest({ to: "read the App", needs: NEEDS }, z.object({ slug: z.string() }), (api) =>
        api.apps.getAuthenticated(),
      );
    this.knownLogin ??= `${(await read()).slug}[bot]`;
    return this.knownLogin;
  }

  /** The address that GitHub sends webhooks to, without its path. */
  async address(webhookPath: string): Promise<string | undefined> {
    const { url } = await this.github.rest(
      { to: "read the App's webhook", needs: NEEDS },
      z.object({ url: z.string().optional() }),
      (api) => api.apps.getWebhookConfigForApp(),
    );
    const whole = url?.replace(/\/+$/, "");
    return (whole?.endsWith(webhookPath) ? whole.slice(0, -webhookPath.length) : whole) || undefined;
  }

  async grant(
    installation_id: number,
    narrowing: { repositories?: string[]; repository_ids?: number[]; permissions?: Permissions } = {},
  ): Promise<Grant> {
    const { token, expires_at } = await repeat(() =>
      this.github.rest(
        { to: `get a token for installation ${installation_id}`, needs: NEEDS },
        z.object({ token: z.string(), expires_at: z.string() }),
        (api) => api.apps.createInstallationAccessToken({ installation_id, ...narrowing }),
      ),
    );
    return { token, expiresAt: Date.parse(expires_at) };
  }

  /** An installation's jobs share one token, and one allowance of writes. */
  asInstallation(installation: number, surroundings: Surroundings): GitHub {
    const shared = cachedRecently(this.installations, INSTALLATIONS_KEPT, installation, () => ({
      credentials: renewing(() => this.grant(installation)),
      pacer: new WritePacer(),
    }));
    return new GitHub(this.endpoints, { ...surroundings, ...shared });
  }
}
