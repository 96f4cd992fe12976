import { z } from "zod";
import type { GitHub } from "../platform/github/client.ts";
import { isFailure } from "../platform/github/failure.ts";
import type { RepoRef } from "../platform/github/pull-ref.ts";
import { isPrivate } from "../platform/github/visibility.ts";

/** From this day, GitHub blocks pull_request_target on a public repository unless an administrator allows it. */
const BLOCKED_SINCE = "2026-11-02";
const runsSchema = z.object({ workflow_runs: z.array(z.object({ conclusion: z.string().nullable() })) });

/** The newest run that tells decides. A plain failure tells nothing: it may be a blocking finding, or the block. */
export function showsThatItStarts(newestFirst: readonly (string | null)[]): boolean {
  const telling = newestFirst.find((conclusion) => /^(?:success|skipped|startup_failure)$/.test(conclusion ?? ""));
  return telling === "success" || telling === "skipped";
}

/** Whether there is evidence that pull_request_target starts a workflow. A blocked workflow still counts as active. */
export async function startsOnTarget(github: GitHub, { owner, repo }: RepoRef, workflow_id: string): Promise<boolean> {
  try {
    if (await isPrivate(github, { owner, repo })) return true;
    const query = { owner, repo, workflow_id, event: "pull_request_target", created: `>${BLOCKED_SINCE}` };
    const runs = await github.rest({ to: "list the workflow's runs", needs: "actions: read" }, runsSchema, (api) =>
      api.actions.listWorkflowRuns(query),
    );
    return showsThatItStarts(runs.workflow_runs.map(({ conclusion }) => conclusion));
  } catch (error) {
    if (isFailure(error, "missing", "forbidden")) return false;
    throw error;
  }
}
