import { setTimeout as sleep } from "node:timers/promises";
import type { Environment } from "../../util/environment.ts";
import { authorityBundle, authorityFiles } from "../network/certificates.ts";
import { findMergeBase } from "./base.ts";
import { Fetched } from "./fetched.ts";
import { GitError, type GitResult, gitComplaint } from "./git.ts";
import type { Repository } from "./repository.ts";
import type { Origin } from "./submodules.ts";
import type { Tree } from "./tree.ts";

export interface Credentials {
  token(): Promise<string>;
  /** Called after the present token was refused. Tells whether there is a new one. */
  renew(): Promise<boolean>;
}

const NOT_THERE = /not found|returned error: 40[134]|Authentication failed|could not read Username/i;
const UNKNOWN_AUTHORITY = /certificate/i;
const PASSING = /(returned error:|HTTP) (5\d\d|429)|early EOF|Connection reset/;
const REFUSED_LOGIN = /Authentication failed|could not read Username|returned error: 401/;

/** Has git send the token to addresses that begin with `url`, and ask no other source for a login there. */
export function tokenEnvironment(url: string, token: string): Environment {
  return {
    GIT_CONFIG_COUNT: "2",
    GIT_CONFIG_KEY_0: `http.${url}.extraHeader`,
    GIT_CONFIG_VALUE_0: `Authorization: Basic ${Buffer.from(`x-access-token:${token}`).toString("base64")}`,
    GIT_CONFIG_KEY_1: `credential.${new URL(url).origin}.helper`,
    GIT_CONFIG_VALUE_1: "",
    GIT_ASKPASS: "",
  };
}

/** A repository on a server. The token travels in git's environment, never in a URL, an argument or a file. */
export class Remote {
  private readonly fetched: Fetched;
  /** Set once git has turned out not to know the server's certificate authority. */
  private authorities: string | undefined;

  constructor(
    readonly repository: Repository,
    private readonly url: string,
    private readonly credentials: Credentials,
  ) {
    this.fetched = new Fetched(repository.gitDir, url);
  }

  /** For submodules and files in Git LFS, which may be anywhere on the same server. */
  get origin(): Origin {
    const server = `${new URL(this.url).origin}/`;
    return { url: this.url, login: async () => this.environment(server) };
  }

  async tryFetch(revisions: string[], depthFlag = "--depth=50"): Promise<GitResult> {
    const { git, isLasting } = this.repository;
    const flags = ["--quiet", "--no-tags", "--no-write-fetch-head", ...(isLasting ? [] : [depthFlag])];
    const result = await this.run(["fetch", ...flags, this.url, ...revisions]);
    // Refs tell the server what we have. A few that later fetches overwrite are enough.
    const input = [...new Map(revisions.map((sha) => [sha[0], `update refs/seen/${sha[0]} ${sha}\n`])).values()].join(
      "",
    );
    if (result.ok && isLasting) await git.attempt(["update-ref", "--stdin"], { input });
    return result;
  }

  async fetch(revisions: string[], depthFlag?: string): Promise<void> {
    if (revisions.every((commit) => this.fetched.has(commit))) return;
    const result = await this.tryFetch(revisions, depthFlag);
    if (!result.ok) {
      throw new GitError(
        `Cannot fetch from ${this.url}: ${gitComplaint(result)}`,
        "Check GITHUB_SERVER_URL, and that the token has the contents: read permission.",
      );
    }
    // What came with less than the usual history may be wanted with more.
    if (!depthFlag || this.repository.isLasting) await this.fetched.add(revisions);
  }

  mergeBase(base: { name: string; commit: string }, head: string): Promise<string> {
    const deepen = async (depth: string): Promise<boolean> => (await this.tryFetch([base.commit, head], depth)).ok;
    return findMergeBase(this.repository, base, head, deepen);
  }

