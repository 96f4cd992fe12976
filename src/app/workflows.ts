import { posix } from "node:path";
import { parse } from "yaml";
import { z } from "zod";
import type { Remote } from "../platform/git/remote.ts";
import type { GitHub } from "../platform/github/client.ts";
import { isFailure } from "../platform/github/failure.ts";
import type { RepoRef } from "../platform/github/pull-ref.ts";
import { isWorkflowPath } from "../platform/github/workflow-files.ts";
import { borrow } from "../pull-request/session.ts";
import type { Adapter } from "../slash-commands/adapter.ts";
import type { Task } from "./intake.ts";
import { startsOnTarget } from "./target-event.ts";

/** A workflow that runs Bugteam's Action. */
export interface Workflow {
  file: string;
  /** The default branch. */
  branch: string;
  events: string[];
  isForForksOnly: boolean;
  /** The App can start it. */
  isDispatchable: boolean;
}

const step = z.object({ uses: z.string().optional(), with: z.record(z.string(), z.unknown()).nullish() });
const workflowSchema = z.object({
  on: z.union([
    z.string().transform((name) => [name]),
    z.array(z.string()),
    z.record(z.string(), z.unknown()).transform(Object.keys),
  ]),
  jobs: z.record(z.string(), z.object({ if: z.unknown().optional(), steps: z.array(step).default([]) })),
});

const FORKS_ONLY =
  /^[\s${]*github\.event\.pull_request\.head\.repo\.(?:fork|full_name *!= *github\.repository)\s*(?:&&|}|$)/;

/** A copy may have any name, so its inputs tell too. */
const isBugteam = ({ uses = "", with: inputs }: z.infer<typeof step>): boolean =>
  /bugteam/i.test(uses) || (/\/action(@|$)/.test(uses) && /BUGTEAM_MODEL/.test(JSON.stringify(inputs ?? {})));

export async function bugteamWorkflows(remote: Remote): Promise<Workflow[]> {
  const home = await remote.defaultBranch();
  if (!home) return [];
  const found = home.tree.paths.filter(isWorkflowPath).map(async (path) => {
    const text = (await home.tree.read(path)) ?? "";
    const workflow = /bugteam/i.test(text) ? readWorkflow(text) : undefined;
    const steps = Object.values(workflow?.jobs ?? {}).flatMap((job) => job.steps.filter(isBugteam));
    if (!workflow || steps.length === 0) return [];
    const isDispatchable = workflow.on.includes("workflow_dispatch") && steps.some((used) => used.with?.order);
    const isForForksOnly = Object.values(workflow.jobs).every((job) => FORKS_ONLY.test(String(job.if)));
    return [{ file: posix.basename(path), branch: home.name, events: workflow.on, isForForksOnly, isDispatchable }];
  });
  return (await Promise.all(found)).flat();
}

export async function findDispatchable(remote: Remote): Promise<Workflow | undefined> {
  return (await bugteamWorkflows(remote)).find(({ isDispatchable }) => isDispatchable);
}

function readWorkflow(text: string): z.infer<typeof workflowSchema> | undefined {
  try {
    return workflowSchema.parse(parse(text, { logLevel: "error" }));
  } catch {
    return undefined;
  }
}

/** A repository's own Bugteam workflow keeps the events that it listens to, so that nothing is reviewed twice. */
export async function isLeftToWorkflow(adapter: Adapter, { event, webhook, isFork }: Task): Promise<boolean> {
  const { github, runtime } = adapter;
  const workflows = await borrow(runtime, adapter, event.ref, (repository) =>
    bugteamWorkflows(github.remote(repository, event.ref)),
  );
  // On a fork's pull request, only pull_request_target has a token that can post.
  const canPost = !(isFork && webhook.startsWith("pull_request"));
  for (const { file, events, isForForksOnly } of workflows) {
    if (isForForksOnly && !isFork) continue;
    const hears = canPost && events.includes(webhook);
    const hearsTarget = webhook === "pull_request" && events.includes("pull_request_target");
    if (!hears && !hearsTarget) continue;
    if (!(await isEnabled(github, event.ref, file))) continue;
    if (hears || (await startsOnTarget(github, event.ref, file))) return true;
  }
  return false;
}

async function isEnabled(github: GitHub, { owner, repo }: RepoRef, workflow_id: string): Promise<boolean> {
  try {
    const { state } = await github.rest(
      { to: "read the workflow", needs: "actions: read" },
      z.object({ state: z.string() }),
      (api) => api.actions.getWorkflow({ owner, repo, workflow_id }),
    );
    return state === "active";
  } catch (error) {
    // The file is there, so it is taken to run.
    if (isFailure(error, "missing", "forbidden")) return true;
    throw error;
  }
}
