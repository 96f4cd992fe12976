import { CheckRuns, type CheckState } from "../platform/github/check-runs.ts";
import type { GitHub } from "../platform/github/client.ts";
import { CommitStatuses } from "../platform/github/commit-statuses.ts";
import { isFailure } from "../platform/github/failure.ts";
import type { PullRef } from "../platform/github/pull-ref.ts";

export const CHECK_NAME = "bugteam";

/**
 * The verdict on a commit. A workflow's check run is filed under an Actions suite, which a re-run can hide,
 * so a workflow also sets a commit status of the same name.
 */
export class VerdictCheck {
  private readonly runs: CheckRuns;
  private readonly statuses: CommitStatuses | undefined;
  private readonly pending = new Set<string>();
  private refusal: unknown;

  constructor(
    private readonly github: GitHub,
    ref: PullRef,
  ) {
    const { owner, repo } = ref;
    this.runs = new CheckRuns(github, ref, CHECK_NAME);
    this.statuses =
      github.workflowRun && new CommitStatuses(github, { owner, repo }, CHECK_NAME, github.workflowRun.url);
  }

  /** Those whose check this one has begun, and has not been able to conclude. */
  get openCommits(): string[] {
    return [...new Set([...this.runs.openCommits, ...this.pending])];
  }

  async show(sha: string, state: CheckState): Promise<void> {
    const writesStatus = this.statuses !== undefined || (await this.github.hasPersonalToken());
    if (writesStatus && !state.conclusion) this.pending.add(sha);
    await this.both("show", sha, state);
  }

  /** Pull requests can share a commit, and so its check. One that is skipped must not hide another's verdict. */
  async showUnlessJudged(sha: string, state: CheckState): Promise<void> {
    if (!(await this.runs.hasRunOn(sha))) await this.show(sha, state);
  }

  /** For a verdict that changes with no new audit. */
  revise(sha: string, state: CheckState): Promise<void> {
    return this.both("revise", sha, state);
  }

  /** Concludes whatever is still open on the commit. */
  close(sha: string, state: CheckState): Promise<void> {
    return this.both("close", sha, state);
  }

  /** Neither waits on the other's success: a token may have only one of the permissions. */
  private async both(how: "show" | "revise" | "close", sha: string, state: CheckState): Promise<void> {
    if (await this.github.hasPersonalToken()) {
      // `runs` writes the status itself.
      await this.runs[how](sha, state);
      if (state.conclusion) this.pending.delete(sha);
      return;
    }
    const [run, status] = await Promise.allSettled([
      this.refusal ? Promise.reject(this.refusal) : this.runs[how](sha, state),
      this.statuses?.[how === "close" ? "close" : "show"](sha, state),
    ]);
    if (run.status === "rejected" && isFailure(run.reason, "forbidden")) this.refusal = run.reason;
    if (status.status === "rejected") throw status.reason;
    if (state.conclusion) this.pending.delete(sha);
    if (run.status === "rejected") throw run.reason;
  }
}
