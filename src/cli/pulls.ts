import { join } from "node:path";
import type { ProofReport, Report } from "../core/report/schema.ts";
import { withPullInSet } from "../multi-repo/sets/session.ts";
import { workspaceFileAbove } from "../multi-repo/workspace/find-root.ts";
import { readLocalWorkspace } from "../multi-repo/workspace/local.ts";
import { contextOf } from "../multi-repo/workspace/related-repositories.ts";
import { mainRemote } from "../platform/git/base.ts";
import { Git } from "../platform/git/git.ts";
import { connect } from "../platform/github/client.ts";
import {
  type PullRef,
  parsePull,
  parseRepo,
  pullKey,
  type RepoRef,
  repoOfRemote,
} from "../platform/github/pull-ref.ts";
import { readEndpoints } from "../platform/github/settings.ts";
import { Conversation } from "../pull-request/conversation.ts";
import { previewPull, provePull } from "../pull-request/jobs.ts";
import type { PullOptions } from "../pull-request/session.ts";
import type { Runtime } from "../review/job-context.ts";
import type { Adapter } from "../slash-commands/adapter.ts";
import { handleManual } from "../slash-commands/start-job.ts";
import { explain } from "../util/errors.ts";
import type { LocalOptions } from "./local/checkout.ts";

function userCache({ env }: Runtime): string | undefined {
  const caches = env.XDG_CACHE_HOME || (env.HOME && join(env.HOME, ".cache"));
  return caches ? join(caches, "bugteam", "answers") : undefined;
}

/** The repository that a bare pull request number belongs to. */
export async function repoHere({ env }: Pick<Runtime, "env">, directory: string): Promise<RepoRef | undefined> {
  const git = new Git(directory, env);
  const remote = mainRemote((await git.optional(["remote"]))?.split("\n") ?? []);
  const url = remote && (await git.optional(["config", `remote.${remote}.url`]));
  return repoOfRemote(url) ?? parseRepo(env.GITHUB_REPOSITORY ?? "");
}

export async function refsOf(runtime: Runtime, names: string[], directory: string): Promise<PullRef[]> {
  const { serverUrl } = readEndpoints(runtime.env);
  const here = await repoHere(runtime, directory);
  const refs = names.map((name) => parsePull(name, serverUrl, here));
  return [...new Map(refs.map((ref) => [pullKey(ref), ref])).values()];
}

export async function auditNamed(
  runtime: Runtime,
  name: string,
  options: LocalOptions & { post: boolean; paths: string[] },
): Promise<Report[]> {
  const ref = parsePull(name, readEndpoints(runtime.env).serverUrl, await repoHere(runtime, options.directory));
  const adapter = await adapterFor(runtime, options);
  if (options.post) return (await handleManual(adapter, ref, "audit")).reports;
  const conversation = await Conversation.open(adapter.github, ref);
  return [await withPullInSet(runtime, conversation, adapter, (session) => previewPull(session, options.paths))];
}

export async function proveNamed(runtime: Runtime, name: string, options: LocalOptions): Promise<ProofReport> {
  const ref = parsePull(name, readEndpoints(runtime.env).serverUrl, await repoHere(runtime, options.directory));
  const adapter = await adapterFor(runtime, options);
  return withPullInSet(runtime, await Conversation.open(adapter.github, ref), adapter, provePull);
}

export async function adapterFor(runtime: Runtime, options: PullOptions & { directory: string }): Promise<Adapter> {
  const path = workspaceFileAbove(options.directory);
  const local = path ? await readLocalWorkspace(path) : undefined;
  const workspace = local && { config: local.workspace.config, context: await contextOf(local) };
  return { ...options, runtime, workspace, github: connect(runtime), cacheDirectory: userCache(runtime) };
}

/** One pull request that cannot be worked on does not keep the others waiting. */
export async function runNamed(runtime: Runtime, names: string[], options: LocalOptions) {
  const refs = await refsOf(runtime, names, options.directory);
  const adapter = await adapterFor(runtime, options);
  const reports: Report[] = [];
  for (const ref of refs) {
    if (runtime.signal.aborted) break;
    try {
      reports.push(...(await handleManual(adapter, ref, "run")).reports);
    } catch (error) {
      runtime.log(`bugteam: ${explain(error)}`);
    }
  }
  return { reports, hasFailure: reports.length < refs.length };
}
