import type { Branch } from "../../loop/target.ts";
import { createCommit, type NewCommit } from "../../platform/git/commit.ts";
import { gitComplaint } from "../../platform/git/git.ts";
import type { Repository } from "../../platform/git/repository.ts";

/** A run's commits gather on a branch of their own, where even a killed process cannot lose them. */
export class SideBranch implements Branch {
  readonly name: string;
  private tip: string | undefined;

  constructor(
    private readonly repository: Repository,
    runId: string,
    /** Undefined for a detached head. */
    private readonly userBranch: string | undefined,
    /** Where the user's branch stood when the run began. */
    private readonly start: string,
  ) {
    this.name = `bugteam-run-${runId}`;
  }

  async append(draft: NewCommit): Promise<{ commit: string }> {
    const commit = await createCommit(this.repository, draft);
    await this.repository.git.text(["update-ref", `refs/heads/${this.name}`, commit]);
    this.tip = commit;
    return { commit };
  }

  /** Fast-forwards the user's branch. If that cannot be done, says why and where the commits are. */
  async land(): Promise<string | undefined> {
    if (!this.tip) return undefined;
    const { git } = this.repository;
    const remedy = `The fixes are safe on the branch ${this.name}; take them with \`git merge ${this.name}\`.`;
    const isCheckedOut = (await this.repository.currentBranch()) === this.userBranch;
    if (!isCheckedOut && !this.userBranch) return `Another branch was checked out during the run. ${remedy}`;
    // A fast-forward would also bring back a branch, or commits, that the user has dropped meanwhile.
    const ref = this.userBranch ? `refs/heads/${this.userBranch}` : "HEAD";
    const now = await this.repository.commitOf(ref);
    if (now !== this.start) return `${this.userBranch ?? "HEAD"} moved during the run. ${remedy}`;
    const result = await git.attempt(
      isCheckedOut
        ? [
            "merge",
            "--quiet",
            "--ff-only",
            "--no-overwrite-ignore",
            "--no-autostash",
            "--no-verify-signatures",
            this.tip,
          ]
        : ["fetch", "--quiet", "--no-write-fetch-head", ".", `${this.tip}:refs/heads/${this.userBranch}`],
    );
    if (!result.ok)
      return `${this.userBranch ?? "HEAD"} could not be fast-forwarded: ${gitComplaint(result)} ${remedy}`;
    await git.attempt(["update-ref", "-d", `refs/heads/${this.name}`]);
    return undefined;
  }
}
