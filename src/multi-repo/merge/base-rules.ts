import {
  type BranchRules,
  readBranchRules,
  readUnsignedCommits,
  whyForbidden,
} from "../../platform/github/branch-rules.ts";
import type { GitHub } from "../../platform/github/client.ts";
import { MERGE_METHODS, type MergeMethod, readStanding } from "../../platform/github/merging.ts";
import { count, shortSha } from "../../util/phrases.ts";
import { parentOf, type SetMember } from "../sets/set.ts";

export interface MethodChoice {
  /** Absent where a merge queue decides, or where there is an obstacle. */
  method?: MergeMethod;
  obstacle?: string;
}

/** `enabled` holds the methods that the repository's own settings allow. */
export function chooseMethod(
  rules: BranchRules,
  enabled: readonly MergeMethod[],
  configured: MergeMethod | undefined,
): MethodChoice {
  if (rules.hasMergeQueue) return {};
  const whyNot = (method: MergeMethod): string | undefined =>
    enabled.includes(method) ? whyForbidden(rules, method) : "the repository has it turned off";
  const allowed = MERGE_METHODS.filter((method) => !whyNot(method));
  if (allowed.length === 0) {
    const reasons = MERGE_METHODS.map((method) => `${method}: ${whyNot(method)}`).join("; ");
    return { obstacle: `no merge method is allowed (${reasons}), so allow one in the repository's settings` };
  }
  if (!configured) return { method: allowed[0] };
  if (allowed.includes(configured)) return { method: configured };
  const remedy = `set it to ${allowed.join(" or ")}, or remove it`;
  return { obstacle: `workspace.mergeMethod is ${configured}, but ${whyNot(configured)}, so ${remedy}` };
}

/** The lowest pull request of the member's stack. Its base is the branch that the whole stack merges into. */
export function bottomOf(member: SetMember): SetMember {
  const below = parentOf(member);
  return below ? bottomOf(below) : member;
}

/** The rules of the branch that the member will merge into. A merge on unknown rules could stop a set halfway. */
export async function readTargetRules(github: GitHub, member: SetMember): Promise<BranchRules> {
  const base = bottomOf(member).facts?.baseRefName;
  if (!base) throw new Error("a member has no base");
  const rules = await readBranchRules(github, member.ref, base);
  if (rules.outage) throw rules.outage;
  return rules;
}

/** What the rules would refuse when the member's turn comes, after others have merged. */
export async function readRuleObstacles(
  github: GitHub,
  member: SetMember,
  configured: MergeMethod | undefined,
): Promise<string[]> {
  const [rules, standing] = await Promise.all([readTargetRules(github, member), readStanding(github, member.ref)]);
  rules.hasMergeQueue ||= standing.isMergeQueueEnabled;
  const { obstacle } = chooseMethod(rules, standing.methods, configured);
  const obstacles = obstacle ? [obstacle] : [];
  const isClearedByGitHub = member.facts?.baseRefName === rules.branch && standing.mergeStateStatus === "CLEAN";
  if (!rules.requiresSignatures || isClearedByGitHub) return obstacles;
  const unsigned = await readUnsignedCommits(github, member.ref);
  const [first] = unsigned;
  if (first) {
    const found = `${count(unsigned.length, "commit")} without a verified signature, starting at ${shortSha(first)}`;
    obstacles.push(`${rules.branch} requires signed commits, and it has ${found}, so sign and push again`);
  }
  return obstacles;
}
