import { posix } from "node:path";
import ignore from "ignore";
import type { Refusal } from "../../../core/report/schema.ts";
import { isFixture, isTestFile } from "../../../gate/test-files.ts";
import { altersEmbeddedSettings } from "../../../gate/tool-settings.ts";
import type { Files } from "../../../platform/git/tree.ts";
import { isLfsPointer } from "../../../platform/git/worktree.ts";
import { gateFiles } from "./gate-files.ts";
import { protectedPath, readOnlyMatcher } from "./protected-paths.ts";

/** One file's change. A new file has no `before`, and a deleted one no `after`. */
interface Edit {
  path: string;
  before: string | undefined;
  after: string | undefined;
}

/** The rules that no run could check, since they protect what decides how the tests run. */
export interface Guard {
  check(edit: Edit): Refusal | undefined;
}

/** `commands` are the gate, set-up, analyzer and fixer command lines. */
export async function createGuard(files: Files, commands: string[], readOnlyPaths: string[] = []): Promise<Guard> {
  const isReadOnly = readOnlyMatcher(readOnlyPaths);
  const isGateFile = await gateFiles(files, commands);
  const isIgnored = await ignoreRules(files);
  return {
    check({ path: written, before, after }) {
      const path = posix.normalize(written);
      const refuse = (rule: Refusal["rule"], what: string): Refusal => ({ rule, reason: `${written} ${what}.` });
      if (/^(\.\.)?\//.test(path)) return refuse("protected_path", "is outside the repository");
      const reason = protectedPath(path);
      if (reason) return refuse("protected_path", `${reason}, which a fix may not touch`);
      if (isReadOnly(path)) return refuse("protected_path", "is in fixer.readOnlyPaths, which a fix may not touch");
      if (isGateFile(path) && (!isTestFile(path) || isRunnerScript(path)))
        return refuse("gate_definition", "is part of the gate's own commands, which a fix may not alter");
      if (altersEmbeddedSettings(path, before, after))
        return refuse(
          "gate_definition",
          "would have its scripts or its test and lint settings changed, which a fix may not alter",
        );
      if (after !== undefined && [before, after].some(isLfsPointer))
        return refuse("regular_files", "is kept in Git LFS, where a fix cannot store anything");
      if (before === undefined && after !== undefined && isIgnored(path) && !isFixture(path))
        return refuse("regular_files", "is ignored by git, so it does not belong in a commit");
      return undefined;
    },
  };
}

/** Scripts such as `scripts/test.sh` and `test/run.js` are named like tests, but their job is to start the tests. */
function isRunnerScript(path: string): boolean {
  return /(^|\/)((scripts|bin|tools|ci)\/tests?|run(ner|[-_]?(all|tests?))?)\.\w+$/.test(path);
}

/** Whether the tree's .gitignore files leave out a path that the tree does not hold. */
async function ignoreRules(files: Files): Promise<(path: string) => boolean> {
  const lists = files.paths.filter((path) => posix.basename(path) === ".gitignore").sort((a, b) => a.length - b.length);
  const rules = await Promise.all(
    lists.map(async (path) => ({
      folder: path.slice(0, -".gitignore".length),
      list: ignore({ ignorecase: false, allowRelativePaths: true }).add((await files.read(path)) ?? ""),
    })),
  );
  return (path) => {
    const answers = rules.flatMap(({ folder, list }) =>
      path.startsWith(folder) ? list.test(path.slice(folder.length)) : [],
    );
    return (
      !files.paths.includes(path) &&
      answers.findLast(({ ignored, unignored }) => ignored || unignored)?.ignored === true
    );
  };
}
