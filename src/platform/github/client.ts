import { GraphqlResponseError, graphql } from "@octokit/graphql";
import { Octokit } from "@octokit/rest";
import type { z } from "zod";
import type { Environment } from "../../util/environment.ts";
import { type Credentials, Remote } from "../git/remote.ts";
import type { Repository } from "../git/repository.ts";
import { GitHubError, type Purpose, toGitHubError } from "./failure.ts";
import type { RepoRef } from "./pull-ref.ts";
import { cloneUrl, type Endpoints, readCredentials, readEndpoints } from "./settings.ts";
import { createTransport, type TransportOptions } from "./transport.ts";

export interface Query<Data> {
  query: string;
  variables: Record<string, unknown>;
  schema: z.ZodType<Data>;
  /** A field that the job can do without, should the token not be allowed to read it. */
  optionalField?: string;
  /** Whatever is missing or forbidden comes back as null. */
  allowsGaps?: boolean;
}

export interface WorkflowRun {
  url: string | undefined;
}

/** A personal access token, classic or fine-grained, an OAuth token such as `gh` holds, or either from before prefixes. */
const PERSONAL_TOKEN = /^(ghp_|github_pat_|gho_|[0-9a-f]{40}$)/;

const ignore = (): void => {};

/** Both of GitHub's APIs. Every failure comes out as a GitHubError that names its remedy. */
export class GitHub {
  /** Set where a workflow's job holds the token. */
  readonly workflowRun: WorkflowRun | undefined;
  private readonly credentials: Credentials;
  private readonly log: TransportOptions["log"];
  private readonly said = new Set<string>();
  private readonly octokit: Octokit;
  private readonly request: { fetch: ReturnType<typeof createTransport> };

  constructor(
    readonly endpoints: Endpoints,
    options: TransportOptions & { workflowRun?: WorkflowRun },
  ) {
    this.workflowRun = options.workflowRun;
    this.credentials = options.credentials;
    this.log = options.log;
    this.request = { fetch: createTransport(endpoints.fetch, options) };
    const log = { debug: ignore, info: ignore, warn: ignore, error: ignore };
    this.octokit = new Octokit({ baseUrl: endpoints.apiUrl, userAgent: "bugteam", request: this.request, log });
  }

  /** Whether the token is a person's, and not an App's or a workflow's. */
  async hasPersonalToken(): Promise<boolean> {
    return PERSONAL_TOKEN.test(await this.credentials.token());
  }

  logOnce(line: string): void {
    if (!this.said.has(line)) this.log(line);
    this.said.add(line);
  }

  /** The way to fetch from `ref` into `repository`, and to push there. */
  remote(repository: Repository, ref: RepoRef): Remote {
    return new Remote(repository, cloneUrl(this.endpoints, ref), this.credentials);
  }

  async rest<Data>(
    purpose: Purpose,
    schema: z.ZodType<Data>,
    send: (api: Octokit["rest"], octokit: Octokit) => Promise<{ data: unknown }>,
  ): Promise<Data> {
    const { data } = await send(this.octokit.rest, this.octokit).catch((error: unknown) => {
      throw toGitHubError(error, purpose, this.endpoints.apiUrl);
    });
    return checked(purpose, schema, data);
  }

  async graphql<Data>(
    purpose: Purpose,
    { query, variables, schema, optionalField, allowsGaps }: Query<Data>,
  ): Promise<Data> {
    const url = this.endpoints.graphqlUrl;
    const options = { ...variables, baseUrl: url.replace(/\/graphql$/, ""), request: this.request };
    const data: unknown = await graphql(query, options).catch((error: unknown) => {
      const isPartial =
        error instanceof GraphqlResponseError &&
        error.errors?.every(
          ({ path, type }) =>
            path?.includes(optionalField ?? "") || (allowsGaps && path && ["NOT_FOUND", "FORBIDDEN"].includes(type)),
        );
      if (isPartial) return error.data;
      throw toGitHubError(error, purpose, url);
    });
    return checked(purpose, schema, data);
  }
}

/** The GitHub that the environment names, with its token. */
export function connect(
  { env, log, signal }: { env: Environment } & Pick<TransportOptions, "log" | "signal">,
  workflowRun?: WorkflowRun,
): GitHub {
  return new GitHub(readEndpoints(env), { credentials: readCredentials(env), log, signal, workflowRun });
}

function checked<Data>(purpose: Purpose, schema: z.ZodType<Data>, data: unknown): Data {
  const parsed = schema.safeParse(data);
  if (parsed.success) return parsed.data;
  const where = parsed.error.issues[0]?.path.join(".") || "its top";
  throw new GitHubError(
    "uncertain",
    `Cannot ${purpose.to}: GitHub's answer is not as expected, at ${where}.`,
    "Check GITHUB_API_URL and GITHUB_GRAPHQL_URL.",
  );
}
