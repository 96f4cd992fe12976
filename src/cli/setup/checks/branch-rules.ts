import { z } from "zod";
import { chooseMethod } from "../../../multi-repo/merge/base-rules.ts";
import { type BranchRules, readBranchRules } from "../../../platform/github/branch-rules.ts";
import { connect } from "../../../platform/github/client.ts";
import { enabledMethods, METHOD_SWITCHES, methodSwitches } from "../../../platform/github/merging.ts";
import { type RepoRef, repoName } from "../../../platform/github/pull-ref.ts";
import type { Runtime } from "../../../review/job-context.ts";
import { type CheckResult, ok, warn } from "../result.ts";

const NAME = "branch rules";
const QUERY = `query Merging($owner: String!, $repo: String!) {
  repository(owner: $owner, name: $repo) { ${METHOD_SWITCHES} defaultBranchRef { name } }
}`;
const schema = z.object({
  repository: methodSwitches.extend({ defaultBranchRef: z.object({ name: z.string() }).nullable() }),
});

/** Shows the rules of `base`, or else of the default branch. */
export async function checkBranchRules(
  runtime: Runtime,
  repo: RepoRef,
  base: string | undefined,
): Promise<CheckResult> {
  const github = connect(runtime);
  const purpose = { to: `read ${repoName(repo)}`, needs: "metadata: read" };
  const request = { query: QUERY, variables: { ...repo }, schema, allowsGaps: true };
  const { repository } = await github.graphql(purpose, request);
  const branch = base?.replace(/^(?:origin|upstream)\//, "") ?? repository.defaultBranchRef?.name;
  if (!branch) return ok(NAME, "This token sees no default branch, so no rules were read.");
  const rules = await readBranchRules(github, repo, branch);
  if (rules.outage) return warn(NAME, rules.outage.message, rules.outage.remedy);
  const { method, obstacle } = chooseMethod(rules, enabledMethods(repository), undefined);
  const sentences = describe(rules);
  if (obstacle) {
    sentences.push(`A set cannot merge into ${branch}: ${obstacle}.`);
    return warn(NAME, sentences.join(" "), "Turn on a merge method that the branch's rules allow.");
  }
  if (method) sentences.push(`By default, a set merges into ${branch} by the method "${method}".`);
  return ok(NAME, sentences.join(" "));
}

function describe(rules: BranchRules): string[] {
  const { branch, rulesetMethods } = rules;
  const sentences: string[] = [];
  if (rules.requiresSignatures) sentences.push(`${branch} requires signed commits, so fixes are signed.`);
  if (rules.requiresLinearHistory) sentences.push(`${branch} requires linear history.`);
  if (rules.hasMergeQueue) sentences.push(`${branch} has a merge queue, which sets go through.`);
  if (rulesetMethods.length === 1 || rulesetMethods.length === 2)
    sentences.push(`Rulesets allow only ${rulesetMethods.join(" and ")}.`);
  if (!rules.isComplete) sentences.push(`GitHub does not show this token all the rules of ${branch}.`);
  return sentences;
}
