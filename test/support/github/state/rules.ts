import type { Repo } from "./repo.ts";

export interface Rules {
  signatures?: boolean;
  linearHistory?: boolean;
}

export interface Ruleset extends Rules {
  branch: string;
  mergeMethods?: string[];
}

/** Rulesets and classic protection are layered, and all of them hold. */
export function rulesOn(repo: Repo, branch: string): Omit<Ruleset, "branch">[] {
  return [...repo.rulesets.filter((ruleset) => ruleset.branch === branch), repo.protections.get(branch) ?? {}];
}

/** A queue guards the default branch only. */
export const hasQueue = (repo: Repo, branch: string) => repo.hasMergeQueue && branch === repo.defaultBranch;

export function isSigned(repo: Repo, oid: string) {
  const [header = ""] = repo.bare.run(["cat-file", "commit", oid]).split("\n\n");
  return repo.signed.has(oid) || /^gpgsig /m.test(header);
}

/** GitHub's words for a merge method that the branch's rules forbid. */
export function methodRefusal(repo: Repo, branch: string, method: string) {
  for (const { signatures, linearHistory, mergeMethods } of rulesOn(repo, branch)) {
    if (mergeMethods && !mergeMethods.includes(method)) return "Repository rule violations found";
    if (linearHistory && method === "merge") return "Merge commits are not allowed on this repository.";
    if (signatures && method === "rebase") return "Rebase merges cannot be automatically signed by GitHub";
  }
  return undefined;
}

/** What the REST API lists for a branch: the rules of rulesets, and nothing of classic protection. */
export function listedRules(repo: Repo, branch: string) {
  const listed: object[] = [];
  for (const [index, ruleset] of repo.rulesets.entries()) {
    if (ruleset.branch !== branch) continue;
    const source = { ruleset_source_type: "Repository", ruleset_source: repo.fullName, ruleset_id: index + 1 };
    const parameters = { required_approving_review_count: 0, allowed_merge_methods: ruleset.mergeMethods };
    listed.push({ type: "deletion", ...source });
    if (ruleset.signatures) listed.push({ type: "required_signatures", ...source });
    if (ruleset.linearHistory) listed.push({ type: "required_linear_history", ...source });
    if (ruleset.mergeMethods) listed.push({ type: "pull_request", parameters, ...source });
  }
  return listed;
}
