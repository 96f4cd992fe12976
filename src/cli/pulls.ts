import { join } from "node:path";
import type { ProofReport, Report } from "../core/report/schema.ts";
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
import { type PullOptions, withPull } from "../pull-request/session.ts";
import type { Host } from "../review/job-context.ts";
import type { Door } from "../slash-commands/request.ts";
import { handleManual } from "../slash-commands/start-job.ts";
import { explain } from "../util/errors.ts";
import type { LocalOptions } from "./local/checkout.ts";

function userCache({ env }: Host): string | undefined {
  const caches = env.XDG_CACHE_HOME || (env.HOME && join(env.HOME, ".cache"));
  return caches ? join(caches, "bugteam", "answers") : undefined;
}

/** The repository that a bare pull request number belongs to. */
export async function repoHere({ env }: Pick<Host, "env">, directory: string): Promise<RepoRef | undefined> {
  const git = new Git(directory, env);
  const remote = mainRemote((await git.optional(["remote"]))?.split("\n") ?? []);
  const url = remote && (await git.optional(["config", `remote.${remote}.url`]));
  return repoOfRemote(url) ?? parseRepo(env.GITHUB_REPOSITORY ?? "");
}

export async function refsOf(host: Host, names: string[], directory: string): Promise<PullRef[]> {
  const { serverUrl } = readEndpoints(host.env);
  const here = await repoHere(host, directory);
  const refs = names.map((name) => parsePull(name, serverUrl, here));
  return [...new Map(refs.map((ref) => [pullKey(ref), ref])).values()];
}

export async function auditNamed(
  host: Host,
  name: string,
  options: LocalOptions & { post: boolean; paths: string[] },
): Promise<Report[]> {
  const ref = parsePull(name, readEndpoints(host.env).serverUrl, await repoHere(host, options.directory));
  const door = await doorFor(host, options);
  if (options.post) return (await handleManual(door, ref, "audit")).reports;
  const conversation = await Conversation.open(door.github, ref);
  return [await withPull(host, conversation, door, (session) => previewPull(session, options.paths))];
}

export async function proveNamed(host: Host, name: string, options: LocalOptions): Promise<ProofReport> {
  const ref = parsePull(name, readEndpoints(host.env).serverUrl, await repoHere(host, options.directory));
  const door = await doorFor(host, options);
  return withPull(host, await Conversation.open(door.github, ref), door, provePull);
}

export async function doorFor(host: Host, options: PullOptions & { directory: string }): Promise<Door> {
  const path = workspaceFileAbove(options.directory);
  const local = path ? await readLocalWorkspace(path) : undefined;
  const workspace = local && { config: local.workspace.config, context: await contextOf(local) };
  return { ...options, host, workspace, github: connect(host), cacheDirectory: userCache(host) };
}

/** One pull request that cannot be worked on does not keep the others waiting. */
export async function runNamed(host: Host, names: string[], options: LocalOptions) {
  const refs = await refsOf(host, names, options.directory);
  const door = await doorFor(host, options);
  const reports: Report[] = [];
  for (const ref of refs) {
    if (host.signal.aborted) break;
    try {
      reports.push(...(await handleManual(door, ref, "run")).reports);
    } catch (error) {
      host.log(`bugteam: ${explain(error)}`);
    }
  }
  return { reports, hasFailure: reports.length < refs.length };
}
