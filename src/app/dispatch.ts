import { z } from "zod";
import type { SetSession } from "../multi-repo/sets/session.ts";
import { isFailure } from "../platform/github/failure.ts";
import { repeat } from "../platform/github/repeat.ts";
import { type JobOptions, requireOpen } from "../pull-request/jobs.ts";
import { PullPublisher } from "../pull-request/publisher.ts";
import type { DispatchPayload } from "../slash-commands/dispatch-payload.ts";
import { explain } from "../util/errors.ts";
import type { RunningJob } from "./running-job.ts";
import { readableFor } from "./siblings.ts";
import { addDispatch, type Dispatch, dispatchById, removeDispatch, setRun } from "./store/dispatches.ts";
import { uuidOf } from "./store/queue.ts";
import { bugteamWorkflows } from "./workflows.ts";

export const NEEDS_ACTIONS = "actions: write";
const MISSING =
  "Nothing was fixed: the App runs no code, and this repository has no workflow for the loop. Add one with `bugteam init --app`, or copy workflows/bugteam-app.yml to .github/workflows/ on the default branch.";

/** Starts the repository's workflow for this loop, once. If that cannot be done, says why. */
export async function dispatchLoop(
  job: RunningJob,
  session: SetSession,
  options: JobOptions,
): Promise<string | undefined> {
  const { database, identity, settings } = job.services;
  const { conversation, subject, jobContext } = session;
  const { github, ref, repo } = conversation;
  const id = uuidOf(`${job.lease.job.id} ${ref.number}`);
  const known = await dispatchById(database, id);
  if (known && (known.run_id || !known.is_active || (await findRun(job, known)))) return undefined;

  requireOpen(session);
  jobContext.signal.throwIfAborted();
  const workflow = (await bugteamWorkflows(session.remote)).find(({ isDispatchable }) => isDispatchable);
  if (!workflow) return MISSING;
  const isUnreachable = settings.poll || settings.webhookProxyUrl;
  const audience = settings.publicUrl ?? (isUnreachable ? undefined : await identity.address(settings.webhookPath));
  const { installation, repositoryId } = job.originOf(conversation);
  const readable = await readableFor(session);
  const dispatch =
    known ??
    (await addDispatch(database, id, job.lease.job.id, {
      installation,
      repositoryId,
      ref,
      workflow,
      audience,
      head: subject.head,
      readable,
    }));
  const payload: DispatchPayload = {
    dispatch: id,
    app: { login: await identity.login(), url: audience },
    leavesCheck: !audience,
    flags: options.flags ?? {},
    updatesPins: options.updatesPins,
    approved: [...(options.approved ?? [])],
    command: options.command,
    since: options.since ?? new Date().toISOString(),
  };

  const publisher = new PullPublisher(session, { mode: "run" }, []);
  await publisher.recover();
  await publisher.auditing(subject.head, "waiting for the workflow");
  const inputs = { pr: String(ref.number), dispatch: id, order: JSON.stringify(payload) };
  const started = z.object({ workflow_run_id: z.number().optional() }).catch({});
  const start = async (extra: object) => {
    const answer = await github.rest({ to: `start ${workflow.file}`, needs: NEEDS_ACTIONS }, started, (api) =>
      api.actions.createWorkflowDispatch({
        ...repo,
        workflow_id: workflow.file,
        ref: workflow.branch,
        inputs,
        ...extra,
      }),
    );
    return answer.workflow_run_id ?? null;
  };
  const startOnce = (extra: object) =>
    repeat(
      () => start(extra),
      () => findRun(job, dispatch),
    );
  try {
    // An older server refuses the flag, or gives no id. The run is then found by its name.
    const runId = await startOnce({ return_run_details: true }).catch((error: unknown) => {
      if (!isFailure(error, "refused")) throw error;
      return startOnce({});
    });
    if (runId) await setRun(database, id, runId);
    return undefined;
  } catch (error) {
    if (!isFailure(error, "refused", "forbidden", "missing")) throw error;
    await removeDispatch(database, id);
    await conversation.refresh();
    return `Nothing was fixed. ${explain(error)}`;
  }
}

const run = z.object({ id: z.number(), display_title: z.string(), actor: z.object({ login: z.string() }).nullish() });

/** Anybody who can start the workflow can copy its name, so the run must be the App's own too. */
export async function findRun(
  { adapter, services }: RunningJob,
  { id, details }: Dispatch,
): Promise<number | undefined> {
  const {
    ref: { owner, repo },
    workflow,
  } = details;
  const login = await services.identity.login();
  const { workflow_runs } = await adapter.github.rest(
    { to: "list workflow runs", needs: NEEDS_ACTIONS },
    z.object({ workflow_runs: z.array(run) }),
    (api) =>
      api.actions.listWorkflowRuns({
        owner,
        repo,
        workflow_id: workflow.file,
        event: "workflow_dispatch",
        per_page: 100,
      }),
  );
  const found = workflow_runs.findLast(
    ({ display_title, actor }) => display_title.includes(id) && actor?.login === login,
  );
  if (found) await setRun(services.database, id, found.id);
  return found?.id;
}
