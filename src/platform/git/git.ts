import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { existsSync } from "node:fs";
import type { Environment } from "../../util/environment.ts";
import { BugteamError } from "../../util/errors.ts";
import { clip, oneLine } from "../../util/phrases.ts";

export interface GitOptions {
  input?: string | Buffer;
  env?: Environment;
  /** Git is stopped once it has printed more than this. */
  maxBytes?: number;
  timeoutSeconds?: number;
  signal?: AbortSignal;
  /** Only for the user's own clones, where a hook may be what uploads large files. */
  hooks?: boolean;
}

export interface GitResult {
  ok: boolean;
  stdout: Buffer;
  stderr: string;
  truncated: boolean;
  timedOut: boolean;
}

export class GitError extends BugteamError {}

const SAFE_SETTINGS = [
  "core.fsmonitor=false",
  "core.quotePath=false",
  "color.ui=false",
  "gc.auto=0",
  "maintenance.auto=false",
  "submodule.recurse=false",
].flatMap((setting) => ["-c", setting]);

/** Set by git for its hooks, these would point our commands at the wrong index or tree. */
const INHERITED_STATE = /^GIT_(DIR|WORK_TREE|INDEX_FILE|PREFIX|COMMON_DIR|DIFF_OPTS|EXTERNAL_DIFF|\w+_PATHSPECS)$/;

/** Runs git in one folder, never through a shell, with hooks and file monitors off. */
export class Git {
  constructor(
    readonly cwd: string,
    readonly env: Environment,
    private readonly pinned: Environment = {},
  ) {}

  start(args: readonly string[], options: GitOptions = {}): ChildProcessWithoutNullStreams {
    const inherited = Object.fromEntries(Object.entries(this.env).filter(([name]) => !INHERITED_STATE.test(name)));
    const fixed = { LC_ALL: "C", GIT_TERMINAL_PROMPT: "0", GIT_OPTIONAL_LOCKS: "0", GIT_NO_REPLACE_OBJECTS: "1" };
    return spawn("git", [...SAFE_SETTINGS, ...(options.hooks ? [] : ["-c", "core.hooksPath=/dev/null"]), ...args], {
      cwd: this.cwd,
      env: { ...inherited, ...fixed, ...this.pinned, ...options.env },
      timeout: options.timeoutSeconds && options.timeoutSeconds * 1000,
      signal: options.signal,
      // Its own process group, so that Ctrl-C cannot stop it halfway through moving a branch.
      detached: true,
    });
  }

  cannotStart(error: Error): GitError {
    return existsSync(this.cwd)
      ? new GitError(`Cannot start git (${error.message}).`, "Install git 2.31 or later.")
      : new GitError(`The folder ${this.cwd} does not exist.`, "Check its path.");
  }

  attempt(args: readonly string[], options: GitOptions = {}): Promise<GitResult> {
    return new Promise((resolve, reject) => {
      const child = this.start(args, options);
      const chunks: Buffer[] = [];
      let bytes = 0;
      let stderr = "";
      const isTruncated = (): boolean => bytes > (options.maxBytes ?? Number.POSITIVE_INFINITY);
      child.stdout.on("data", (chunk: Buffer) => {
        if (isTruncated()) return;
        chunks.push(chunk);
        bytes += chunk.length;
        if (isTruncated()) child.kill();
      });
      child.stderr.on("data", (chunk: Buffer) => {
        stderr = (stderr + chunk.toString()).slice(-8000);
      });
      child.on("error", (error) => reject(options.signal?.aborted ? options.signal.reason : this.cannotStart(error)));
      // A transport helper outlives a killed git and would hold the pipes open.
      child.on("exit", (_, signal) => {
        if (signal) for (const stream of [child.stdout, child.stderr]) stream.destroy();
      });
      child.on("close", (code) => {
        const [truncated, timedOut] = [isTruncated(), code !== 0 && child.killed && !isTruncated()];
        resolve({ ok: code === 0, stdout: Buffer.concat(chunks), stderr, truncated, timedOut });
      });
      // Git may exit without reading its input; its exit status tells the outcome.
      child.stdin.on("error", () => {});
      child.stdin.end(options.input);
    });
  }

  async bytes(args: readonly string[], options?: GitOptions): Promise<Buffer> {
    const result = await this.attempt(args, options);
    if (!result.ok) throw gitFailure(result);
    return result.stdout;
  }

  async text(args: readonly string[], options?: GitOptions): Promise<string> {
    return (await this.bytes(args, options)).toString().trimEnd();
  }

  /** For questions where failure means "no such thing". */
  async optional(args: readonly string[], options?: GitOptions): Promise<string | undefined> {
    const result = await this.attempt(args, options);
    return result.ok ? result.stdout.toString().trimEnd() : undefined;
  }
}

export function gitFailure(result: Pick<GitResult, "stderr" | "timedOut">): GitError {
  return new GitError(`git failed: ${gitComplaint(result)}`, "Check the repository with `git status`.");
}

export function gitComplaint({ stderr, timedOut }: Pick<GitResult, "stderr" | "timedOut">): string {
  const said = oneLine(stderr.replace(/^hint:.*$/gm, "").replace(/^(fatal|error): /gm, ""));
  return `${clip(timedOut ? "it ran out of time" : said || "no answer", 400).replace(/\.$/, "")}.`;
}

/** The fields of `-z` output. */
export function splitNul(bytes: Buffer): Buffer[] {
  const fields: Buffer[] = [];
  for (let start = 0, end = bytes.indexOf(0); end !== -1; start = end + 1, end = bytes.indexOf(0, start)) {
    fields.push(bytes.subarray(start, end));
  }
  return fields;
}
