import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { BugteamError } from "../../util/errors.ts";
import type { GitHub } from "./client.ts";
import { type PullRef, pullName } from "./pull-ref.ts";
import { pullState } from "./shapes.ts";

export const MERGE_METHODS = ["merge", "squash", "rebase"] as const;
export type MergeMethod = (typeof MERGE_METHODS)[number];

export const METHOD_SWITCHES = "mergeCommitAllowed squashMergeAllowed rebaseMergeAllowed";
export const methodSwitches = z.object({
  mergeCommitAllowed: z.boolean(),
  squashMergeAllowed: z.boolean(),
  rebaseMergeAllowed: z.boolean(),
});

/** The methods that a repository's settings allow. A branch's rules can still forbid them. */
export function enabledMethods(switches: z.infer<typeof methodSwitches>): MergeMethod[] {
  const isOn = {
    merge: switches.mergeCommitAllowed,
    squash: switches.squashMergeAllowed,
    rebase: switches.rebaseMergeAllowed,
  };
  return MERGE_METHODS.filter((method) => isOn[method]);
}

const STANDING = `query Standing($owner: String!, $repo: String!, $number: Int!) {
  repository(owner: $owner, name: $repo) {
    ${METHOD_SWITCHES}
    pullRequest(number: $number) {
      id state headRefOid mergeable mergeStateStatus reviewDecision isMergeQueueEnabled isInMergeQueue mergeCommit { oid }
    }
  }
}`;

const standingSchema = z.object({
  repository: methodSwitches.extend({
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

export type MergeStanding = Awaited<ReturnType<typeof readStanding>>;

export async function readStanding(github: GitHub, ref: PullRef) {
  const purpose = { to: `read ${pullName(ref)}`, needs: "pull-requests: read" };
  const { repository } = await github.graphql(purpose, {
    query: STANDING,
    variables: { ...ref },
    schema: standingSchema,
  });
  return { ...repository.pullRequest, methods: enabledMethods(repository) };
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

export async function changeBase(github: GitHub, ref: PullRef, base: string): Promise<void> {
  const { owner, repo, number: pull_number } = ref;
  const purpose = { to: `change the base of ${pullName(ref)}`, needs: "pull-requests: write" };
  await github.rest(purpose, z.unknown(), (api) => api.pulls.update({ owner, repo, pull_number, base }));
}

/** Whether GitHub itself manages it as a part of a stack. */
export async function isInNativeStack(github: GitHub, ref: PullRef): Promise<boolean> {
  const { owner, repo, number: pull_number } = ref;
  const purpose = { to: `read ${pullName(ref)}`, needs: "pull-requests: read" };
  const schema = z.object({ stack: z.object({}).nullish() });
  return Boolean((await github.rest(purpose, schema, (api) => api.pulls.get({ owner, repo, pull_number }))).stack);
}

const mergeRequest = z.object({
  status: z.string(),
  details: z.object({ uuid: z.string().optional(), message: z.string().optional() }).nullish(),
});
const ASYNC_MERGE = "/repos/{owner}/{repo}/pulls/{pull_number}/merge-async";
const POLLS = 120;

/**
 * Merges or enqueues it with all that lies below it. The usual endpoint refuses a part of a stack.
 * `method` must be undefined where the stack enters a merge queue.
 */
export async function mergeStack(
  github: GitHub,
  ref: PullRef,
  sha: string,
  method: MergeMethod | undefined,
): Promise<void> {
  const purpose = { to: `merge ${pullName(ref)}`, needs: "contents: write" };
  const named = { owner: ref.owner, repo: ref.repo, pull_number: ref.number };
  let answer = await github.rest(purpose, mergeRequest, (_, octokit) =>
    octokit.request(`PUT ${ASYNC_MERGE}`, { ...named, sha, merge_method: method }),
  );
  const uuid = answer.details?.uuid;
  for (let polls = 1; uuid && answer.status === "pending" && polls <= POLLS; polls++) {
    await sleep(Math.min(5000, 250 * polls));
    answer = await github.rest(purpose, mergeRequest, (_, octokit) =>
      octokit.request(`GET ${ASYNC_MERGE}/{uuid}`, { ...named, uuid }),
    );
  }
  if (answer.status === "failed")
    throw new BugteamError(`GitHub could not merge the stack: ${answer.details?.message ?? "it gave no reason"}`, "");
}

export async function leaveQueue(github: GitHub, ref: PullRef, { id }: MergeStanding): Promise<void> {
  const query = "mutation Dequeue($id: ID!) { dequeuePullRequest(input: { id: $id }) { clientMutationId } }";
  await github.graphql(
    { to: `take ${pullName(ref)} out of the merge queue`, needs: "contents: write" },
    { query, variables: { id }, schema: z.unknown() },
  );
}
