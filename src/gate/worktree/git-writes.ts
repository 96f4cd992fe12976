import type { Worktree } from "../../platform/git/worktree.ts";
import type { CommandOptions, CommandResult } from "../commands.ts";
import type { PlanLine } from "../plan/project.ts";

export type Execute = (line: Omit<PlanLine, "source">, options?: CommandOptions) => Promise<CommandResult>;

/** The folder itself, and not the end of an address such as `shop.git/`. */
const DOT_GIT = /(?<![\w-])\.git(?![\w.-])/;
const REFUSAL =
  /read-only|not permitted|permission denied|not a directory|no such file|nonexistent|file exists|ENOTDIR/i;

/** Whether a command's output shows a write to git's own folder that failed. */
export function showsRefusedGitWrite(output: string, commonDir: string): boolean {
  return output.split("\n").some((line) => REFUSAL.test(line) && (line.includes(commonDir) || DOT_GIT.test(line)));
}

/**
 * Set-up and `prepare` scripts often install git hooks. That fails where `.git` is a worktree's file, or read-only as in the sandbox,
 * so a line that fails for this reason runs again with a `.git` folder of its own.
 */
export function allowingGitWrites(execute: Execute, worktree: Worktree, log: (line: string) => void): Execute {
  const writers = new Set<string>();
  return async (line, options) => {
    if (!writers.has(line.command)) {
      const result = await execute(line, options);
      if (result.ok || result.timedOut) return result;
      if (!showsRefusedGitWrite(result.output, worktree.repository.commonDir)) return result;
      writers.add(line.command);
      log(`Running again with a throw-away .git folder: ${line.command}`);
    }
    return worktree.withThrowAwayGitFolder(() => execute(line, options));
  };
}
