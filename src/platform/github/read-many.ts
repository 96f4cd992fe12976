import { z } from "zod";
import { batches } from "../../util/collections.ts";
import type { GitHub } from "./client.ts";
import { type PullRef, type RepoRef, repoKey } from "./pull-ref.ts";
import { author, oid, PAGE, pageOf, pullState } from "./shapes.ts";

/** GitHub gives a query ten seconds. */
const PER_QUERY = 25;
const PURPOSE = { to: "look for sibling pull requests", needs: "pull-requests: read" };

const BRIEF = "number title body headRefName baseRefName isCrossRepository author { __typename login }";
const brief = z.object({
  number: z.int(),
  title: z.string(),
  body: z.string(),
  headRefName: z.string(),
  baseRefName: z.string(),
  isCrossRepository: z.boolean(),
  author,
});
const REPO = "nameWithOwner databaseId isPrivate defaultBranchRef { name target { oid } }";
const repoFacts = z.object({
  nameWithOwner: z.string(),
  databaseId: z.number(),
  isPrivate: z.boolean(),
  defaultBranchRef: z.object({ name: z.string(), target: z.object({ oid }) }).nullable(),
});
export type RepoFacts = z.infer<typeof repoFacts>;

/** Asks the same about many repositories. One that is missing, or hidden from the token, gives null. */
async function eachOf<Item extends RepoRef, Data>(
  github: GitHub,
  items: readonly Item[],
  schema: z.ZodType<Data>,
  fields: (item: Item) => string,
): Promise<(Data | null)[]> {
  const answers = batches(items, PER_QUERY).map(async (batch) => {
    const parts = batch.map(
      (item, n) =>
        `r${n}: repository(owner: ${JSON.stringify(item.owner)}, name: ${JSON.stringify(item.repo)}) { ${fields(item)} }`,
    );
    const query = {
      query: `query Siblings { ${parts.join("\n")} }`,
      variables: {},
      schema: z.record(z.string(), schema.nullable()),
    };
    const data = await github.graphql(PURPOSE, { ...query, allowsGaps: true });
    return batch.map((_, n) => data[`r${n}`] ?? null);
  });
  return (await Promise.all(answers)).flat();
}

const page = pageOf(brief).nullable();
const openPulls = (after: string | null): string =>
  `pullRequests(states: OPEN, first: 100, after: ${JSON.stringify(after)}) { ${PAGE} nodes { ${BRIEF} } }`;

export interface Listing extends RepoFacts {
  open: z.infer<typeof brief>[];
  /** The texts of the files asked for. */
  files: (string | undefined)[];
}

/** Each repository's open pull requests, and some files of its branch. By lower-case owner/repo. */
export async function listRepos(
  github: GitHub,
  repos: readonly (RepoRef & { branch?: string })[],
  paths: readonly string[],
): Promise<Map<string, Listing>> {
  const blob = z.object({ text: z.string().nullish() }).nullish().catch(null);
  const first = await eachOf(github, repos, repoFacts.extend({ pullRequests: page }).catchall(blob), ({ branch }) => {
    const files = paths.map(
      (path, n) =>
        `f${n}: object(expression: ${JSON.stringify(`${branch ?? "HEAD"}:${path}`)}) { ... on Blob { text } }`,
    );
    const named = branch
      ? `defaultBranchRef: ref(qualifiedName: ${JSON.stringify(`refs/heads/${branch}`)})`
      : "defaultBranchRef";
    return `${REPO.replace("defaultBranchRef", () => named)} ${openPulls(null)} ${files.join(" ")}`;
  });
  const listings = new Map<string, Listing>();
  let unfinished: (RepoRef & { listing: Listing; after: string | null })[] = [];
  for (const [index, found] of first.entries()) {
    const repo = repos[index];
    if (!found || !repo) continue;
    const listing = {
      ...repoFacts.parse(found),
      open: found.pullRequests?.nodes ?? [],
      files: paths.map((_, n) => found[`f${n}`]?.text ?? undefined),
    };
    listings.set(repoKey(repo), listing);
    if (found.pullRequests?.pageInfo.hasNextPage)
      unfinished.push({ ...repo, listing, after: found.pullRequests.pageInfo.endCursor });
  }
  while (unfinished.length > 0) {
    const pages = await eachOf(github, unfinished, z.object({ pullRequests: page }), ({ after }) => openPulls(after));
    unfinished = unfinished.flatMap((repo, index) => {
      const { nodes = [], pageInfo } = pages[index]?.pullRequests ?? {};
      repo.listing.open.push(...nodes);
      return pageInfo?.hasNextPage ? [{ ...repo, after: pageInfo.endCursor }] : [];
    });
  }
  return listings;
}

/** The source of a mention in an issue has none of these fields. */
const mention = z.object({
  source: brief
    .extend({ state: pullState, repository: z.object({ nameWithOwner: z.string() }) })
    .nullish()
    .catch(undefined),
});
/** With the pull requests whose head it is. */
const baseRef = z.object({
  target: z.object({ oid }),
  associatedPullRequests: z.object({
    nodes: z.array(
      z.object({ number: z.int(), state: pullState, headRefOid: oid, isCrossRepository: z.boolean() }).nullable(),
    ),
  }),
});
const details = repoFacts.extend({
  pullRequest: brief
    .extend({
      url: z.string(),
      state: pullState,
      isDraft: z.boolean(),
      headRefOid: oid,
      baseRef: baseRef.nullish(),
      baseRefOid: oid,
      mergeCommit: z.object({ oid }).nullable(),
      timelineItems: z.object({ nodes: z.array(mention.nullable()) }).nullish(),
    })
    .nullable(),
});
const DETAILS = `${BRIEF} url state isDraft headRefOid baseRefOid mergeCommit { oid }
  baseRef { target { oid } associatedPullRequests(states: [OPEN, MERGED], last: 5) { nodes { number state headRefOid isCrossRepository } } }
  timelineItems(itemTypes: [CROSS_REFERENCED_EVENT], last: 100) {
    nodes { ... on CrossReferencedEvent { source { ... on PullRequest { ${BRIEF} state repository { nameWithOwner } } } } }
  }`;

export type PullFacts = NonNullable<z.infer<typeof details>["pullRequest"]> & { ref: PullRef; repository: RepoFacts };

/** Undefined for one that is missing, or hidden from the token. */
export async function readPulls(github: GitHub, refs: readonly PullRef[]): Promise<(PullFacts | undefined)[]> {
  const found = await eachOf(
    github,
    refs,
    details,
    ({ number }) => `${REPO} pullRequest(number: ${number}) { ${DETAILS} }`,
  );
  return found.map((answer) => {
    if (!answer?.pullRequest) return undefined;
    const { pullRequest, ...repository } = answer;
    const [owner = "", repo = ""] = repository.nameWithOwner.split("/");
    return { ...pullRequest, repository, ref: { owner, repo, number: pullRequest.number } };
  });
}
