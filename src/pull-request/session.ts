import { mkdtemp, realpath, rm } from "node:fs/promises";
import { join } from "node:path";
import { combineLayers, readConfigFile, readConfigLayer } from "../core/config/load.ts";
import type { ConfigLayer } from "../core/config/schema.ts";
import type { WorkspaceConfig } from "../core/config/workspace.ts";
import type { Subject } from "../loop/target.ts";
import { readChange } from "../platform/git/change.ts";
import type { Remote } from "../platform/git/remote.ts";
import { Repository } from "../platform/git/repository.ts";
import type { GitHub } from "../platform/github/client.ts";
import type { RepoRef } from "../platform/github/pull-ref.ts";
import { createJobContext, type JobContext, loadModelCode, type Runtime } from "../review/job-context.ts";
import type { NamedPlan } from "../review/request.ts";
import { cachedUnlessFailed } from "../util/collections.ts";
import { temporaryFolder } from "../util/environment.ts";
import { withoutBlocks } from "../util/managed-block.ts";
import { PullBranch } from "./branch.ts";
import type { Conversation } from "./conversation.ts";

/** What differs between the entry points. */
export interface AdapterOptions {
  /** Lends a bare repository to fetch into. By default a temporary one. */
  lend?<T>(repo: RepoRef, use: (repository: Repository, cacheDirectory?: string) => Promise<T>): Promise<T>;
  /** Reads other repositories, where the pull request's own token cannot. */
  reader?: GitHub;
  /** A further login whose markers are believed. */
  identity?: string;
  /** Where answers of models are kept between jobs. */
  cacheDirectory?: string;
  /** No code of a repository may run here. */
  isReadOnly?: boolean;
  /** An App hears the buttons of its check runs. */
  hasButtons?: boolean;
  /** Another process writes the check. */
  leavesCheck?: boolean;
  /** Hears of each pull request that a job has opened. */
  onSession?(session: PullSession): void;
}

export interface PullOptions extends AdapterOptions {
  /** Stands in for the base branch's configuration. */
  configFile?: string;
  plan?: NamedPlan;
  /** Asked where no plan is named. */
  planOfPull?(conversation: Conversation): NamedPlan | undefined;
  implementsPlan?: boolean;
  /** A local workspace, in place of the organisation's. */
  workspace?: { config: WorkspaceConfig; context?: string };
  /** The last layer of the configuration. */
  overrides?: ConfigLayer;
}

/** A pull request, fetched and pinned to one head. */
export interface PullSession {
  jobContext: JobContext;
  subject: Subject;
  conversation: Conversation;
  remote: Remote;
  branch: PullBranch;
  mergeBase: string;
  /** The workspace that its owner, or the user, has declared. */
  workspace: WorkspaceConfig | undefined;
  mayRunCode: boolean;
  hasButtons: boolean;
  leavesCheck: boolean;
}

/** A bare repository to fetch `repo` into, for as long as `use` lasts. */
export async function borrow<T>(
  { env }: Runtime,
  adapter: AdapterOptions,
  repo: RepoRef,
  use: (repository: Repository, cacheDirectory?: string) => Promise<T>,
): Promise<T> {
  if (adapter.lend) return adapter.lend(repo, use);
  const directory = await realpath(await mkdtemp(join(temporaryFolder(env), "bugteam-pull-")));
  try {
    return await use(await Repository.bare(directory, env), adapter.cacheDirectory);
  } finally {
    await rm(directory, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** The code is there for as long as `work` lasts. */
export function withPull<T>(
  runtime: Runtime,
  conversation: Conversation,
  options: PullOptions,
  work: (session: PullSession) => Promise<T>,
): Promise<T> {
  return borrow(runtime, options, conversation.ref, async (repository, cacheDirectory) => {
    const session = await openPull(runtime, conversation, { ...options, cacheDirectory }, repository);
    options.onSession?.(session);
    return work(session);
  });
}

async function openPull(
  runtime: Runtime,
  conversation: Conversation,
  options: PullOptions,
  repository: Repository,
): Promise<PullSession> {
  const { github, pull, ref } = conversation;
  const remote = github.remote(repository, ref);
  // Just after a push the API still gives the old head. A fork's branch is not in this repository.
  const tip = pull.isCrossRepository || pull.state !== "OPEN" ? undefined : await remote.tip(pull.headRefName);
  const head = tip ?? pull.headRefOid;
  // Once merged, the base's tip holds the change itself.
  const base = { name: pull.baseRefName, commit: pull.state === "OPEN" ? pull.baseTip : pull.baseRefOid };
  await Promise.all([remote.fetch([head, base.commit]), loadModelCode(runtime)]);

  const trusted = await repository.tree(base.commit);
  const layer = await (options.configFile ? readConfigFile(options.configFile) : readConfigLayer(trusted));
  const reader = options.reader ?? github;
  const shared = reader.remote(repository, { owner: ref.owner, repo: ".github" });
  const organisation = ref.repo === ".github" ? undefined : (await shared.defaultBranch())?.tree;
  const defaults = organisation ? await readConfigLayer(organisation, `${ref.owner}/.github: `) : {};
  const config = combineLayers(defaults, layer, options.overrides ?? {});
  conversation.believe([...config.identities, ...(options.identity ? [options.identity] : [])]);

  // A repository must not be able to name for itself what its reviewers may read.
  const workspace =
    options.workspace?.config ??
    combineLayers(defaults, options.configFile || ref.repo === ".github" ? layer : {}).workspace;

  const mergeBase = await remote.mergeBase(base, head);
  const mergeBases = new Map([[head, Promise.resolve(mergeBase)]]);
  const subject: Subject = {
    repository,
    base: base.name,
    trusted,
    organisation,
    origin: remote.origin,
    head,
    intent: {
      title: pull.title,
      body: withoutBlocks(pull.body),
      commits: await repository.commitMessages(mergeBase, head),
      branch: pull.headRefName,
      issues: pull.linkedIssues,
      remarks: conversation.pullState.remarks(),
    },
    plan: options.plan ?? options.planOfPull?.(conversation),
    implementsPlan: options.implementsPlan,
    decisions: () => conversation.pullState.decisions(),
    changeAt: async (commit) =>
      readChange(
        repository,
        await cachedUnlessFailed(mergeBases, 8, commit, () => remote.mergeBase(base, commit)),
        commit,
      ),
  };
  const jobContext = await createJobContext(runtime, config, options.cacheDirectory);
  const warn = (warning: string): void => {
    jobContext.log(warning);
    jobContext.warnings.add(warning);
  };
  return {
    jobContext,
    subject,
    conversation,
    remote,
    branch: new PullBranch(github, remote, ref, pull.headRefName, pull.baseRefName, warn),
    mergeBase,
    workspace,
    mayRunCode: !options.isReadOnly && !pull.isCrossRepository,
    hasButtons: options.hasButtons ?? false,
    leavesCheck: options.leavesCheck ?? false,
  };
}
