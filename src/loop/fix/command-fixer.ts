import { posix } from "node:path";
import { failureBrief } from "../../gate/describe.ts";
import { isTestFile } from "../../gate/test-files.ts";
import { diffTrees } from "../../platform/git/tree-diff.ts";
import { prompt } from "../../util/assets.ts";
import { parseJson } from "../../util/json.ts";
import { briefing } from "./briefing.ts";
import { declineAll, type FixContext, type Fixer, type FixerResult, resultsSchema } from "./fixer.ts";
import { taskText } from "./task-text.ts";

/** An outside coding agent. It edits the worktree, and what it leaves there is judged like any other fix. */
export function commandFixer(command: string): Fixer {
  return async (context, task) => {
    const { fixer, loop } = context.jobContext.config;
    const input = prompt("roles/fixer-command", {
      rules: prompt("roles/fixer"),
      context: await briefing(context, task),
      instructions: await taskText(context, task),
    });
    const options = { input, passEnv: fixer.env, writable: fixer.writable, timeoutSeconds: loop.maxMinutes * 60 };
    const keep = (path: string): boolean => isOwnWork(context, path);
    const { result, tree } = await context.gate.runner.edit(task.tree, command, options, keep);
    await context.gate.runner.startAfresh(task.tree);
    if (!result.ok) return declineAll(task, `The fixer failed: ${failureBrief(result)}.`);
    const results = reportedResults(result.stdout);
    if (results) return { tree, results };

    const diffs = await diffTrees(context.repository.objects, task.tree, tree);
    if (diffs.length === 0) return declineAll(task, "The fixer changed nothing.");
    const tests = diffs.filter(({ path, after }) => after && isTestFile(path));
    const test_file = tests.length === 1 ? tests[0]?.path : undefined;
    return { tree, results: task.findings.map(({ id }) => ({ id, fixed: true, note: "", test_file })) };
  };
}

/** An agent that runs the gate leaves behind what the gate leaves. */
function isOwnWork({ gate: { runner }, change }: FixContext, path: string): boolean {
  if (change.files.some((file) => file.path === path)) return true;
  if (runner.leftovers.rewritten.has(path)) return isTestFile(path);
  const leftover = runner.leftovers.at(path);
  if (!leftover) return true;
  // A new test may stand in a folder that so far only the gate has written to.
  return leftover !== path && isTestFile(posix.basename(path));
}

function reportedResults(stdout: string): FixerResult[] | undefined {
  const start = [...stdout.matchAll(/\{\s*"results"/g)].at(-1)?.index;
  if (start === undefined) return undefined;
  const results = resultsSchema.safeParse(parseJson(stdout.slice(start, stdout.lastIndexOf("}") + 1))).data?.results;
  // An agent that echoes its brief ends with the example.
  return results?.some(({ id }) => id !== "…") ? results : undefined;
}
