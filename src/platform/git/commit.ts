import type { Repository } from "./repository.ts";

export interface NewCommit {
  parent: string;
  tree: string;
  message: string;
}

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
  const [identity, signs] = await Promise.all([
    git.optional(["-c", "user.useConfigOnly=true", "var", "GIT_COMMITTER_IDENT"]),
    git.optional(["config", "--type=bool", "commit.gpgSign"]),
  ]);
  return git.text(["commit-tree", ...(signs === "true" ? ["-S"] : []), "-p", parent, tree], {
    input: message,
    env: identity ? {} : FALLBACK_IDENTITY,
  });
}
