import { z } from "zod";
import { BugteamError } from "../../util/errors.ts";
import type { NewCommit } from "../git/commit.ts";
import type { Repository } from "../git/repository.ts";
import { FILE_MODE } from "../git/tree.ts";
import { diffTrees } from "../git/tree-diff.ts";
import type { GitHub } from "./client.ts";
import { type RepoRef, repoName } from "./pull-ref.ts";

const MUTATION = `mutation Commit($input: CreateCommitOnBranchInput!) {
  createCommitOnBranch(input: $input) { commit { oid } }
}`;

/** GitHub's mutation writes only the contents of regular files, and takes no mode. */
function isWritable(mode: string, modeBefore: string = FILE_MODE): boolean {
  return mode === modeBefore && mode.startsWith("100");
}

/** Has GitHub make the commit, and so sign it. It is refused unless the branch is still at the parent. */
export async function createSignedCommit(
  github: GitHub,
  repository: Repository,
  target: { repo: RepoRef; branch: string },
  { parent, tree, message }: NewCommit,
): Promise<void> {
  const diffs = await diffTrees(repository.objects, parent, tree);
  const odd = diffs.find(({ before, after }) => after && !isWritable(after.mode, before?.mode));
  if (odd) {
    throw new BugteamError(
      `Nothing was pushed: signed commits are required, and GitHub cannot sign one that sets the mode of ${odd.path}, or changes it as a link or a submodule.`,
      "Run `bugteam run` in a checkout, where git signs with your key.",
    );
  }
  const additions = diffs.flatMap(({ path, after }) =>
    after ? [repository.store.read(after.id).then((bytes) => ({ path, contents: bytes.toString("base64") }))] : [],
  );
  const [headline, ...body] = message.split("\n");
  const input = {
    branch: { repositoryNameWithOwner: repoName(target.repo), branchName: target.branch },
    expectedHeadOid: parent,
    message: { headline, body: body.join("\n").trim() },
    fileChanges: {
      additions: await Promise.all(additions),
      deletions: diffs.filter(({ after }) => !after).map(({ path }) => ({ path })),
    },
  };
  const purpose = { to: `make a signed commit on ${target.branch}`, needs: "contents: write" };
  await github.graphql(purpose, { query: MUTATION, variables: { input }, schema: z.unknown() });
}
