import { PATCH_TRAILER, RUN_TRAILER, UNDO_TRAILER } from "../core/trailers.ts";
import type { NewCommit } from "../platform/git/commit.ts";
import type { Repository } from "../platform/git/repository.ts";
import { patchDigest, revert } from "../platform/git/revert.ts";
import { BugteamError } from "../util/errors.ts";
import { count, shortSha } from "../util/phrases.ts";
import { hasSignOff } from "./sign-off.ts";

const trailer = (message: string, name: string): string | undefined =>
  [...message.matchAll(new RegExp(`^${name}: (\\w+)\\s*$`, "gm"))].at(-1)?.[1];

/** The commit that takes back Bugteam's last run between `mergeBase` and `head`. */
export async function undoCommit(
  repository: Repository,
  mergeBase: string,
  head: string,
): Promise<NewCommit & { undone: string[] }> {
  const log = await repository.git.text([
    "log",
    "-z",
    "--no-show-signature",
    "--no-merges",
    "--topo-order",
    "--format=%H %B",
    `${mergeBase}..${head}`,
    "--",
  ]);
  const commits = log
    .split("\0")
    .map((entry) => ({ sha: entry.split(" ", 1)[0] ?? "", message: entry, run: trailer(entry, RUN_TRAILER) }));
  const runId = commits.find(({ run }) => run)?.run;
  if (!runId) throw new BugteamError("There is nothing to undo: this branch has no commit by Bugteam.", "");
  const earlier = commits.find(({ message }) => trailer(message, UNDO_TRAILER) === runId);
  if (earlier) throw new BugteamError(`Bugteam's last run was already undone in ${shortSha(earlier.sha)}.`, "");

  const own = commits.filter(({ run }) => run === runId);
  let tree = await repository.treeIdOf(head);
  for (const { sha, message } of own) {
    // A squash keeps the trailers, and reverting it would take a person's work along.
    if (trailer(message, PATCH_TRAILER) !== (await patchDigest(repository, `${sha}^`, sha))) {
      throw new BugteamError(
        `${shortSha(sha)} has been amended or squashed since Bugteam made it.`,
        "Revert its part by hand.",
      );
    }
    const outcome = await revert(repository, tree, sha);
    if ("conflicts" in outcome) {
      const files = outcome.conflicts.slice(0, 5).join(", ");
      throw new BugteamError(
        `Others have since changed the same lines of ${files}, so nothing was undone.`,
        `Run \`git revert ${shortSha(sha)}\` and resolve the conflict.`,
      );
    }
    tree = outcome.tree;
  }
  const undone = own.map(({ sha }) => sha);
  const body = undone.map((sha) => `This reverts commit ${sha}.`).join("\n");
  const message = `revert: undo ${count(undone.length, "commit")} by Bugteam\n\n${body}\n\n${UNDO_TRAILER}: ${runId}\n`;
  return { parent: head, tree, message, undone, signOff: own.some((commit) => hasSignOff(commit.message)) };
}
