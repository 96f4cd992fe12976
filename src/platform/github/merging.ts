import { z } from "zod";
import type { GitHub } from "./client.ts";
import { type PullRef, pullName, type RepoRef } from "./pull-ref.ts";
import { pullState } from "./shapes.ts";

const STANDING = `query Standing($owner: String!, $repo: String!, $number: Int!) {
  repository(owner: $owner, name: $repo) {
    mergeCommitAllowed squashMergeAllowed rebaseMergeAllowed
    pullRequest(number: $number) {
      id state headRefOid mergeable mergeStateStatus reviewDecision isMergeQueueEnabled isInMergeQueue mergeCommit { oid }
    }
  }
}`;

const standingSchema = z.object({
  repository: z.object({
    mergeCommitAllowed: z.boolean(),
    squashMergeAllowed: z.boolean(),
    rebaseMergeAllowed: z.boolean(),
    pullRequest: z.object({
      id: z.string(),
      state: pullState,
      headRefOid: z.string(),
      mergeable: z.enum(["MERGEABLE", "CONFLICTING", "UNKNOWN"]),
      mergeStateStatus: z.string(),
      reviewDecision: z.string().nullable(),
      isMergeQueueEnabled: z.boolean(),
      isInMergeQueue: z.boolean(),
      mergeCommit: z.object({ oid: z.string() }).nullable(),
    }),
  }),
});

export type MergeMethod = "merge" | "squash" | "rebase";
export type MergeStanding = Awaited<ReturnType<typeof readStanding>>;

export async function readStanding(github: GitHub, ref: PullRef) {
  const purpose = { to: `read ${pullName(ref)}`, needs: "pull-requests: read" };
  const { repository } = await github.graphql(purpose, {
    query: STANDING,
    variables: { ...ref },
    schema: standingSchema,
  });
  const allowed = {
    merge: repository.mergeCommitAllowed,
    squash: repository.squashMergeAllowed,
    rebase: repository.rebaseMergeAllowed,
  };
  return {
    ...repository.pullRequest,
    methods: (["merge", "squash", "rebase"] as const).filter((method) => allowed[method]),
  };
}

/** GitHub refuses either if the head is no longer `sha`. */
export async function requestMerge(
  github: GitHub,
  ref: PullRef,
  standing: MergeStanding,
  sha: string,
  method: MergeMethod | undefined,
): Promise<void> {
  const purpose = { to: `merge ${pullName(ref)}`, needs: "contents: write" };
  if (standing.isMergeQueueEnabled) {
    const query =
      "mutation Enqueue($input: EnqueuePullRequestInput!) { enqueuePullRequest(input: $input) { clientMutationId } }";
    await github.graphql(purpose, {
      query,
      variables: { input: { pullRequestId: standing.id, expectedHeadOid: sha } },
      schema: z.unknown(),
    });
    return;
  }
  const { owner, repo, number: pull_number } = ref;
  await github.rest(purpose, z.unknown(), (api) =>
    api.pulls.merge({ owner, repo, pull_number, sha, merge_method: method }),
  );
}

export async function leaveQueue(github: GitHub, ref: PullRef, { id }: MergeStanding): Promise<void> {
  const query = "mutation Dequeue($id: ID!) { dequeuePullRequest(input: { id: $id }) { clientMutationId } }";
  await github.graphql(
    { to: `take ${pullName(ref)} out of the merge queue`, needs: "contents: write" },
    { query, variables: { id }, schema: z.unknown() },
  );
}

export interface Check {
  name: string;
  state: "passed" | "pending" | "failed";
}

const runs = z.object({ check_runs: z.array(z.object({ name: z.string(), conclusion: z.string().nullable() })) });
const statuses = z.object({ statuses: z.array(z.object({ context: z.string(), state: z.string() })) });

/** A commit's latest check runs and statuses. */
export async function readChecks(github: GitHub, { owner, repo }: RepoRef, ref: string): Promise<Check[]> {
  const stateOf = (word: string | null): Check["state"] => {
    if (word === null || word === "pending") return "pending";
    return ["success", "neutral", "skipped"].includes(word) ? "passed" : "failed";
  };
  const checks: Check[] = [];
  for (let page = 1; ; page++) {
    const query = { owner, repo, ref, per_page: 100, page };
    const [{ check_runs }, combined] = await Promise.all([
      github.rest({ to: "read check runs", needs: "checks: read" }, runs, (api) => api.checks.listForRef(query)),
      github.rest({ to: "read statuses", needs: "statuses: read" }, statuses, (api) =>
        api.repos.getCombinedStatusForRef(query),
      ),
    ]);
    checks.push(
      ...check_runs.map(({ name, conclusion }) => ({ name, state: stateOf(conclusion) })),
      ...combined.statuses.map(({ context, state }) => ({ name: context, state: stateOf(state) })),
    );
    if (check_runs.length < 100 && combined.statuses.length < 100) return checks;
  }
}
