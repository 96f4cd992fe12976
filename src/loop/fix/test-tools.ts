import { z } from "zod";
import { failuresDetail } from "../../gate/describe.ts";
import { failuresOf, testsOf } from "../../gate/failures.ts";
import { Patch } from "../../gate/proof/patch.ts";
import { runSteps, stepsFor, testFilesFor } from "../../gate/proof/selection.ts";
import { byTestId } from "../../gate/results/test-result.ts";
import type { StepRun } from "../../gate/step-run.ts";
import type { AgentTool } from "../../platform/model/agent.ts";
import { defineTool, treePath } from "../../review/tools/read-tools.ts";
import { prompt } from "../../util/assets.ts";
import { asData } from "../../util/fence.ts";
import { clip, tail } from "../../util/phrases.ts";
import type { Draft } from "./draft.ts";
import type { FixContext, FixTask } from "./fixer.ts";

/** The fixer's `run_test` and `run_gate`. */
export function testTools(context: FixContext, draft: Draft, { tree: start, findings }: FixTask): AgentTool[] {
  const bugFile = findings[0]?.file;
  const { jobContext, gate, repository } = context;
  const shown = (text: string): string => asData(jobContext.masker.mask(text));

  const runTest = async (written: string, withoutFix: boolean): Promise<string> => {
    const path = treePath(written);
    const files = await draft.files();
    if (!files.entry(path)) throw new Error(`There is no file ${path}.`);
    const tree = withoutFix
      ? await (await Patch.between(repository, start, draft.tree, path, bugFile)).withoutFix()
      : draft.tree;
    const seen = gate.baseline?.steps ?? [];
    const chosen = (await testFilesFor([path], files, seen)).files;
    const steps = gate.buildsFirst ? undefined : await stepsFor(gate, seen, files, chosen);
    if (!steps && !gate.exists) return prompt("material/no-gate");
    // A bug that hangs must not use up the run.
    const limit = Math.max(0, ...seen.map(({ seconds }) => seconds)) * 3 + 20;
    const runs = await (steps ? runSteps(gate, tree, steps, limit) : gate.runTests(tree, limit));
    return `${steps ? "" : `${prompt("material/whole-gate")}\n`}${shown(resultsText(context, runs))}`;
  };

  return [
    defineTool("run_test", z.object({ path: z.string(), without_fix: z.boolean().nullable() }), (input) =>
      runTest(input.path, input.without_fix ?? false),
    ),
    defineTool("run_gate", z.object({}), async () => {
      if (!gate.exists) return prompt("material/no-gate");
      const { failures } = await gate.run(draft.tree);
      return failures.length > 0 ? shown(failuresDetail(failures)) : "The gate passes.";
    }),
  ];
}

function resultsText({ gate }: FixContext, runs: StepRun[]): string {
  const tests = [...byTestId(testsOf(runs))];
  const failures = gate.unexpected(runs);
  if (tests.length === 0 && failuresOf(runs).length === 0) {
    const said = runs.some(({ suites }) => suites.length > 0) ? "No test ran." : "It passed.";
    return `${said}\n${tail(runs.map(({ output }) => output).join("\n"), 2000)}`;
  }
  const known = byTestId(testsOf(gate.baseline?.steps ?? []));
  const counts = ["passed", "failed", "skipped"].map(
    (status) => `${tests.filter(([, test]) => test.status === status).length} ${status}`,
  );
  const added = tests.filter(([id, { status }]) => !known.has(id) && status !== "failed");
  const lines = added.map(([id, { status }]) => `${status.toUpperCase()} (new) ${id}`);
  const excused = failuresOf(runs).length > failures.length ? "Failures that are set aside are not shown." : "";
  return [counts.join(", "), clip(lines.join("\n"), 3000), failuresDetail(failures), excused]
    .filter(Boolean)
    .join("\n\n");
}
