import { gitFailure } from "./git.ts";
import type { Repository } from "./repository.ts";

export interface NewCommit {
  parent: string;
  tree: string;
  message: string;
  /** The author adds a Signed-off-by line. */
  signOff?: boolean;
}

export interface Author {
  name: string;
  email: string;
}

const NO_IDENTITY = /identity unknown|auto-detection is disabled|empty ident name/;
const CONFIGURED_ONLY = ["-c", "user.useConfigOnly=true"];

/** No account can have this address, so nobody is credited by mistake. */
export const NOBODY: Author = { name: "Bugteam", email: "bugteam@noreply.invalid" };

export function messageBy({ message, signOff }: NewCommit, { name, email }: Author): string {
  if (!signOff) return message;
  const endsInTrailers = /\n\n(?:[\w-]+: .*\n)+$/.test(message);
  return `${message}${endsInTrailers ? "" : "\n"}Signed-off-by: ${name} <${email}>\n`;
}

/** Commits as the user, signed if they sign; as `fallback` where git knows nobody. No ref moves. */
export async function createCommit(
  { git }: Repository,
  draft: NewCommit,
  fallback: () => Promise<Author> = async () => NOBODY,
): Promise<string> {
  const [signs, ident] = await Promise.all([
    git.optional(["config", "--type=bool", "commit.gpgSign"]),
    git.optional([...CONFIGURED_ONLY, "var", "GIT_AUTHOR_IDENT"]),
  ]);
  const [, name, email] = /^(.+) <(.*)>/.exec(ident ?? "") ?? [];
  const command = ["commit-tree", ...(signs === "true" ? ["-S"] : []), "-p", draft.parent, draft.tree];
  if (name && email) {
    const asUser = await git.attempt([...CONFIGURED_ONLY, ...command], { input: messageBy(draft, { name, email }) });
    if (asUser.ok) return asUser.stdout.toString().trimEnd();
    if (!NO_IDENTITY.test(asUser.stderr)) throw gitFailure(asUser);
  }
  const author = await fallback();
  return git.text(command, { input: messageBy(draft, author), env: identityOf(author) });
}

function identityOf({ name, email }: Author): Record<string, string> {
  return { GIT_AUTHOR_NAME: name, GIT_AUTHOR_EMAIL: email, GIT_COMMITTER_NAME: name, GIT_COMMITTER_EMAIL: email };
}

/** `id` if it is a commit. For a tree, a commit that holds it and that no ref leads to. */
export async function commitFor(repository: Repository, id: string): Promise<string> {
  const commit = await repository.commitOf(id);
  if (commit) return commit;
  const head = await repository.head();
  if (await repository.hasTree(head, id)) return head;
  return repository.git.text(["commit-tree", "-p", head, "-m", "Uncommitted work", id], { env: identityOf(NOBODY) });
}
