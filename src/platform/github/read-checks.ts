import { z } from "zod";
import type { GitHub } from "./client.ts";
import { isFailure } from "./failure.ts";
import type { RepoRef } from "./pull-ref.ts";

export interface Check {
  name: string;
  state: "passed" | "pending" | "failed";
}

const PAGE_SIZE = 100;
const checkRun = z.object({
  name: z.string(),
  conclusion: z.string().nullable(),
  check_suite: z.object({ id: z.number() }).nullish(),
});
const status = z.object({ context: z.string(), state: z.string() });
const workflowRun = z.object({
  id: z.number(),
  name: z.string().nullish(),
  workflow_id: z.number(),
  event: z.string(),
  conclusion: z.string().nullable(),
  check_suite_id: z.number().optional(),
});
type WorkflowRun = z.infer<typeof workflowRun>;

function stateOf(word: string | null): Check["state"] {
  if (word === null || word === "pending") return "pending";
  return ["success", "neutral", "skipped"].includes(word) ? "passed" : "failed";
}

async function allPages<Item>(read: (paging: { per_page: number; page: number }) => Promise<Item[]>): Promise<Item[]> {
  const all: Item[] = [];
  for (let page = 1; all.length === (page - 1) * PAGE_SIZE; page++)
    all.push(...(await read({ per_page: PAGE_SIZE, page })));
  return all;
}

/** A commit's check runs and statuses. GitHub also lists those of runs that a newer run of their workflow has replaced. */
export async function readChecks(github: GitHub, { owner, repo }: RepoRef, ref: string): Promise<Check[]> {
  const [checkRuns, statuses] = await Promise.all([
    allPages(async (paging) => {
      const schema = z.object({ check_runs: z.array(checkRun) });
      const purpose = { to: "read check runs", needs: "checks: read" };
      return (await github.rest(purpose, schema, (api) => api.checks.listForRef({ owner, repo, ref, ...paging })))
        .check_runs;
    }),
    allPages(async (paging) => {
      const schema = z.object({ statuses: z.array(status) });
      const purpose = { to: "read statuses", needs: "statuses: read" };
      return (
        await github.rest(purpose, schema, (api) => api.repos.getCombinedStatusForRef({ owner, repo, ref, ...paging }))
      ).statuses;
    }),
  ]);
  const isAllPassed = checkRuns.every(({ conclusion }) => stateOf(conclusion) === "passed");
  const runs = isAllPassed ? [] : await readWorkflowRuns(github, { owner, repo }, ref);
  const successorOf = (run: WorkflowRun): WorkflowRun | undefined =>
    runs.find(
      ({ id, workflow_id, event, conclusion }) =>
        id > run.id && workflow_id === run.workflow_id && event === run.event && conclusion !== "skipped",
    );
  const replaced = new Set(runs.filter(successorOf).map(({ check_suite_id }) => check_suite_id));
  // A run that waits for a runner, or was cancelled first, has no check run to show for it.
  const unlisted = runs.filter(
    (run) =>
      !successorOf(run) &&
      runs.some((earlier) => successorOf(earlier) === run) &&
      !checkRuns.some(({ check_suite }) => check_suite?.id === run.check_suite_id),
  );
  return [
    ...checkRuns.filter(({ check_suite }) => !check_suite || !replaced.has(check_suite.id)),
    ...unlisted.map(({ name, conclusion }) => ({ name: name ?? "a workflow", conclusion })),
    ...statuses.map(({ context, state }) => ({ name: context, conclusion: state })),
  ].map(({ name, conclusion }) => ({ name, state: stateOf(conclusion) }));
}

/** Newest first. Without the permission there are none, and every check run counts. */
function readWorkflowRuns(github: GitHub, repo: RepoRef, head_sha: string): Promise<WorkflowRun[]> {
  const schema = z.object({ workflow_runs: z.array(workflowRun) });
  const purpose = { to: "list workflow runs", needs: "actions: read" };
  return allPages(
    async (paging) =>
      (
        await github.rest(purpose, schema, (api) =>
          api.actions.listWorkflowRunsForRepo({ ...repo, head_sha, ...paging }),
        )
      ).workflow_runs,
  ).catch((error: unknown) => {
    if (isFailure(error, "forbidden", "missing")) return [];
    throw error;
  });
}
