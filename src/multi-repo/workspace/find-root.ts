import { existsSync } from "node:fs";
import { dirname, join } from "node:path";

export const WORKSPACE_FILES = ["bugteam-workspace.yml", "bugteam-workspace.yaml"] as const;

/** The nearest workspace file at or above `directory`. */
export function workspaceFileAbove(directory: string): string | undefined {
  // A worktree of the root repository holds a copy of the file, and that is no root.
  const isWorktree = /[/\\]features[/\\]/.test(directory) && existsSync(join(directory, ".git"));
  const found = WORKSPACE_FILES.map((name) => join(directory, name)).find((path) => existsSync(path));
  const above =
    (found && !isWorktree) || dirname(directory) === directory ? undefined : workspaceFileAbove(dirname(directory));
  return above ?? found;
}
