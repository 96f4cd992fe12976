import {
  createRemoteJWKSet,
  customFetch,
  decodeJwt,
  errors,
  type JWTPayload,
  type JWTVerifyGetKey,
  jwtVerify,
} from "jose";
import type { Endpoints } from "../platform/github/settings.ts";
import { cachedRecently } from "../util/collections.ts";
import { HttpError } from "./http.ts";

const ISSUERS_KEPT = 20;

function issuerFor(serverUrl: string): string {
  const { host } = new URL(serverUrl);
  if (host === "github.com") return "https://token.actions.githubusercontent.com";
  return host.endsWith(".ghe.com") ? `https://token.actions.${host}` : `${serverUrl}/_services/token`;
}

/** Checks the OIDC tokens of a server's workflow runs, and gives their claims. */
export function oidcVerifier({
  serverUrl,
  fetch,
}: Endpoints): (token: string, audience: string) => Promise<JWTPayload> {
  const usual = issuerFor(serverUrl);
  const keySets = new Map<string, JWTVerifyGetKey>();
  return async (token, audience) => {
    try {
      // An enterprise can have its slug added to the issuer, which is still GitHub's own address.
      const claimed = String(decodeJwt(token).iss);
      const issuer = claimed.replace(/\/[\w-]+$/, "") === usual ? claimed : usual;
      const keys = cachedRecently(keySets, ISSUERS_KEPT, issuer, () =>
        createRemoteJWKSet(new URL(`${issuer}/.well-known/jwks`), { [customFetch]: fetch }),
      );
      const rules = { issuer, audience, algorithms: ["RS256"], requiredClaims: ["exp"], clockTolerance: 30 };
      return (await jwtVerify(token, keys, rules)).payload;
    } catch (error) {
      const isTokensFault =
        error instanceof errors.JOSEError && !["ERR_JOSE_GENERIC", "ERR_JWKS_TIMEOUT"].includes(error.code);
      throw isTokensFault ? new HttpError(401, "The OIDC token is not valid.") : error;
    }
  };
}
