import { afterwards } from "./afterwards.ts";
import { interpolate, type Workflow } from "./github/actions/workflow.ts";
import type { GitHub, Run } from "./github/index.ts";
import { repoShape, userShape } from "./github/rest/shapes.ts";
import { action } from "./hosted.ts";
import type { Env } from "./process.ts";

/** How long a cancelled step has before it is killed. */
const GRACE_MS = 10_000;

/**
 * Runs the Bugteam step of each dispatched workflow; `if`, `needs` and `concurrency` are not evaluated.
 * `secrets` serves as both `secrets` and `vars`. Its BUGTEAM_MODEL_URL is the default for `model-url`,
 * so that a workflow as shipped reaches the scripted model and no real one. `copy` is another build of the Action.
 */
export function startRunner(github: GitHub, secrets: Env = {}, copy?: string) {
  const jobs: ReturnType<typeof startJob>[] = [];
  const stopListening = github.onRun((run) => jobs.push(startJob(github, run, secrets, copy)));
  async function stop() {
    stopListening();
    for (const { kill } of jobs) kill("SIGKILL");
    await Promise.allSettled(jobs.map(({ finished }) => finished));
  }
  afterwards(stop);
  return { jobs, stop };
}

function bugteamStep({ jobs = {}, permissions: inherited }: Workflow) {
  const candidates = Object.values(jobs).flatMap(({ steps = [], permissions = inherited ?? { contents: "read" } }) =>
    steps.filter(({ uses }) => /bugteam/i.test(uses ?? "")).map((step) => ({ step, permissions })),
  );
  const last = candidates.at(-1);
  if (!last) throw new Error("No step of the dispatched workflow uses bugteam");
  if (typeof last.permissions === "string") throw new Error(`The runner does not implement ${last.permissions}`);
  const entries = Object.entries(last.permissions).map(([name, level]) => [name.replaceAll("-", "_"), level]);
  return { step: last.step, permissions: Object.fromEntries(entries) as Record<string, string> };
}

function startJob(github: GitHub, run: Run, secrets: Env, copy?: string) {
  const { repo, inputs, ref } = run;
  const { step, permissions } = bugteamStep(run.workflow);
  const token = github.token({ permissions, repositories: [repo.fullName] });
  const contexts = { inputs, vars: secrets, secrets: { ...secrets, GITHUB_TOKEN: token }, github: { token } };
  const resolve = (values: Record<string, unknown> = {}) =>
    Object.fromEntries(Object.entries(values).map(([key, value]) => [key, interpolate(String(value), contexts)]));
  const sender = userShape(repo.world, run.actor);

  const started = action({
    copy,
    repository: repo.fullName,
    event: ["workflow_dispatch", { inputs, ref, workflow: run.path, repository: repoShape(repo), sender }],
    inputs: resolve(step.with),
    env: {
      BUGTEAM_MODEL_URL: secrets.BUGTEAM_MODEL_URL,
      ...resolve(step.env),
      ...github.env,
      ...(permissions.id_token === "write" && run.oidcEnv()),
      GITHUB_TOKEN: token,
      GITHUB_ACTOR: run.actor,
      GITHUB_REF: ref,
      GITHUB_SHA: run.sha,
      GITHUB_REPOSITORY_ID: String(repo.id),
      GITHUB_RUN_ID: String(run.id),
      GITHUB_RUN_ATTEMPT: "1",
      GITHUB_WORKFLOW_REF: `${repo.fullName}/${run.path}@${ref}`,
    },
  });
  const { kill } = started;
  run.status = "in_progress";
  run.onCancel = () => {
    kill("SIGINT");
    setTimeout(() => kill("SIGKILL"), GRACE_MS).unref();
  };
  const finished = started.then((result) => {
    github.expire(token);
    const conclusion = result.status === 0 ? "success" : "failure";
    run.finish(run.cancelRequested ? "cancelled" : conclusion);
    return result;
  });
  // Registered after the job's folders, so that it ends before they are removed.
  afterwards(async () => {
    kill("SIGKILL");
    await finished;
  });
  return { run, kill, finished };
}
