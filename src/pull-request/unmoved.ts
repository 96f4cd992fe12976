import { z } from "zod";
import { isBugteamCommit } from "../loop/commit-message.ts";
import { isFailure } from "../platform/github/failure.ts";
import { BugteamError } from "../util/errors.ts";
import { shortSha } from "../util/phrases.ts";
import type { PullSession } from "./session.ts";

const activity = z.array(
  z.object({ after: z.string(), timestamp: z.string(), actor: z.object({ login: z.string() }).nullable() }),
);

/** A command vouches for the code that its author could see. Commit dates can be forged, so GitHub's log of pushes decides. */
export async function requireUnmoved({ conversation, subject }: PullSession, commandedAt: string): Promise<void> {
  const { github, repo, pull, pullState } = conversation;
  const pushes = await github
    .rest({ to: "read the branch's pushes", needs: "contents: read" }, activity, (api) =>
      api.repos.listActivities({ ...repo, ref: `refs/heads/${pull.headRefName}`, per_page: 100 }),
    )
    .catch((error: unknown) => {
      // Older servers lack the log. Whoever can push to this branch has write permission anyway.
      if (isFailure(error, "missing")) return [];
      throw error;
    });
  for (const { after, timestamp, actor } of pushes) {
    if (Date.parse(timestamp) <= Date.parse(commandedAt)) continue;
    if (pullState.isOwnLogin(actor?.login ?? "") && isBugteamCommit(await subject.repository.messageOf(after)))
      continue;
    throw new BugteamError(
      `${shortSha(after)} was pushed after this command, so nothing was run.`,
      "Look at it, and give the command again.",
    );
  }
}