  /** Where git itself has the branch; the API can lag behind it. Undefined if there is no such branch. */
  async tip(branch: string, forkPull?: number): Promise<string | undefined> {
    const ref = forkPull ? `refs/pull/${forkPull}/head` : `refs/heads/${branch}`;
    const result = await this.run(["ls-remote", this.url, ref]);
    if (!result.ok) throw this.unreachable(result);
    const rows = result.stdout.toString().split("\n");
    return rows.find((row) => row.endsWith(`\t${ref}`))?.split("\t")[0];
  }

  /** The commit of each tag. */
  async tags(): Promise<Map<string, string>> {
    const result = await this.run(["ls-remote", "--tags", this.url]);
    if (!result.ok) throw this.unreachable(result);
    // An annotated tag's second row names its commit.
    const rows = result.stdout.toString().matchAll(/^(\w+)\trefs\/tags\/([^\s^]+)/gm);
    return new Map(Array.from(rows, ([, commit = "", name = ""]) => [name, commit]));
  }

  /** Undefined if the repository is empty, missing, or hidden from the token. */
  async defaultBranch(): Promise<{ name: string; tree: Tree } | undefined> {
    const result = await this.run(["ls-remote", "--symref", this.url, "HEAD"]);
    if (!result.ok && !NOT_THERE.test(result.stderr)) throw this.unreachable(result);
    const commit = /^([0-9a-f]+)\tHEAD$/m.exec(result.stdout.toString())?.[1];
    if (!commit) return undefined;
    if (this.repository.isLasting || !(await this.repository.commitOf(commit))) await this.fetch([commit], "--depth=1");
    const name = /^ref: refs\/heads\/(\S+)\tHEAD$/m.exec(result.stdout.toString())?.[1] ?? "";
    return { name, tree: await this.repository.tree(commit) };
  }

  private unreachable(result: GitResult): GitError {
    return new GitError(`Cannot reach ${this.url}: ${gitComplaint(result)}`, "Check GITHUB_SERVER_URL and the token.");
  }

  /**
   * `commit` must be a child of `expected`, so this is always a fast-forward. The lease only adds a refusal: it keeps
   * a branch that was deleted or rewound meanwhile from being brought back.
   */
  push(commit: string, branch: string, expected: string): Promise<GitResult> {
    const ref = `refs/heads/${branch}`;
    return this.run([
      "push",
      "--quiet",
      "--no-verify",
      `--force-with-lease=${ref}:${expected}`,
      this.url,
      `${commit}:${ref}`,
    ]);
  }

  private async run(args: string[]): Promise<GitResult> {
    let result = await this.runOnce(args);
    // A push has retries of its own, which first look whether it arrived.
    for (const waitMs of args[0] === "push" ? [] : [500, 2000]) {
      if (result.ok || !PASSING.test(result.stderr)) break;
      await sleep(waitMs);
      result = await this.runOnce(args);
    }
    const expired = !result.ok && REFUSED_LOGIN.test(result.stderr);
    return expired && (await this.credentials.renew()) ? this.runOnce(args) : result;
  }

  private async runOnce(args: string[]): Promise<GitResult> {
    const { git } = this.repository;
    const result = await git.attempt(args, { env: await this.environment(this.url), timeoutSeconds: 900 });
    const mayHelp = !this.authorities && UNKNOWN_AUTHORITY.test(result.stderr) && authorityFiles(git.env).length > 0;
    if (result.ok || !mayHelp) return result;
    this.authorities = await authorityBundle(git.env);
    return this.runOnce(args);
  }

  private async environment(url: string): Promise<Environment> {
    const { env } = this.repository.git;
    return {
      ...tokenEnvironment(url, await this.credentials.token()),
      // Git reads this one in lower case only.
      ...(env.HTTP_PROXY && !env.http_proxy && { http_proxy: env.HTTP_PROXY }),
      ...(this.authorities && { GIT_SSL_CAINFO: this.authorities }),
    };
  }
}
