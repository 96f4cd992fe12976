import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { combineLayers } from "../core/config/load.ts";
import type { GitHub } from "../platform/github/client.ts";
import { isFailure } from "../platform/github/failure.ts";
import type { PullRef } from "../platform/github/pull-ref.ts";
import { type Pull, readPull, type Thread } from "../platform/github/read-pull.ts";
import { SETTLING_MS, TRIES } from "../platform/github/repeat.ts";
import { type Marker, marker } from "./markers.ts";
import { PullState } from "./state.ts";

export const WRITE_PULLS = "pull-requests: write";

/** A pull request's discussion, written to so that nothing appears twice. */
export class Conversation {
  pullState: PullState;
  readonly ref: PullRef;
  private identities: readonly string[] = combineLayers().identities;

  private constructor(
    readonly github: GitHub,
    pull: Pull,
  ) {
    this.ref = pull.ref;
    this.pullState = new PullState(pull, this.identities);
  }

  static async open(github: GitHub, ref: PullRef): Promise<Conversation> {
    return new Conversation(github, await readPull(github, ref));
  }

  get pull(): Pull {
    return this.pullState.pull;
  }

  /** How REST routes name the repository. */
  get repo(): { owner: string; repo: string } {
    return { owner: this.ref.owner, repo: this.ref.repo };
  }

  get route(): { owner: string; repo: string; pull_number: number } {
    return { ...this.repo, pull_number: this.ref.number };
  }

  /** The configuration names these, and is known only once the pull request has been read. */
  believe(identities: readonly string[]): void {
    this.identities = identities;
    this.pullState = new PullState(this.pull, identities);
  }

  async refresh(): Promise<PullState> {
    this.pullState = new PullState(await readPull(this.github, this.ref), this.identities);
    return this.pullState;
  }

  /** GitHub can report a failure for a write that it stored, so after any failure `isThere` is asked first. */
  async once(write: () => Promise<unknown>, isThere: (pullState: PullState) => boolean): Promise<void> {
    for (let tries = 1; !isThere(this.pullState); tries++) {
      try {
        await write();
        return;
      } catch (error) {
        if (!isFailure(error, "uncertain", "refused")) throw error;
        if (error.kind === "uncertain") await sleep(SETTLING_MS * tries);
        if (isThere(await this.refresh())) return;
        if (tries === TRIES || (error.kind === "refused" && !(await this.discardOwnDraft()))) throw error;
      }
    }
  }

  /** Replies in a thread, or with none, comments on the pull request. */
  say(thread: Thread | undefined, text: string, data: Marker<"once">): Promise<void> {
    const body = `${text}\n\n${marker("once", data)}`;
    const comment_id = thread?.comments[0]?.fullDatabaseId;
    const send = () =>
      comment_id === undefined
        ? this.createComment(body)
        : this.github.rest({ to: "reply in a thread", needs: WRITE_PULLS }, z.unknown(), (api) =>
            api.pulls.createReplyForReviewComment({ ...this.route, comment_id, body }),
          );
    return this.once(send, (pullState) => pullState.hasSaid(data.key));
  }

  /** Gives the new comment's id. */
  async createComment(body: string): Promise<number> {
    const created = await this.github.rest(
      { to: "post a comment", needs: WRITE_PULLS },
      z.object({ id: z.number() }),
      (api) => api.issues.createComment({ ...this.repo, issue_number: this.ref.number, body }),
    );
    return created.id;
  }

  /** Changes the description as it is at this moment, and writes only if that makes a difference. */
  async editBody(edit: (body: string) => string): Promise<void> {
    await this.refresh();
    const write = () =>
      this.github.rest({ to: "edit the description", needs: WRITE_PULLS }, z.unknown(), (api) =>
        api.pulls.update({ ...this.route, body: edit(this.pull.body) }),
      );
    await this.once(write, ({ pull }) => edit(pull.body) === pull.body);
  }

  /** A pending review blocks every other review and reply. A person's own draft is their work, and stays. */
  private async discardOwnDraft(): Promise<boolean> {
    const draft = this.pull.reviews.find(({ state, viewerDidAuthor }) => state === "PENDING" && viewerDidAuthor);
    if (!draft || !(draft.author.endsWith("[bot]") || this.pullState.markerIn("review", draft))) return false;
    const purpose = { to: "remove a leftover draft review", needs: WRITE_PULLS };
    await this.github
      .rest(purpose, z.unknown(), (api) =>
        api.pulls.deletePendingReview({ ...this.route, review_id: draft.fullDatabaseId }),
      )
      .catch((error: unknown) => {
        // Whether it went through shows on the next try.
        if (!isFailure(error, "uncertain", "missing")) throw error;
      });
    return true;
  }
}
