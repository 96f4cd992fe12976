import { z } from "zod";
import type { GitHub } from "./client.ts";
import { type PullRef, type RepoRef, repoName } from "./pull-ref.ts";
import { repeat } from "./repeat.ts";

export interface BranchPull {
  ref: PullRef;
  /** open, closed or merged. */
  state: string;
  url: string;
  head: string;
}

function pullIn({ owner, repo }: RepoRef): z.ZodType<BranchPull> {
  const head = z.object({ sha: z.string() });
  return z
    .object({ number: z.int(), state: z.string(), merged_at: z.string().nullish(), html_url: z.string(), head })
    .transform((pull) => ({
      ref: { owner, repo, number: pull.number },
      state: pull.merged_at ? "merged" : pull.state,
      url: pull.html_url,
      head: pull.head.sha,
    }));
}

/** The branch's open pull request, or else its latest. */
export async function pullOfBranch(github: GitHub, where: RepoRef, branch: string): Promise<BranchPull | undefined> {
  const { owner, repo } = where;
  const pulls = await github.rest(
    { to: `find the pull request of ${branch} in ${repoName(where)}`, needs: "pull-requests: read" },
    z.array(pullIn(where)),
    (api) => api.pulls.list({ owner, repo, state: "all", head: `${owner}:${branch}`, per_page: 100 }),
  );
  return pulls.find(({ state }) => state === "open") ?? pulls[0];
}

/** The branch's open pull request, opened now if there is none. */
export async function openPullOnce(
  github: GitHub,
  where: RepoRef,
  fields: { base: string; head: string; title: string; body: string; draft?: boolean },
): Promise<BranchPull> {
  const { owner, repo } = where;
  const purpose = {
    to: `open a pull request from ${fields.head} in ${repoName(where)}`,
    needs: "pull-requests: write",
  };
  const find = () =>
    pullOfBranch(github, where, fields.head).then((pull) => (pull?.state === "open" ? pull : undefined));
  const open = () => github.rest(purpose, pullIn(where), (api) => api.pulls.create({ owner, repo, ...fields }));
  return (await find()) ?? repeat(open, find);
}
