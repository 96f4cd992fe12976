import { existsSync } from "node:fs";
import { mkdir, realpath, rm } from "node:fs/promises";
import { isAbsolute, join, posix } from "node:path";
import type { Environment } from "../../util/environment.ts";
import { Git, gitComplaint } from "./git.ts";

/** Where a repository came from. */
export interface Origin {
  /** What relative addresses of submodules start from. */
  url: string;
  /** The user's own checkout, which may hold a submodule's commits already. */
  checkout?: string;
  /** Repositories on this disk that may hold commits which the server has not. */
  nearby?: readonly string[];
  /** Has git send the token to the repository's server. */
  login?(): Promise<Environment>;
}

const FETCH_SECONDS = 600;
const MAX_DEPTH = 5;

function resolveUrl(base: string, url: string): string {
  if (!/^\.\.?\//.test(url)) return url;
  const [, server = "", path = ""] = /^(\w+:\/\/[^/]*|[^/]+:)?(.*)$/.exec(base) ?? [];
  return server + posix.join(path, url);
}

/** A token works only over HTTP, so an SSH address on the repository's own server is asked that way. */
function overHttp(url: string, origin: Origin): string {
  const [, host, path] = /^(?:ssh:\/\/)?[\w.-]+@([\w.-]+)(?::\d+\/|[:/])(.*)$/.exec(url) ?? [];
  const server = origin.login && new URL(origin.url);
  return server && server.hostname === host ? `${server.origin}/${path}` : url;
}

const isOnDisk = (url: string): boolean => isAbsolute(url) || url.startsWith("file:");

/**
 * Checks out the submodules of `tree` inside `root`, and gives a sentence for each that cannot be had. `git submodule`
 * would write to the user's configuration, and knows no address to start from in a repository that was only fetched into.
 */
export async function checkOutSubmodules(
  git: Git,
  root: string,
  tree: string,
  origin: Origin,
  depth = 0,
): Promise<string[]> {
  const listing = await git.optional(["config", "-z", "--blob", `${tree}:.gitmodules`, "--get-regexp", "^submodule"]);
  const settings = new Map(
    (listing ?? "")
      .split("\0")
      .map((entry): [string, string] => [entry.split("\n")[0] ?? "", entry.split("\n")[1] ?? ""]),
  );
  const problems: string[] = [];
  for (const [key, path] of depth < MAX_DEPTH ? settings : []) {
    const entry = key.endsWith(".path") ? await git.optional(["ls-tree", "-z", tree, "--", `:(literal)${path}`]) : "";
    const commit = /^160000 commit (\w+)\t/.exec(entry ?? "")?.[1];
    if (!commit) continue;
    const url = overHttp(resolveUrl(origin.url, settings.get(key.replace(/path$/, "url")) ?? ""), origin);
    const folder = join(root, path);
    await mkdir(folder, { recursive: true });
    if ((await realpath(folder)) !== folder) continue;
    await rm(folder, { recursive: true, force: true });
    await mkdir(folder);

    const inner = new Git(folder, git.env);
    const own = { ...origin, url, checkout: origin.checkout && join(origin.checkout, path) };
    const problem = await fetchCommit(inner, commit, own, isOnDisk(origin.url));
    if (problem) problems.push(`The submodule ${path} could not be fetched from ${url}: ${problem}`);
    else problems.push(...(await checkOutSubmodules(inner, folder, commit, own, depth + 1)));
  }
  return problems;
}

async function fetchCommit(git: Git, commit: string, from: Origin, mayReadDisk: boolean): Promise<string | undefined> {
  await git.text(["init", "--quiet", "--template=", "."]);
  const env = { ...(await from.login?.()), GIT_LFS_SKIP_SMUDGE: "1" };
  const fetch = (url: string, protocols: string, ...what: string[]) =>
    git.attempt(["fetch", "--quiet", "--no-tags", "--update-shallow", "--end-of-options", url, ...what], {
      env: { ...env, GIT_ALLOW_PROTOCOL: protocols },
      timeoutSeconds: FETCH_SECONDS,
    });
  // A change must not be able to name a repository on this disk.
  const protocols = `http:https:ssh:git${mayReadDisk ? ":file" : ""}`;
  const hasCopy = from.checkout && existsSync(join(from.checkout, ".git"));
  let result = from.checkout && hasCopy ? await fetch(from.checkout, "file", commit) : undefined;
  for (const path of from.nearby ?? []) if (!result?.ok) result = await fetch(path, "file", commit);
  if (!result?.ok) result = await fetch(from.url, protocols, commit);
  // Some servers give only what a branch names.
  if (!result.ok) result = await fetch(from.url, protocols, "+refs/heads/*:refs/remotes/origin/*");
  if (result.ok) result = await git.attempt(["checkout", "--quiet", "--detach", commit], { env });
  return result.ok ? undefined : gitComplaint(result);
}
