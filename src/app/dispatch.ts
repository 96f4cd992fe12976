import { z } from "zod";
import type { SetSession } from "../multi-repo/sets/session.ts";
import { isFailure } from "../platform/github/failure.ts";
import { repeat } from "../platform/github/repeat.ts";
import { type JobOptions, requireOpen } from "../pull-request/jobs.ts";
import { PullPublisher } from "../pull-request/publisher.ts";
import type { PullState } from "../pull-request/state.ts";
import type { AuditPayload, DispatchPayload, LoopPayload } from "../slash-commands/dispatch-payload.ts";
import { explain } from "../util/errors.ts";
import type { RunningJob } from "./running-job.ts";
import { readableFor } from "./siblings.ts";
import { addDispatch, type Dispatch, dispatchById, removeDispatch, setRun } from "./store/dispatches.ts";
import { uuidOf } from "./store/queue.ts";
import { findDispatchable, type Workflow } from "./workflows.ts";

export const NEEDS_ACTIONS = "actions: write";
const MISSING =
  "Nothing was fixed: the App runs no code, and this repository has no workflow for the loop. Add one with `bugteam init --app`, or copy workflows/bugteam-app.yml to .github/workflows/ on the default branch.";

/** What only a loop's payload has, or only an audit's. */
type Work = Pick<LoopPayload, "approved" | "updatesPins"> | Pick<AuditPayload, "audit">;

/** A job has one dispatch for each pull request, however often it is tried. */
export const dispatchIdOf = ({ lease }: RunningJob, { conversation }: SetSession): string =>
  uuidOf(`${lease.job.id} ${conversation.ref.number}`);

/** The job's dispatch, if an earlier try has already started its run. */
export async function findStarted(job: RunningJob, session: SetSession): Promise<Dispatch | undefined> {
  const known = await dispatchById(job.services.database, dispatchIdOf(job, session));
  const isStarted = known && (known.run_id || !known.is_active || (await findRun(job, known)));
  return isStarted ? known : undefined;
}

/** Starts the repository's workflow for this loop, once. If that cannot be done, says why. */
export async function dispatchLoop(
  job: RunningJob,
  session: SetSession,
  options: JobOptions,
): Promise<string | undefined> {
  if (await findStarted(job, session)) return undefined;
  requireOpen(session);
  session.jobContext.signal.throwIfAborted();
  const workflow = await findDispatchable(session.remote);
  if (!workflow) return MISSING;
  const work = { updatesPins: options.updatesPins, approved: [...(options.approved ?? [])] };
  try {
    await startWorkflow(job, session, workflow, options, work);
    return undefined;
  } catch (error) {
    if (!isFailure(error, "refused", "forbidden", "missing")) throw error;
    await withdraw(job, session);
    return `Nothing was fixed. ${explain(error)}`;
  }
}

/** Forgets a dispatch that failed, so that the App can work on the pull request itself. */
export async function withdraw(job: RunningJob, session: SetSession): Promise<void> {
  await removeDispatch(job.services.database, dispatchIdOf(job, session));
  await session.conversation.refresh();
}

/** Tells a review from any later one, and from itself once it is carried to another commit. */
export function reviewKey({ last }: PullState): string {
  return last ? `${last.loop} ${last.sha} ${last.mergeBase}` : "";
}

export async function startWorkflow(
  job: RunningJob,
  session: SetSession,
  workflow: Workflow,
  options: JobOptions,
  work: Work,
): Promise<Dispatch> {
  const { database, identity, settings } = job.services;
  const { conversation, subject } = session;
  const { github, ref, repo } = conversation;
  const id = dispatchIdOf(job, session);
  const isAudit = "audit" in work;
  const isUnreachable = settings.poll || settings.webhookProxyUrl;
  const audience = settings.publicUrl ?? (isUnreachable ? undefined : await identity.address(settings.webhookPath));
  const { installation, repositoryId } = job.originOf(conversation);
  const readable = await readableFor(session);
  const dispatch =
    (await dispatchById(database, id)) ??
    (await addDispatch(database, id, job.lease.job.id, {
      installation,
      repositoryId,
      ref,
      workflow,
      audience,
      head: subject.head,
      readable,
      audit: isAudit ? { lastReview: reviewKey(conversation.pullState) } : undefined,
    }));
  const payload: DispatchPayload = {
    dispatch: id,
    app: { login: await identity.login(), url: audience },
    // An audit that fails in the workflow is done again by the App, under the same check.
    leavesCheck: isAudit || !audience,
    flags: options.flags ?? {},
    ...work,
    command: options.command,
    since: options.since ?? new Date().toISOString(),
  };

  const publisher = new PullPublisher(session, { mode: isAudit ? "audit" : "run" }, []);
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
  // An older server refuses the flag, or gives no id. The run is then found by its name.
  const runId = await startOnce({ return_run_details: true }).catch((error: unknown) => {
    if (!isFailure(error, "refused")) throw error;
    return startOnce({});
  });
  if (runId) await setRun(database, id, runId);
  return { ...dispatch, run_id: runId ?? null };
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
