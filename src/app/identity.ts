import { createPrivateKey, type KeyObject } from "node:crypto";
import { SignJWT } from "jose";
import { z } from "zod";
import { GitHub } from "../platform/github/client.ts";
import { type Grant, renewing } from "../platform/github/grants.ts";
import { repeat } from "../platform/github/repeat.ts";
import type { Endpoints } from "../platform/github/settings.ts";
import { WritePacer } from "../platform/github/throttle.ts";
import type { TransportOptions } from "../platform/github/transport.ts";
import { cachedRecently } from "../util/collections.ts";
import { BugteamError } from "../util/errors.ts";
import type { AppCredentials } from "./settings.ts";

type Permissions = Record<string, "read" | "write">;
type Surroundings = Pick<TransportOptions, "log" | "signal">;

const NEEDS = "the App's own key";
const INSTALLATIONS_KEPT = 1000;

/** The App as GitHub knows it. Its private key goes no further than this. */
export class AppIdentity {
  readonly github: GitHub;
  private readonly installations = new Map<number, Pick<TransportOptions, "credentials" | "pacer">>();
  private knownLogin: string | undefined;

  constructor(
    private readonly endpoints: Endpoints,
    { appId, privateKey }: AppCredentials,
    surroundings: Surroundings,
  ) {
    const key = keyOf(privateKey);
    const credentials = renewing(async () => {
      // Dated back, in case GitHub's clock is behind ours.
      const now = Math.floor(Date.now() / 1000) - 60;
      const jwt = new SignJWT()
        .setProtectedHeader({ alg: "RS256" })
        .setIssuer(appId)
        .setIssuedAt(now)
        .setExpirationTime(now + 600);
      return { token: await jwt.sign(key), expiresAt: (now + 600) * 1000 };
    });
    // Asking for a token creates no content, so it is not paced.
    this.github = new GitHub(endpoints, { ...surroundings, credentials, pacer: { wait: async () => {} } });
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
  async address(): Promise<string | undefined> {
    const { url } = await this.github.rest(
      { to: "read the App's webhook", needs: NEEDS },
      z.object({ url: z.string().optional() }),
      (api) => api.apps.getWebhookConfigForApp(),
    );
    return url?.replace(/(\/api\/github\/webhooks)?\/*$/, "") || undefined;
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

function keyOf(pem: string): KeyObject {
  try {
    return createPrivateKey(pem);
  } catch {
    throw new BugteamError(
      "PRIVATE_KEY is not a private key.",
      "Give the whole .pem file from the App's settings, or its base64.",
    );
  }
}
