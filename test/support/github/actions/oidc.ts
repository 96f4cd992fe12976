import { createPublicKey, randomUUID } from "node:crypto";
import { nowInSeconds, rsaKey, signJwt } from "../apps/jwt.ts";
import { Refusal } from "../errors.ts";
import type { Json } from "../exchange.ts";
import { type Context, ok } from "../rest/context.ts";
import type { World } from "../state/world.ts";
import type { Run } from "./run.ts";

const KEY_ID = "actions-oidc";

export const issuer = (world: World) => `${world.url}/_services/token${world.options.issuerSlug}`;

export function idToken(run: Run, audience: string | undefined, overrides: Json) {
  const { repo, ref, sha, actor } = run;
  const { world } = repo;
  const now = nowInSeconds();
  const workflowRef = `${repo.fullName}/${run.path}@${ref}`;
  const environment = Object.values(run.workflow.jobs ?? {}).at(-1)?.environment;
  const claims = {
    iss: issuer(world),
    aud: audience ?? `${world.url}/${repo.owner}`,
    sub: `repo:${repo.fullName}:${environment ? `environment:${environment}` : `ref:${ref}`}`,
    jti: randomUUID(),
    iat: now,
    nbf: now - 300,
    exp: now + 300,
    repository: repo.fullName,
    repository_id: String(repo.id),
    repository_owner: repo.owner,
    repository_owner_id: String(world.accountId(repo.owner)),
    repository_visibility: repo.private ? "private" : "public",
    run_id: String(run.id),
    run_number: String(run.number),
    run_attempt: "1",
    runner_environment: "github-hosted",
    event_name: "workflow_dispatch",
    actor,
    actor_id: String(world.accountId(actor)),
    ref,
    ref_type: "branch",
    sha,
    head_ref: "",
    base_ref: "",
    workflow: run.name,
    workflow_ref: workflowRef,
    workflow_sha: sha,
    job_workflow_ref: workflowRef,
    job_workflow_sha: sha,
  };
  return signJwt({ ...claims, ...overrides }, rsaKey(KEY_ID), KEY_ID);
}

export function oidcReply(context: Context) {
  const { world, query, authorization } = context;
  switch (`/${context.param("path")}`.replace(world.options.issuerSlug, "").slice(1)) {
    case ".well-known/openid-configuration":
      return ok({
        issuer: issuer(world),
        jwks_uri: `${issuer(world)}/.well-known/jwks`,
        response_types_supported: ["id_token"],
        id_token_signing_alg_values_supported: ["RS256"],
      });
    case ".well-known/jwks": {
      const key = createPublicKey(rsaKey(KEY_ID)).export({ format: "jwk" });
      return ok({ keys: [{ ...key, kid: KEY_ID, alg: "RS256", use: "sig" }] });
    }
    case "request": {
      const run = world.repos.flatMap((repo) => repo.runs).find(({ id }) => id === Number(query.run));
      const overrides = run?.oidcGrants.get(authorization.replace(/^bearer /i, ""));
      if (!run || !overrides || run.status === "completed") throw new Refusal(401, "Bad credentials");
      return ok({ value: idToken(run, query.audience, overrides) });
    }
    default:
      throw new Refusal(404, "Not Found");
  }
}
