import { z } from "zod";
import { clip } from "../../util/phrases.ts";
import type { CheckState } from "./check-state.ts";
import type { GitHub } from "./client.ts";
import { isFailure } from "./failure.ts";
import type { RepoRef } from "./pull-ref.ts";
import { repeat } from "./repeat.ts";

const NEEDS = "statuses: write";
const IN_PLACE_OF_CHECKS = "A personal token cannot write check runs, so Bugteam writes commit statuses instead";
const MAX_DESCRIPTION = 140;
const STATES = { success: "success", neutral: "success", failure: "failure", cancelled: "error" } as const;
const listed = z.object({ statuses: z.array(z.object({ context: z.string(), state: z.string() })) });

/** The commit statuses of one context. With an App's token that may not write them, it does nothing. */
export class CommitStatuses {
  private isPermitted = true;

  constructor(
    private readonly github: GitHub,
    private readonly repo: RepoRef,
    private readonly context: string,
    private readonly target_url?: string,
  ) {}

  /** Only the newest status of a context counts, so a repeat does no harm. */
  show(sha: string, { conclusion, title }: CheckState): Promise<void> {
    const { github, repo, context, target_url } = this;
    const state = conclusion ? STATES[conclusion] : "pending";
    // GitHub refuses a character of four bytes here.
    const description = clip(title.replace(/[\u{10000}-\u{10ffff}]/gu, ""), MAX_DESCRIPTION);
    const write = () =>
      github.rest({ to: `set the ${context} status`, needs: NEEDS }, z.unknown(), (api) =>
        api.repos.createCommitStatus({ ...repo, sha, state, context, description, target_url }),
      );
    return this.ifPermitted(async () => {
      await repeat(write);
      if (await github.hasPersonalToken()) github.logOnce(IN_PLACE_OF_CHECKS);
    });
  }

  /** Concludes the status if it is still pending. */
  close(ref: string, state: CheckState): Promise<void> {
    return this.ifPermitted(async () => {
      if ((await this.readState(ref)) === "pending") await this.show(ref, state);
    });
  }

  /** Undefined if the commit has no status of this context. */
  async readState(ref: string): Promise<string | undefined> {
    const { statuses } = await this.github.rest({ to: "read statuses", needs: NEEDS }, listed, (api) =>
      api.repos.getCombinedStatusForRef({ ...this.repo, ref, per_page: 100 }),
    );
    return statuses.find(({ context }) => context === this.context)?.state;
  }

  private async ifPermitted(work: () => Promise<unknown>): Promise<void> {
    try {
      if (this.isPermitted) await work();
    } catch (error) {
      if (!isFailure(error, "forbidden", "missing")) throw error;
      // A personal token has no check run to show the result.
      if (await this.github.hasPersonalToken()) throw error;
      this.isPermitted = false;
    }
  }
}
