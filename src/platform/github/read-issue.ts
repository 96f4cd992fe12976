import { z } from "zod";
import { BugteamError } from "../../util/errors.ts";
import type { GitHub } from "./client.ts";
import { type PullRef, parseRepo, pullName } from "./pull-ref.ts";

export interface Issue {
  ref: PullRef;
  url: string;
  title: string;
  body: string;
  author: string | undefined;
  isPrivate: boolean;
}

const userSchema = z.object({ login: z.string(), type: z.string() }).nullish();
const commentsSchema = z.array(
  z.object({ body: z.string().nullish(), user: userSchema, author_association: z.string() }),
);
const issueSchema = z.object({
  user: userSchema,
  title: z.string(),
  body: z.string().nullish(),
  html_url: z.string(),
  pull_request: z.unknown().optional(),
});

/** `written` is an issue's URL, or owner/repo#12. */
export async function readIssue(github: GitHub, written: string): Promise<Issue> {
  const { serverUrl } = github.endpoints;
  const path = written.toLowerCase().startsWith(`${serverUrl.toLowerCase()}/`)
    ? written.slice(serverUrl.length + 1)
    : written;
  const [, name = "", number] = /^([^/]+\/[^/#]+)(?:\/issues\/|#)([1-9]\d{0,8})(?:[/?#].*)?$/.exec(path.trim()) ?? [];
  const repo = parseRepo(name);
  if (!repo) {
    const remedy = `Give an address like ${serverUrl}/acme/shop/issues/12. For a pull request, use --pr.`;
    throw new BugteamError(`"${written}" is not an issue on ${serverUrl}.`, remedy);
  }
  const ref = { ...repo, number: Number(number) };
  const purpose = { to: `read the issue ${pullName(ref)}`, needs: "issues: read" };
  const issue = await github.rest(purpose, issueSchema, (api) => api.issues.get({ ...repo, issue_number: ref.number }));
  if (issue.pull_request) throw new BugteamError(`${pullName(ref)} is a pull request.`, "Use --pr for it.");
  const home = await github.rest(purpose, z.object({ private: z.boolean() }), (api) => api.repos.get({ ...repo }));
  const { html_url: url, title, body, user } = issue;
  return { ref, url, title, body: body ?? "", author: user?.login, isPrivate: home.private };
}

/** What the issue's author and the repository's own people have added, oldest first. Passers-by set no requirements. */
export async function readDiscussion(github: GitHub, { ref, author }: Issue): Promise<string[]> {
  const purpose = { to: `read the comments on ${pullName(ref)}`, needs: "issues: read" };
  const comments = await github.rest(purpose, commentsSchema, async (api, octokit) => {
    const { owner, repo, number } = ref;
    return {
      data: await octokit.paginate(api.issues.listComments, { owner, repo, issue_number: number, per_page: 100 }),
    };
  });
  return comments.flatMap(({ body, user, author_association }) => {
    const hasSay = user?.login === author || ["OWNER", "MEMBER", "COLLABORATOR"].includes(author_association);
    return body && user && user.type !== "Bot" && hasSay ? `${user.login} commented:\n${body}` : [];
  });
}
