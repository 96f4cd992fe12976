import { Readable } from "node:stream";
import { defaultProvider } from "@aws-sdk/credential-provider-node";
import type { Environment } from "../../../util/environment.ts";
import { messageOf } from "../../../util/errors.ts";
import { clip, oneLine } from "../../../util/phrases.ts";
import type { Fetch } from "../../network/fetch.ts";
import { LoginError } from "../login.ts";

interface AwsRequest {
  protocol: string;
  hostname: string;
  port?: number;
  path: string;
  query?: Record<string, string>;
  method: string;
  headers: Record<string, string>;
  body?: string;
}

/** AWS's own client knows no proxy variables, so its requests to STS and SSO go the way of all others. */
function handlerFor(fetch: Fetch) {
  return {
    async handle({ protocol, hostname, port, path, query, method, headers, body }: AwsRequest) {
      const url = `${protocol}//${hostname}${port ? `:${port}` : ""}${path}?${new URLSearchParams(query)}`;
      const answer = await fetch(url.replace(/\?$/, ""), {
        method,
        headers,
        body,
        signal: AbortSignal.timeout(30_000),
      });
      const content = Readable.from([Buffer.from(await answer.arrayBuffer())]);
      return { response: { statusCode: answer.status, headers: Object.fromEntries(answer.headers), body: content } };
    },
  };
}

/** AWS's usual chain: a profile, single sign-on, a web identity, or the machine's role. It renews what expires. */
export function awsLogin(env: Environment, region: string, fetch: Fetch) {
  const provider = defaultProvider({
    profile: env.AWS_PROFILE || undefined,
    filepath: env.AWS_SHARED_CREDENTIALS_FILE || undefined,
    configFilepath: env.AWS_CONFIG_FILE || undefined,
    clientConfig: { region, requestHandler: handlerFor(fetch) },
  });
  return () =>
    provider().catch((error: unknown) => {
      throw new LoginError(
        `There is no login to AWS: ${clip(oneLine(messageOf(error)), 200)}.`,
        "Set AWS_BEARER_TOKEN_BEDROCK, AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.",
      );
    });
}
