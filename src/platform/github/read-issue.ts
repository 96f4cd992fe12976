import { z } from "zod";
import { BugteamError } from "../../util/errors.ts";
import type { GitHub } from "./client.ts";
import { type PullRef, parseRepo, pullName } from "./pull-ref.ts";

export interface Issue {
  ref: PullRef;
  url: string;
  title: string;
  body: string;
  isPrivate: boolean;
}

const issueSchema = z.object({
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
  return { ref, url: issue.html_url, title: issue.title, body: issue.body ?? "", isPrivate: home.private };
}
