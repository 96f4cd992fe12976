import { gitFailure } from "./git.ts";
import type { Repository } from "./repository.ts";

export interface NewCommit {
  parent: string;
  tree: string;
  message: string;
}

const NO_IDENTITY = /identity unknown|auto-detection is disabled|empty ident name/;
const NAME = "Bugteam";
const EMAIL = "bugteam@users.noreply.github.com";
const FALLBACK_IDENTITY = {
  GIT_AUTHOR_NAME: NAME,
  GIT_AUTHOR_EMAIL: EMAIL,
  GIT_COMMITTER_NAME: NAME,
  GIT_COMMITTER_EMAIL: EMAIL,
};

/** Commits as the user, signed if they sign; as Bugteam where git knows nobody. No ref moves. */
export async function createCommit(repository: Repository, { parent, tree, message }: NewCommit): Promise<string> {
  const { git } = repository;
  const signs = await git.optional(["config", "--type=bool", "commit.gpgSign"]);
  const command = ["commit-tree", ...(signs === "true" ? ["-S"] : []), "-p", parent, tree];
  const asUser = await git.attempt(["-c", "user.useConfigOnly=true", ...command], { input: message });
  if (asUser.ok) return asUser.stdout.toString().trimEnd();
  if (!NO_IDENTITY.test(asUser.stderr)) throw gitFailure(asUser);
  return git.text(command, { input: message, env: FALLBACK_IDENTITY });
}
