import { existsSync } from "node:fs";
import { readFile, realpath } from "node:fs/promises";
import { join } from "node:path";
import { Repository } from "../../platform/git/repository.ts";
import { repoName } from "../../platform/github/pull-ref.ts";
import type { RelatedRepositories, RelatedRepository } from "../../review/related-repositories.ts";
import { digest } from "../../util/assets.ts";
import { decodeText } from "../../util/decode.ts";
import { workspaceFileAbove } from "./find-root.ts";
import { cloneOf, type LocalWorkspace, readLocalWorkspace, withInferredEdges } from "./local.ts";
import type { Repo } from "./workspace.ts";

/** The same feature's work in other repositories, by name. */
export type LocalSiblings = ReadonlyMap<string, NonNullable<RelatedRepository["sibling"]>>;

/** Only a file outside the checkout counts: a branch must not be able to name what its reviewers read. */
async function workspaceAround(repository: Repository): Promise<LocalWorkspace | undefined> {
  const path = workspaceFileAbove(join(repository.root, ".."));
  return path ? withInferredEdges(await readLocalWorkspace(path)) : undefined;
}

export async function contextOf({ root, workspace }: LocalWorkspace): Promise<string | undefined> {
  const path = workspace.config.context;
  const bytes = path && (await readFile(join(root, path)).catch(() => undefined));
  return bytes ? decodeText(bytes)?.text : undefined;
}

const slugOf = ({ ref, name }: Repo): string => (ref ? repoName(ref) : name);

/** The tip of a clone's default branch, as last fetched. */
export async function defaultTip(clone: Repository, { defaultBranch }: Repo): Promise<string | undefined> {
  const names = defaultBranch
    ? [`refs/remotes/origin/${defaultBranch}`, `refs/heads/${defaultBranch}`]
    : ["refs/remotes/origin/HEAD", "HEAD"];
  for (const name of names) {
    const commit = await clone.commitOf(name);
    if (commit) return commit;
  }
  return undefined;
}

/** The other clones of the workspace that this checkout belongs to, if it belongs to one. */
export async function localRelatedRepositories(
  repository: Repository,
  siblings: LocalSiblings = new Map(),
): Promise<RelatedRepositories | undefined> {
  const local = await workspaceAround(repository);
  if (!local) return undefined;
  const { workspace } = local;
  const clones = new Map<Repo, Repository>();
  for (const repo of workspace.repos) {
    if (existsSync(join(cloneOf(local, repo), ".git")))
      clones.set(repo, await Repository.open(cloneOf(local, repo), repository.git.env));
  }
  const home = await realpath(repository.commonDir);
  const homes = await Promise.all(
    [...clones].map(async ([repo, clone]) => ((await realpath(clone.commonDir)) === home ? [repo] : [])),
  );
  const [own] = homes.flat();
  if (!own) return undefined;

  const repositories: RelatedRepository[] = [];
  const [tips, heads]: [string[], string[]] = [[], []];
  for (const [repo, clone] of clones) {
    const id = repo === own ? undefined : await defaultTip(clone, repo);
    if (!id) continue;
    const sibling = siblings.get(repo.name);
    tips.push(id);
    if (sibling) heads.push((await sibling.head()).id);
    const [isConsumer, isProvider] = [
      workspace.consumersOf(own).includes(repo),
      workspace.providersOf(own).includes(repo),
    ];
    repositories.push({
      name: repo.name,
      slug: slugOf(repo),
      description: repo.description,
      packageName: repo.package,
      isConsumer,
      isProvider,
      sibling,
      settled: async () => ({ repository: clone, id }),
    });
  }
  const context = await contextOf(local);
  const notes = workspace
    .consumersOf(own)
    .filter((repo) => !clones.has(repo))
    .map(({ name }) => `The consumer ${name} is not cloned, so it was not checked. Run \`bugteam ws clone\`.`);
  return {
    repositories,
    context,
    own: { name: own.name, slug: slugOf(own) },
    packageName: own.package,
    notes,
    siblingStamp: digest(...heads),
    stamp: digest(...heads, ...tips, context ?? ""),
  };
}
