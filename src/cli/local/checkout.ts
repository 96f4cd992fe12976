import { join } from "node:path";
import { combineLayers } from "../../core/config/load.ts";
import type { ConfigLayer } from "../../core/config/schema.ts";
import type { Subject } from "../../loop/target.ts";
import { type LocalSiblings, localRelatedRepositories } from "../../multi-repo/workspace/related-repositories.ts";
import { findBase } from "../../platform/git/base.ts";
import { readChange } from "../../platform/git/change.ts";
import type { Repository } from "../../platform/git/repository.ts";
import { createJobContext, type JobContext, type Runtime } from "../../review/job-context.ts";
import { providersIn } from "../../review/related-repositories.ts";
import type { NamedPlan } from "../../review/request.ts";
import { localConfig } from "./configuration.ts";

export interface LocalOptions {
  directory: string;
  base?: string;
  configFile?: string;
  plan?: NamedPlan;
  implementsPlan?: boolean;
  siblings?: LocalSiblings;
  /** The last layer of the configuration. */
  overrides?: ConfigLayer;
}

/** The checked-out branch, as a job's subject. With `againstHead`, only work since the last commit counts. */
export async function openCheckout(
  runtime: Runtime,
  repository: Repository,
  options: LocalOptions & { againstHead?: boolean },
): Promise<{ jobContext: JobContext; subject: Subject; from: string; baseNotes: string[] }> {
  const head = await repository.head();
  const base = await findBase(repository, head, options.base).catch((error: unknown) => {
    // Staged work needs the base only for its configuration.
    if (options.againstHead) return { name: "HEAD", commit: head, mergeBase: head, notes: [] };
    throw error;
  });
  const from = options.againstHead ? head : base.mergeBase;
  const [trusted, mergeBase, headTree, commits] = await Promise.all([
    repository.tree(base.commit),
    repository.tree(base.mergeBase),
    repository.tree(head),
    repository.commitMessages(from, head),
  ]);
  const sources = { repository, baseName: base.name, base: trusted, mergeBase, head: headTree };
  const layer = await localConfig({ ...sources, named: options.configFile }, runtime.log);
  const subject: Subject = {
    repository,
    base: options.againstHead ? "HEAD" : base.name,
    trusted,
    head,
    intent: { title: "", body: "", commits, branch: await repository.currentBranch() },
    plan: options.plan,
    implementsPlan: options.implementsPlan,
    relatedRepositories: () => localRelatedRepositories(repository, options.siblings),
    providers: async () =>
      providersIn(options.siblings && (await localRelatedRepositories(repository, options.siblings))),
    changeAt: (commit) => readChange(repository, from, commit),
  };
  const config = combineLayers(layer, options.overrides ?? {});
  return {
    jobContext: await createJobContext(runtime, config, join(repository.commonDir, "bugteam", "answers")),
    subject,
    from,
    baseNotes: options.againstHead ? [] : base.notes,
  };
}
