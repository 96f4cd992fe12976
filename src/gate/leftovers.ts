import { lstat, readdir } from "node:fs/promises";
import { join } from "node:path";
import type { Worktree } from "../platform/git/worktree.ts";

const NOT_BUILD_OUTPUT = /(?:^|\/)(?:node_modules|coverage|htmlcov|target|vendor|\.[^/]+)\/$/;

/** What the gate's own commands make or change in a worktree. */
export class Leftovers {
  private readonly created = new Set<string>();
  /** Tracked files that the gate has been seen to change. */
  readonly rewritten = new Set<string>();

  constructor(private readonly worktree: Worktree) {}

  /** Remembers what the gate has left behind, so that it is not taken for a fixer's work. */
  async note(): Promise<void> {
    const [untracked, modified] = await Promise.all([this.worktree.untracked(), this.worktree.modified()]);
    for (const path of untracked) this.created.add(path);
    for (const path of modified) this.rewritten.add(path);
  }

  /** Whether the gate has built scripts since then, which tests may load in place of the source. */
  async hasBuiltSince(time: number): Promise<boolean> {
    const made = await this.worktree.untrackedOrIgnored();
    for (const path of made.filter((one) => !NOT_BUILD_OUTPUT.test(one))) {
      const top = join(this.worktree.path, path);
      const names = path.endsWith("/") ? await readdir(top, { recursive: true }).catch(() => []) : [""];
      const scripts = names.map((name) => join(top, name)).filter((file) => /\.[cm]?js$/.test(file));
      for (const file of scripts) if (((await lstat(file).catch(() => undefined))?.mtimeMs ?? 0) >= time) return true;
    }
    return false;
  }

  /** The file, or the folder around it, that the gate has been seen to create. */
  at(path: string): string | undefined {
    return [...this.created].find((left) => left === path || (left.endsWith("/") && path.startsWith(left)));
  }
}
