import { existsSync } from "node:fs";
import pLimit from "p-limit";
import { Git, type GitResult, gitComplaint } from "../../platform/git/git.ts";
import { tokenEnvironment } from "../../platform/git/remote.ts";
import { readEndpoints, tokenIn } from "../../platform/github/settings.ts";
import type { Environment } from "../../util/environment.ts";
import { BugteamError, explain } from "../../util/errors.ts";
import { inOrder } from "../../util/graph.ts";
import { nearest } from "../../util/nearest.ts";
import { cloneOf, type LocalWorkspace } from "../workspace/local.ts";
import type { Repo } from "../workspace/workspace.ts";
import type { Feature, FeatureRepo } from "./record.ts";

/** What a `ws` command works with. */
export interface OpenWorkspace extends LocalWorkspace {
  env: Environment;
  features: Feature[];
  isDryRun: boolean;
  signal: AbortSignal;
  log(line: string): void;
}

/** How a command went in one repository. */
export interface Row {
  repo: string;
  state: string;
  detail?: string;
  /** `attention` asks for a person, and `failed` could not be done. */
  trouble?: "attention" | "failed";
}

export const failedRow = (repo: string, error: unknown): Row => ({
  repo,
  state: "failed",
  detail: explain(error),
  trouble: "failed",
});

export function repoNamed({ workspace }: OpenWorkspace, name: string): Repo {
  const repo = workspace.named(name);
  if (repo) return repo;
  const guess = nearest(
    name,
    workspace.repos.map((known) => known.name),
  );
  throw new BugteamError(
    `The workspace has no repository "${name}".`,
    guess ? `Did you mean ${guess}?` : "List some in bugteam-workspace.yml.",
  );
}

/** Those named or tagged. With neither, all. */
export function chooseRepos(ws: OpenWorkspace, names: readonly string[] = [], tags: readonly string[] = []): Repo[] {
  const { repos } = ws.workspace;
  const hasTag = (repo: Repo, tag: string): boolean => repo.tags.some((own) => own.toLowerCase() === tag.toLowerCase());
  const unused = tags.find((tag) => !repos.some((repo) => hasTag(repo, tag)));
  if (unused)
    throw new BugteamError(
      `No repository has the tag "${unused}".`,
      `In use: ${[...new Set(repos.flatMap((repo) => repo.tags))].join(", ") || "none"}.`,
    );
  const named = names.map((name) => repoNamed(ws, name));
  return names.length + tags.length === 0
    ? repos
    : repos.filter((repo) => named.includes(repo) || tags.some((tag) => hasTag(repo, tag)));
}

/** Those of a feature that are named. With no name, all. */
export function membersNamed(feature: Feature, names: readonly string[]): FeatureRepo[] {
  const is = (repo: FeatureRepo, name: string): boolean => repo.name.toLowerCase() === name.toLowerCase();
  const unknown = names.find((name) => !feature.repos.some((repo) => is(repo, name)));
  if (unknown)
    throw new BugteamError(
      `${feature.name} has no repository "${unknown}".`,
      `It has: ${feature.repos.map(({ name }) => name).join(", ")}.`,
    );
  return feature.repos.filter((repo) => names.length === 0 || names.some((name) => is(repo, name)));
}

/** For each item, the others that it consumes, directly or not. */
export function needsAmong<Item extends { name: string }>({ workspace }: LocalWorkspace, items: readonly Item[]) {
  const needs = (item: Item): Item[] => {
    const repo = workspace.named(item.name);
    const upstream = [...(repo ? workspace.upstreamOf(repo) : [])];
    return items.filter((other) => upstream.some(({ name }) => name === other.name));
  };
  const sorted = inOrder(items, needs);
  return { needs, order: "order" in sorted ? sorted.order : [...items] };
}

export function cloneGit(ws: OpenWorkspace, name: string): Git {
  const directory = cloneOf(ws, repoNamed(ws, name));
  if (!existsSync(`${directory}/.git`))
    throw new BugteamError(`${name} is not cloned at ${directory}.`, "Run `bugteam ws clone`.");
  return new Git(directory, ws.env);
}

/** Git as the user would run it: with their hooks and their credentials, or with GITHUB_TOKEN on GitHub's own host. */
export function asUser(git: Git, args: string[]): Promise<GitResult> {
  const token = tokenIn(git.env);
  const login = token ? tokenEnvironment(`${readEndpoints(git.env).serverUrl}/`, token) : {};
  const isRemote = ["clone", "fetch", "push", "ls-remote"].includes(args[0] ?? "");
  return git.attempt(args, { hooks: true, env: { GIT_EDITOR: "true", ...(isRemote && login) }, timeoutSeconds: 1800 });
}

export async function mustRun(git: Git, args: string[], remedy = ""): Promise<string> {
  const result = await asUser(git, args);
  if (!result.ok)
    throw new BugteamError(
      `git ${args.find((word) => /^[a-z-]+$/.test(word) && word !== "-c")} failed: ${gitComplaint(result)}`,
      remedy,
    );
  return result.stdout.toString().trimEnd();
}

export async function fetchOrigin(git: Git): Promise<void> {
  if (await git.optional(["config", "remote.origin.url"]))
    await mustRun(git, ["fetch", "--quiet", "--prune", "origin"]);
}

const AT_ONCE = 8;

/** A failure in one repository is its row, and keeps no other from going on. */
export function forEach<Item extends { name: string }, Result>(
  items: readonly Item[],
  work: (item: Item) => Promise<Result>,
): Promise<(Result | Row)[]> {
  return pLimit(AT_ONCE).map(
    items,
    (item): Promise<Result | Row> => work(item).catch((error: unknown) => failedRow(item.name, error)),
  );
}
