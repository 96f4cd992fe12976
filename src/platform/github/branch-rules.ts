import { z } from "zod";
import type { GitHub } from "./client.ts";
import { type GitHubError, isFailure } from "./failure.ts";
import { MERGE_METHODS, type MergeMethod } from "./merging.ts";
import { type PullRef, pullName, type RepoRef, repoName } from "./pull-ref.ts";

/** The rules of a branch that bear on Bugteam. A rule that the token cannot see counts as absent. */
export interface BranchRules {
  branch: string;
  requiresSignatures: boolean;
  requiresLinearHistory: boolean;
  hasMergeQueue: boolean;
  /** The methods that every ruleset allows. */
  rulesetMethods: MergeMethod[];
  /** False if the server or the token could not tell all of the rules. */
  isComplete: boolean;
  /** Set if GitHub failed to answer. The branch may then have any rule. */
  outage?: GitHubError | undefined;
}

const rulesSchema = z.array(
  z.object({
    type: z.string(),
    parameters: z.object({ allowed_merge_methods: z.array(z.string()).nullish() }).nullish(),
  }),
);

// Only administrators see `branchProtectionRule`, and `refUpdateRule` can be null for them, so both are asked for.
const PROTECTION = `query Protection($owner: String!, $repo: String!, $branch: String!, $ref: String!) {
  repository(owner: $owner, name: $repo) {
    mergeQueue(branch: $branch) { id }
    ref(qualifiedName: $ref) {
      refUpdateRule { requiresSignatures requiresLinearHistory }
      branchProtectionRule { requiresSignatures: requiresCommitSignatures requiresLinearHistory }
    }
  }
}`;

const protection = z.object({ requiresSignatures: z.boolean(), requiresLinearHistory: z.boolean() }).nullable();
const protectionSchema = z.object({
  repository: z.object({
    mergeQueue: z.object({}).nullable(),
    ref: z.object({ refUpdateRule: protection, branchProtectionRule: protection }).nullable(),
  }),
});

/** Reads rulesets and classic protection. GitHub enforces both, so the stricter one holds. */
export async function readBranchRules(github: GitHub, ref: RepoRef, branch: string): Promise<BranchRules> {
  const { owner, repo } = ref;
  const purpose = { to: `read the rules of ${branch} in ${repoName(ref)}`, needs: "metadata: read" };
  const variables = { owner, repo, branch, ref: `refs/heads/${branch}` };
  let outage: GitHubError | undefined;
  const withoutAnswer = (error: unknown): undefined => {
    if (isFailure(error, "uncertain")) outage = error;
    else if (!isHidden(error)) throw error;
    return undefined;
  };
  const [rules, answer] = await Promise.all([
    github
      .rest(purpose, rulesSchema, async (api, octokit) => ({
        data: await octokit.paginate(api.repos.getBranchRules, { owner, repo, branch, per_page: 100 }),
      }))
      .catch(withoutAnswer),
    github
      .graphql(purpose, { query: PROTECTION, variables, schema: protectionSchema, allowsGaps: true })
      .catch(withoutAnswer),
  ]);
  const branchNode = answer?.repository.ref;
  const classic = branchNode?.branchProtectionRule ?? branchNode?.refUpdateRule;
  const types = new Set(rules?.map(({ type }) => type));
  const methodLists = (rules ?? []).map(({ parameters }) => parameters?.allowed_merge_methods ?? MERGE_METHODS);
  return {
    branch,
    requiresSignatures: types.has("required_signatures") || Boolean(classic?.requiresSignatures),
    requiresLinearHistory: types.has("required_linear_history") || Boolean(classic?.requiresLinearHistory),
    hasMergeQueue: types.has("merge_queue") || Boolean(answer?.repository.mergeQueue),
    rulesetMethods: MERGE_METHODS.filter((method) => methodLists.every((list) => list.includes(method))),
    isComplete: Boolean(rules && branchNode),
    outage,
  };
}

/** An old server has no rulesets, and a free plan answers 403 for a private repository. */
function isHidden(error: unknown): boolean {
  return isFailure(error, "forbidden", "missing", "refused");
}

/** Why the branch's rules forbid a merge method. Undefined if they allow it. */
export function whyForbidden(rules: BranchRules, method: MergeMethod): string | undefined {
  const { branch } = rules;
  if (!rules.rulesetMethods.includes(method)) return `a ruleset of ${branch} forbids it`;
  if (method === "merge" && rules.requiresLinearHistory) return `${branch} requires linear history`;
  if (method === "rebase" && rules.requiresSignatures)
    return `${branch} requires signed commits, and GitHub cannot sign a rebase`;
  return undefined;
}

const COMMITS = `query Signatures($owner: String!, $repo: String!, $number: Int!) {
  repository(owner: $owner, name: $repo) {
    pullRequest(number: $number) { commits(last: 100) { nodes { commit { oid signature { isValid } } } } }
  }
}`;
const commit = z.object({ oid: z.string(), signature: z.object({ isValid: z.boolean() }).nullable() });
const commitsSchema = z.object({
  repository: z.object({ pullRequest: z.object({ commits: z.object({ nodes: z.array(z.object({ commit })) }) }) }),
});

/** Those of a pull request's last 100 commits that have no verified signature. */
export async function readUnsignedCommits(github: GitHub, ref: PullRef): Promise<string[]> {
  const purpose = { to: `read the commits of ${pullName(ref)}`, needs: "contents: read" };
  const { repository } = await github.graphql(purpose, {
    query: COMMITS,
    variables: { ...ref },
    schema: commitsSchema,
  });
  const commits = repository.pullRequest.commits.nodes.map((node) => node.commit);
  return commits.filter(({ signature }) => !signature?.isValid).map(({ oid }) => oid);
}
