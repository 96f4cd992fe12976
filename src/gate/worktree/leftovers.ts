import type { Worktree } from "../../platform/git/worktree.ts";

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

  /** The file, or the folder around it, that the gate has been seen to create. */
  at(path: string): string | undefined {
    return [...this.created].find((left) => left === path || (left.endsWith("/") && path.startsWith(left)));
  }
}
