import { withPullInSet } from "../../src/multi-repo/sets/session.ts";
import type { Credentials } from "../../src/platform/git/remote.ts";
import { GitHub } from "../../src/platform/github/client.ts";
import { readCredentials, readEndpoints } from "../../src/platform/github/settings.ts";
import { Conversation } from "../../src/pull-request/conversation.ts";
import { auditPull, runPull } from "../../src/pull-request/jobs.ts";
import { createRuntime } from "../../src/review/runtime.ts";
import type { LoggedRequest } from "../support/github/index.ts";
import { hosted } from "../support/hosted.ts";
import type { Script } from "../support/model/index.ts";
import type { Files } from "../support/project.ts";
import { fixWith, MEND, shop, team } from "../support/shop.ts";

const NO_GATE = 'gate: { setup: "", commands: [] }\n';

export const isReview = ({ write, path }: LoggedRequest) => write && path.endsWith("/reviews");

interface Options extends NonNullable<Parameters<typeof hosted>[1]> {
  config?: string;
  change?: Files;
  scripts?: Record<string, Script>;
}

interface Job {
  token?: string;
  credentials?: Credentials;
  number?: number;
  checksOnly?: boolean;
  signal?: AbortSignal;
}

/** The shop's pull request, and jobs on it that run in this process. Each starts with no memory but GitHub's. */
export async function scene({ config = "", change, scripts, ...hosting }: Options = {}) {
  const project = shop({ config: NO_GATE + config, change });
  const [site, model] = await Promise.all([
    hosted(project, hosting),
    team({ fix: (call) => fixWith(call, [MEND]), ...scripts }),
  ]);
  const log: string[] = [];
  const job =
    (work: typeof auditPull) =>
    async ({ token, credentials, number = 1, checksOnly, signal = new AbortController().signal }: Job = {}) => {
      const env = { ...project.env, ...site.env, ...model.env(), ...(token && { GITHUB_TOKEN: token }) };
      const runtime = createRuntime({ env, checksOnly, signal, write: (line) => log.push(line) });
      const github = new GitHub(readEndpoints(env), { ...runtime, credentials: credentials ?? readCredentials(env) });
      return withPullInSet(runtime, await Conversation.open(github, { owner: "acme", repo: "shop", number }), {}, work);
    };
  return {
    ...site,
    model,
    log,
    audit: job(auditPull),
    run: job(runPull),
    push: (files: Files) => site.repo.commit("feature", files),
    /** The conclusion of each check run on the commit, oldest first. Null for one that is open. */
    checks: (sha = site.pull.headSha) =>
      site.repo.checkRuns.filter(({ head_sha }) => head_sha === sha).map(({ conclusion }) => conclusion),
    statuses: () => site.pull.comments.map(({ body }) => body).filter((body) => body.startsWith("### Bugteam")),
    resolved: () => site.pull.threads.map(({ isResolved }) => isResolved),
  };
}
