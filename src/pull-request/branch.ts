import { setTimeout as sleep } from "node:timers/promises";
import type { Branch } from "../loop/target.ts";
import { type Author, createCommit, messageBy, type NewCommit } from "../platform/git/commit.ts";
import { GitError, gitComplaint } from "../platform/git/git.ts";
import type { Remote } from "../platform/git/remote.ts";
import { readBranchRules } from "../platform/github/branch-rules.ts";
import type { GitHub } from "../platform/github/client.ts";
import { isFailure } from "../platform/github/failure.ts";
import type { RepoRef } from "../platform/github/pull-ref.ts";
import { SETTLING_MS, TRIES } from "../platform/github/repeat.ts";
import { createSignedCommit } from "../platform/github/signed-commit.ts";
import { readViewer } from "../platform/github/viewer.ts";

const FINAL_REFUSAL = /\[remote rejected\]|returned error: 40[13]|Authentication failed|denied/;
const UNSIGNED = /verified signatures|signed commits/i;

/** A branch on GitHub. A commit counts as made only once the server has it. */
export class PullBranch implements Branch {
  /** Whether GitHub has to make the commits. Undefined until the rules are known. */
  private needsSignature: boolean | undefined;
  private viewer: Promise<Author> | undefined;

  constructor(
    private readonly github: GitHub,
    private readonly remote: Remote,
    private readonly repo: RepoRef,
    private readonly name: string,
    private readonly base: string,
    private readonly warn: (warning: string) => void,
  ) {}

  async append(draft: NewCommit): Promise<{ commit: string } | { overtakenBy: string }> {
    const { remote, name } = this;
    this.needsSignature ??= await this.baseNeedsSignature();
    for (let tries = 1; ; tries++) {
      const outcome = this.needsSignature ? await this.sign(draft) : await this.push(draft);
      if ("commit" in outcome) return outcome;
      // A write can land although its answer is lost, so only the branch itself tells what happened.
      const tip = await remote.tip(name);
      if (!tip) throw new GitError(`The branch ${name} was deleted during the run.`, "Restore it, and run again.");
      if (tip !== draft.parent) {
        await remote.fetch([tip]);
        const commit = await remote.repository.childWithTree(draft.parent, draft.tree, tip);
        return commit ? { commit } : { overtakenBy: tip };
      }
      if (tries === TRIES || outcome.isFinal) throw outcome.error;
      await sleep(SETTLING_MS * tries);
    }
  }

  /** A rule on the base lets an unsigned push through, and then blocks the merge. */
  private async baseNeedsSignature(): Promise<boolean | undefined> {
    const gitSigns = await this.remote.repository.git.optional(["config", "--type=bool", "commit.gpgSign"]);
    if (gitSigns === "true") return false;
    const { requiresSignatures, outage } = await readBranchRules(this.github, this.repo, this.base);
    if (requiresSignatures || !outage) return requiresSignatures;
    this.warn(`${outage.message} If ${this.base} requires signed commits, sign Bugteam's commits before you merge.`);
    return undefined;
  }

  private author(): Promise<Author> {
    this.viewer ??= readViewer(this.github);
    return this.viewer;
  }

  private async push(draft: NewCommit): Promise<{ commit: string } | PushFailure> {
    const commit = await createCommit(this.remote.repository, draft, () => this.author());
    const result = await this.remote.push(commit, this.name, draft.parent);
    if (result.ok) return { commit };
    this.needsSignature = UNSIGNED.test(result.stderr);
    if (this.needsSignature) return this.sign(draft);
    const remedy = 'Give the token the "contents: write" permission, and check the branch\'s protection rules.';
    const error = new GitError(`Cannot push to ${this.name}: ${gitComplaint(result)}`, remedy);
    return { error, isFinal: FINAL_REFUSAL.test(result.stderr) };
  }

  /** Even a success is read back from the branch, since the commit has to be fetched. */
  private async sign(draft: NewCommit): Promise<PushFailure> {
    try {
      const signed = { ...draft, message: messageBy(draft, await this.author()) };
      await createSignedCommit(this.github, this.remote.repository, { repo: this.repo, branch: this.name }, signed);
      return { error: new GitError(`The signed commit did not appear on ${this.name}.`, "Run again."), isFinal: false };
    } catch (error) {
      return { error, isFinal: !isFailure(error, "uncertain") };
    }
  }
}

interface PushFailure {
  error: unknown;
  isFinal: boolean;
}
