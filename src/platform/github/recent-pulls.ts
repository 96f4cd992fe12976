import { z } from "zod";
import type { GitHub } from "./client.ts";
import { type RepoRef, repoName } from "./pull-ref.ts";
import { PULL_PARTS, type Pull, readRest } from "./read-pull.ts";
import { PAGE, pageOf } from "./shapes.ts";

/** Each comes with its whole discussion, and GitHub gives a query ten seconds. */
const PER_QUERY = 10;

const { PULL, pullSchema, REPOSITORY, repositorySchema } = PULL_PARTS;

const QUERY = `query RecentPulls($owner: String!, $repo: String!, $first: Int!, $after: String) {
  repository(owner: $owner, name: $repo) {
    ${REPOSITORY}
    pullRequests(first: $first, after: $after, orderBy: { field: UPDATED_AT, direction: DESC }) {
      ${PAGE} nodes { number updatedAt ${PULL} }
    }
  }
}`;
const listed = pullSchema.extend({ number: z.int(), updatedAt: z.string() });
const schema = z.object({ repository: repositorySchema.extend({ pullRequests: pageOf(listed) }) });

export interface RecentPulls {
  limit: number;
  since?: Date;
}

/** A repository's pull requests with their discussions, the most recently updated first. */
export async function* readRecentPulls(
  github: GitHub,
  repo: RepoRef,
  { limit, since }: RecentPulls,
): AsyncGenerator<Pull> {
  const purpose = { to: `list the pull requests of ${repoName(repo)}`, needs: "pull-requests: read" };
  const isTooOld = (time: string): boolean => since !== undefined && new Date(time) < since;
  // An update during the reading changes the order, which can bring a pull request twice.
  const seen = new Set<number>();
  let after: string | null = null;
  do {
    const variables: Record<string, unknown> = { ...repo, first: Math.min(PER_QUERY, limit), after };
    const query = { query: QUERY, variables, schema, optionalField: "closingIssuesReferences" };
    const { repository } = await github.graphql(purpose, query);
    const { nodes, pageInfo } = repository.pullRequests;
    for (const { number, updatedAt, ...pull } of nodes) {
      if (isTooOld(updatedAt)) return;
      // A comment on a pull request that merged long ago does not make it recent.
      if (seen.has(number) || isTooOld(pull.mergedAt ?? updatedAt)) continue;
      seen.add(number);
      yield await readRest(github, { ...repo, number }, repository, pull);
      if (seen.size === limit) return;
    }
    after = pageInfo.hasNextPage ? pageInfo.endCursor : null;
  } while (after);
}
