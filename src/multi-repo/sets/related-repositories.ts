import type { Tree } from "../../platform/git/tree.ts";
import { isSameRepo, parseRepo, pullName, repoKey, repoName } from "../../platform/github/pull-ref.ts";
import type { RepoFacts } from "../../platform/github/read-many.ts";
import type { RelatedRepositories, RelatedRepository } from "../../review/related-repositories.ts";
import { digest } from "../../util/assets.ts";
import { reachable } from "../../util/graph.ts";
import { count } from "../../util/phrases.ts";
import { isTakenUp } from "../merge/stale-pins.ts";
import type { Fetcher } from "./fetcher.ts";
import type { PullSet, SetMember } from "./set.ts";

/** What the audit of a set's origin may read. A public repository's audit gets nothing of a private one. */
export async function relatedRepositoriesOf(
  set: PullSet,
  fetcher: Fetcher,
  home: { head: string; tree: Tree | undefined; localContext?: string },
): Promise<RelatedRepositories | undefined> {
  const { origin, workspace, listings } = set;
  const own = workspace?.at(origin.ref);
  if (!own && set.members.length === 1) return undefined;
  const isPublic = !origin.facts?.repository.isPrivate;
  const mayShow = (repo: RepoFacts | undefined): repo is RepoFacts =>
    repo !== undefined && !(isPublic && repo.isPrivate);
  const mayQuoteWorkspace = !isPublic || mayShow(listings.get(`${origin.ref.owner.toLowerCase()}/.github`));
  const listed =
    own && workspace ? workspace.repos.flatMap(({ ref }) => (ref && listings.get(repoKey(ref))) ?? []) : [];
  const repos = new Map(
    [...set.members.flatMap(({ facts }) => facts?.repository ?? []), ...listed].map((repo) => [
      repo.nameWithOwner,
      repo,
    ]),
  );
  const upstream = (member: SetMember): Set<SetMember> => reachable(member, ({ needs }) => needs);

  const stamps: string[][] = [[], []];
  const repositories = [...repos.values()].filter(mayShow).flatMap((repo): RelatedRepository[] => {
    const ref = parseRepo(repo.nameWithOwner);
    const tip = repo.defaultBranchRef?.target.oid;
    if (!ref || !tip || isSameRepo(ref, origin.ref)) return [];
    const known = workspace?.at(ref);
    const inRepo = set.members.filter((member) => isSameRepo(member.ref, ref));
    const member =
      inRepo.find(({ facts }) => facts?.state === "OPEN") ?? inRepo.find(({ facts }) => facts?.state === "MERGED");
    const isUsedBy = (other: typeof own, user: typeof own): boolean =>
      Boolean(other && user && workspace?.providersOf(user).includes(other));
    const [isConsumer, isProvider] = [isUsedBy(own, known), isUsedBy(known, own)];
    // A consumer's merged part is in its default branch, which may have gained uses since.
    const isAbsorbed =
      isConsumer &&
      !isProvider &&
      member?.facts?.state === "MERGED" &&
      member.facts.baseRefName === repo.defaultBranchRef?.name;
    const facts = isAbsorbed ? undefined : member?.facts;
    // With no edge to go by, Depends-On tells who uses whom.
    const guesses = member !== undefined && !isConsumer && !isProvider;
    stamps[0]?.push(...(facts ? [facts.headRefOid] : []));
    stamps[1]?.push(tip);
    return [
      {
        name: known?.name ?? (ref.owner === origin.ref.owner ? ref.repo : repo.nameWithOwner),
        slug: repo.nameWithOwner,
        description: mayQuoteWorkspace ? known?.description : undefined,
        packageName: known?.package,
        isConsumer: isConsumer || (guesses && upstream(member).has(origin)),
        isProvider: isProvider || (guesses && upstream(origin).has(member)),
        settled: () => fetcher.commit(ref, tip),
        sibling: facts && {
          label: pullName(facts.ref),
          isFork: facts.isCrossRepository && facts.state !== "MERGED",
          isTakenUp: () => isTakenUp(fetcher, facts, home.head),
          head: () => fetcher.head(facts),
          mergeBase: () => fetcher.mergeBase(facts),
        },
      },
    ];
  });

  const unseen =
    own && workspace ? workspace.consumersOf(own).filter(({ ref }) => !ref || !listings.has(repoKey(ref))) : [];
  const unread = [
    ...unseen.map(({ name }) => name),
    ...set.members.filter(({ facts }) => !facts).map(({ ref }) => pullName(ref)),
  ];
  const contextPath = own && mayQuoteWorkspace ? workspace?.config.context : undefined;
  const context = contextPath && (home.localContext ?? (await home.tree?.read(contextPath)));
  const notes = [
    isPublic && "This repository is public, so no private repository was looked at.",
    !isPublic &&
      unread.length > 0 &&
      `The token cannot read ${count(unread.length, "related repository", "related repositories")}: ${unread.join(", ")}.`,
    contextPath && context === undefined && `The workspace's context file ${contextPath} is missing.`,
  ];
  const [siblingStamp, stamp] = [digest(...(stamps[0] ?? [])), digest(...stamps.flat(), context ?? "")];
  return {
    repositories,
    context,
    own: { name: own?.name ?? origin.ref.repo, slug: repoName(origin.ref) },
    packageName: own?.package,
    notes: notes.flatMap((note) => note || []),
    siblingStamp,
    stamp,
  };
}
