import { z } from "zod";
import type { GitHub } from "./client.ts";
import { type PullRef, pullName } from "./pull-ref.ts";
import { author, oid, PAGE, pageOf, pullState } from "./shapes.ts";

const written = z.object({
  id: z.string(),
  fullDatabaseId: z.coerce.number(),
  author,
  viewerDidAuthor: z.boolean(),
  body: z.string(),
  createdAt: z.string(),
  url: z.string(),
});
const WRITTEN = "id fullDatabaseId author { __typename login } viewerDidAuthor body createdAt url";

const review = written.extend({ state: z.string() });
const thread = z.object({
  id: z.string(),
  isResolved: z.boolean(),
  resolvedBy: z.object({ login: z.string() }).nullable(),
  path: z.string(),
  line: z.int().nullable(),
  comments: pageOf(written),
});

const LISTS = {
  reviews: { fields: `${WRITTEN} state`, page: pageOf(review) },
  comments: { fields: WRITTEN, page: pageOf(written) },
  reviewThreads: {
    fields: `id isResolved resolvedBy { login } path line comments(first: 20) { ${PAGE} nodes { ${WRITTEN} } }`,
    page: pageOf(thread),
  },
};
type ListName = keyof typeof LISTS;

const selection = (name: ListName, after = ""): string =>
  `${name}(first: 100${after}) { ${PAGE} nodes { ${LISTS[name].fields} } }`;

const issue = z.object({ title: z.string(), body: z.string(), repository: z.object({ nameWithOwner: z.string() }) });
const pullSchema = z.object({
  id: z.string(),
  title: z.string(),
  body: z.string(),
  url: z.string(),
  state: pullState,
  mergedAt: z.string().nullable(),
  /** GitHub works it out on demand, so a query for many pull requests leaves it out. */
  mergeable: z.enum(["MERGEABLE", "CONFLICTING", "UNKNOWN"]).default("UNKNOWN"),
  isDraft: z.boolean(),
  isCrossRepository: z.boolean(),
  author,
  headRefName: z.string(),
  headRefOid: oid,
  baseRefName: z.string(),
  baseRefOid: oid,
  baseRef: z.object({ target: z.object({ oid: oid }) }).nullable(),
  labels: z.object({ nodes: z.array(z.object({ name: z.string() })) }),
  closingIssuesReferences: z.object({ nodes: z.array(issue.nullable()) }).nullable(),
  reviews: LISTS.reviews.page,
  comments: LISTS.comments.page,
  reviewThreads: LISTS.reviewThreads.page,
});
const PULL = `id title body url state mergedAt isDraft isCrossRepository author { __typename login }
  headRefName headRefOid baseRefName baseRefOid baseRef { target { oid } }
  labels(first: 100) { nodes { name } }
  closingIssuesReferences(first: 5) { nodes { title body repository { nameWithOwner } } }
  ${selection("reviews")} ${selection("comments")} ${selection("reviewThreads")}`;

const repositorySchema = z.object({ nameWithOwner: z.string(), isPrivate: z.boolean(), hasIssuesEnabled: z.boolean() });
const REPOSITORY = "nameWithOwner isPrivate hasIssuesEnabled";

/** For another query that reads whole pull requests, and hands each to `readRest`. */
export const PULL_PARTS = { PULL, pullSchema, REPOSITORY, repositorySchema };

const answer = z.object({ repository: repositorySchema.extend({ pullRequest: pullSchema }) });

const QUERY = `query Pull($owner: String!, $repo: String!, $number: Int!) {
  repository(owner: $owner, name: $repo) { ${REPOSITORY} pullRequest(number: $number) { mergeable ${PULL} } }
}`;

const purposeOf = (ref: PullRef) => ({ to: `read ${pullName(ref)}`, needs: "pull-requests: read" });

export type Written = z.infer<typeof written>;
export type Thread = Omit<z.infer<typeof thread>, "comments"> & { comments: Written[] };
export type Pull = Awaited<ReturnType<typeof readRest>>;

/** A pull request with all its reviews, threads and comments. It takes one request unless a list is long. */
export async function readPull(github: GitHub, ref: PullRef): Promise<Pull> {
  const { owner, repo, number } = ref;
  const request = { query: QUERY, variables: { owner, repo, number }, schema: answer };
  const { repository } = await github.graphql(purposeOf(ref), { ...request, optionalField: "closingIssuesReferences" });
  return readRest(github, ref, repository, repository.pullRequest);
}

/** Reads the further pages of a pull request's lists, if there are any. */
export async function readRest(
  github: GitHub,
  ref: PullRef,
  repository: z.infer<typeof repositorySchema>,
  firstPages: z.infer<typeof pullSchema>,
) {
  const purpose = purposeOf(ref);
  const { reviews, comments, reviewThreads, closingIssuesReferences, labels, baseRef, ...pull } = firstPages;

  async function all<Node extends z.ZodType>(
    first: z.infer<ReturnType<typeof pageOf<Node>>>,
    node: Node,
    id: string,
    on: string,
    list: string,
  ) {
    const nodes = [...first.nodes];
    const query = `query More($id: ID!, $after: String) { node(id: $id) { ... on ${on} { page: ${list} } } }`;
    const schema = z.object({ node: z.object({ page: pageOf(node) }) });
    for (let { pageInfo } = first; pageInfo.hasNextPage; ) {
      const { page } = (await github.graphql(purpose, { query, variables: { id, after: pageInfo.endCursor }, schema }))
        .node;
      nodes.push(...page.nodes);
      pageInfo = page.pageInfo;
    }
    return nodes;
  }
  const rest = (name: ListName) => [pull.id, "PullRequest", selection(name, ", after: $after")] as const;

  const threads: Thread[] = [];
  for (const found of await all(reviewThreads, thread, ...rest("reviewThreads"))) {
    const replies = await all(found.comments, written, found.id, "PullRequestReviewThread", rest("comments")[2]);
    threads.push({ ...found, comments: replies });
  }
  return {
    ...pull,
    ref,
    isPrivate: repository.isPrivate,
    hasIssues: repository.hasIssuesEnabled,
    /** `baseRefOid` stays where the base was at the last push; this is where it is now. */
    baseTip: baseRef?.target.oid ?? pull.baseRefOid,
    labels: labels.nodes.map(({ name }) => name),
    // An issue elsewhere may be private where this repository is not.
    linkedIssues: (closingIssuesReferences?.nodes ?? []).flatMap((linked) =>
      linked?.repository.nameWithOwner === repository.nameWithOwner ? [{ title: linked.title, body: linked.body }] : [],
    ),
    reviews: await all(reviews, review, ...rest("reviews")),
    comments: await all(comments, written, ...rest("comments")),
    threads,
  };
}
