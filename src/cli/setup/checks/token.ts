import { z } from "zod";
import { connect, type GitHub } from "../../../platform/github/client.ts";
import { isFailure } from "../../../platform/github/failure.ts";
import { type RepoRef, repoName } from "../../../platform/github/pull-ref.ts";
import { tokenIn } from "../../../platform/github/settings.ts";
import type { Runtime } from "../../../review/job-context.ts";
import { type CheckResult, fail, failure, ok, warn } from "../result.ts";

interface Probe {
  permission: string;
  /** What cannot be done without it. */
  to: string;
  isEssential: boolean;
  /** A write that can never be stored. GitHub answers 403 without the permission, and 422 with it. */
  send(api: Parameters<Parameters<GitHub["rest"]>[2]>[0], repo: RepoRef): Promise<{ data: unknown }>;
}

const PROBES: Probe[] = [
  {
    permission: "contents",
    to: "push fixes",
    isEssential: true,
    send: (api, repo) => api.git.createRef({ ...repo, ref: "", sha: "" }),
  },
  {
    permission: "pull-requests",
    to: "post reviews",
    isEssential: true,
    send: (api, repo) => api.pulls.create({ ...repo, title: "", head: "", base: "" }),
  },
  {
    permission: "checks",
    to: "write the bugteam check",
    isEssential: false,
    send: (api, repo) => api.checks.create({ ...repo, name: "", head_sha: "" }),
  },
  {
    permission: "issues",
    to: "file deferred findings",
    isEssential: false,
    send: (api, repo) => api.issues.create({ ...repo, title: "" }),
  },
];

/** No personal token can write a check run, so Bugteam writes a commit status with one. */
const STATUS_PROBE: Probe = {
  permission: "statuses",
  to: "write the bugteam status",
  isEssential: false,
  send: (api, repo) => api.repos.createCommitStatus({ ...repo, sha: "0".repeat(40), state: "pending" }),
};

export async function checkToken(runtime: Runtime, repo: RepoRef | undefined): Promise<CheckResult[]> {
  if (!tokenIn(runtime.env)) {
    const remedy = "To work on pull requests from here, set GITHUB_TOKEN. The workflow has a token of its own.";
    return [warn("token", "No GitHub token is set.", remedy)];
  }
  if (!repo) {
    const remedy = "Add a GitHub remote, or set GITHUB_REPOSITORY to OWNER/REPO.";
    return [warn("token", "Not checked, as no GitHub repository is known.", remedy)];
  }
  const github = connect(runtime);
  const purpose = { to: `read ${repoName(repo)}`, needs: "metadata: read" };
  await github.rest(purpose, z.object({ full_name: z.string() }), (api) => api.repos.get({ ...repo }));
  const results = [ok("token", `It can see ${repoName(repo)}.`)];
  const isPersonal = await github.hasPersonalToken();
  const probes = PROBES.map((probe) => (isPersonal && probe.permission === "checks" ? STATUS_PROBE : probe));
  for (const probe of probes) if (!runtime.signal.aborted) results.push(await attempt(github, repo, probe));
  return results;
}

async function attempt(github: GitHub, repo: RepoRef, probe: Probe): Promise<CheckResult> {
  const { permission, to, isEssential, send } = probe;
  const [name, needs] = [`token ${permission}`, `${permission}: write`];
  try {
    await github.rest({ to, needs }, z.unknown(), (api) => send(api, repo));
    return warn(name, "The server accepted an invalid write, so nothing is known.", "Check GITHUB_API_URL.");
  } catch (error) {
    if (isFailure(error, "refused")) {
      if (error.message.includes("answered 422")) return ok(name, `It can ${to}.`);
      return warn(name, error.message, "Check that the repository's settings allow this.");
    }
    if (!isFailure(error, "forbidden", "missing")) return failure(name, error);
    const onlyApps = " Only an App's token, such as the workflow's, can have it.";
    const remedy = `Give the token the "${needs}" permission.${permission === "checks" ? onlyApps : ""}`;
    return (isEssential ? fail : warn)(name, error.message, remedy);
  }
}
