import { BugteamError } from "../../util/errors.ts";

export interface RepoRef {
  owner: string;
  repo: string;
}

export interface PullRef extends RepoRef {
  number: number;
}

const NAME = String.raw`([\w-]+)/(?!\.\.?(?:$|[/#]))([\w.-]+?)`;
const NUMBER = String.raw`([1-9]\d{0,8})`;

export function repoName({ owner, repo }: RepoRef): string {
  return `${owner}/${repo}`;
}

export function pullName(ref: PullRef): string {
  return `${repoName(ref)}#${ref.number}`;
}

/** GitHub ignores case, so names are compared by these. */
export const repoKey = (ref: RepoRef): string => repoName(ref).toLowerCase();
export const pullKey = (ref: PullRef): string => pullName(ref).toLowerCase();
export const isSameRepo = (a: RepoRef, b: RepoRef): boolean => repoKey(a) === repoKey(b);
export const isSameOwner = (a: RepoRef, b: RepoRef): boolean => a.owner.toLowerCase() === b.owner.toLowerCase();

/** Undefined for a remote on this disk. */
export function repoOfRemote(url: string | undefined): RepoRef | undefined {
  return url && /^(\w+:\/\/[^/]|[^/]+:(?!\/))/.test(url) ? parseRepo(url) : undefined;
}

/** From `owner/repo`, or from the URL of a git remote. */
export function parseRepo(written: string): RepoRef | undefined {
  const [, owner, repo] = new RegExp(`(?:^|[/:])${NAME}(?:\\.git)?/?$`).exec(written.trim()) ?? [];
  return owner && repo ? { owner, repo } : undefined;
}

/** From a number, `owner/repo#n` or a URL on `serverUrl`. `here` is the repository that a bare number belongs to. */
export function parsePull(written: string, serverUrl: string, here: RepoRef | undefined): PullRef {
  const text = written.trim();
  const bare = new RegExp(`^#?${NUMBER}$`).exec(text)?.[1];
  if (bare && here) return { owner: here.owner, repo: here.repo, number: Number(bare) };
  if (bare) throw new BugteamError(`Cannot tell which repository pull request ${bare} is in.`, "Give its URL instead.");

  const url = /^https?:\/\//i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  if (url && url.host !== new URL(serverUrl).host) {
    throw new BugteamError(
      `${url.host} is not the GitHub server in use, ${serverUrl}.`,
      `Set GITHUB_SERVER_URL to ${url.origin}.`,
    );
  }
  const pattern = url ? `/${NAME}/pull/${NUMBER}(?:/|$)` : `^${NAME}#${NUMBER}$`;
  const [, owner, repo, number] = new RegExp(pattern).exec(url?.pathname ?? text) ?? [];
  if (owner && repo) return { owner, repo, number: Number(number) };
  throw new BugteamError(`"${text}" names no pull request.`, "Give a number, owner/repo#number, or a URL.");
}
