import { Refusal } from "../errors.ts";
import type { Pull } from "./pull.ts";
import { isSigned, methodRefusal, rulesOn } from "./rules.ts";
import { timestamp } from "./world.ts";

/** Undefined on a conflict. */
function mergedTree({ repo, baseSha, headSha }: Pull) {
  return repo.bare.attempt(["merge-tree", "--write-tree", baseSha, headSha])?.toString().split("\n")[0];
}

export const isMergeable = (pull: Pull) => mergedTree(pull) !== undefined;

/** A check run or a commit status can meet a required check. If both have its name, both must pass. */
function passes({ repo, headSha }: Pull, name: string) {
  const run = repo.checkRuns.findLast((run) => run.name === name && run.head_sha === headSha);
  const status = repo.statuses.findLast(({ context, sha }) => context === name && sha === headSha);
  if (run && !["success", "neutral", "skipped"].includes(run.conclusion ?? "")) return false;
  return status ? status.state === "success" : run !== undefined;
}

export function mergeState(pull: Pull) {
  if (!isMergeable(pull)) return "DIRTY";
  const needsSignatures = rulesOn(pull.repo, pull.baseRef).some(({ signatures }) => signatures);
  if (needsSignatures && !pull.commits().every((oid) => isSigned(pull.repo, oid))) return "BLOCKED";
  return pull.repo.requiredChecks.every((name) => passes(pull, name)) ? "CLEAN" : "BLOCKED";
}

/** Like an administrator's merge, it does not ask for the required checks. */
export function merge(pull: Pull, login: string, method = "merge") {
  const { repo, baseSha, headSha } = pull;
  const tree = mergedTree(pull);
  if (pull.state !== "open" || pull.draft || !tree) throw new Refusal(405, "Pull Request is not mergeable");
  if (!repo.mergeMethods.includes(method))
    throw new Refusal(405, `${method} merges are not allowed on this repository.`);
  const refusal = methodRefusal(repo, pull.baseRef, method);
  if (refusal) throw new Refusal(405, refusal);
  const parents = method === "merge" ? ["-p", baseSha, "-p", headSha] : ["-p", baseSha];
  const identity = ["-c", `user.name=${login}`, "-c", "user.email=noreply@example.com"];
  const sha = repo.bare.run([...identity, "commit-tree", ...parents, "-m", pull.title, tree]);
  const now = timestamp();
  Object.assign(pull, { state: "merged", mergeCommit: sha, isQueued: false, mergedAt: now, updatedAt: now });
  repo.world.merges.push(`${repo.name}#${pull.number}`);
  repo.setRef(`refs/heads/${pull.baseRef}`, sha, login);
  return sha;
}
