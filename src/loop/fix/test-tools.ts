import { z } from "zod";
import { failuresDetail } from "../../gate/describe.ts";
import { type Failure, failuresOf, testsOf } from "../../gate/failures.ts";
import type { Gate } from "../../gate/gate.ts";
import { Patch } from "../../gate/proof/patch.ts";
import { byTestId } from "../../gate/results/test-result.ts";
import { testFilesFor } from "../../gate/selection.ts";
import { isTestRun, type StepRun } from "../../gate/step-run.ts";
import { hangLimit } from "../../gate/time-limits.ts";
import { runTrial, wholeTrial } from "../../gate/trial.ts";
import type { AgentTool } from "../../platform/model/agent.ts";
import { defineTool, treePath } from "../../review/tools/read-tools.ts";
import { prompt } from "../../util/assets.ts";
import { unique } from "../../util/collections.ts";
import { asData } from "../../util/fence.ts";
import { clip, tail } from "../../util/phrases.ts";
import type { Draft } from "./draft.ts";
import type { FixContext, FixTask } from "./fixer.ts";

const HANG_SLACK_SECONDS = 20;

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
    const projects = gate.projectsRunning([path]);
    await gate.ensureBaseline(start, projects);
    const steps = await gate.stepsAlone(tree, (await testFilesFor([path], files, gate.seen)).files);
    if (!steps && !gate.exists) return prompt("material/no-gate");
    // A bug that hangs must not use up the run.
    const limit = hangLimit(gate.baselineOf(projects), HANG_SLACK_SECONDS);
    const runs = await (steps ? gate.runSteps(tree, steps, limit) : gate.runTests(tree, projects, limit));
    return `${steps ? "" : `${prompt("material/whole-gate")}\n`}${shown(resultsText(context, runs))}`;
  };

  return [
    defineTool("run_test", z.object({ path: z.string(), without_fix: z.boolean().nullable() }), (input) =>
      runTest(input.path, input.without_fix ?? false),
    ),
    defineTool("run_gate", z.object({}), async () => {
      if (!gate.exists) return prompt("material/no-gate");
      const patch = await Patch.between(repository, start, draft.tree, undefined, bugFile);
      const failures = await checkDraft(gate, patch);
      return failures.length > 0 ? shown(failuresDetail(failures)) : prompt("material/checks-pass");
    }),
  ];
}

/** The related tests and the checks that run no tests. A repair is for what the whole checks showed, so it gets those. */
async function checkDraft(gate: Gate, patch: Patch): Promise<Failure[]> {
  const tree = patch.after.id;
  if (gate.brokenProjects.length > 0) {
    const projects = unique([...gate.brokenProjects, ...(await gate.affectedBy(tree, patch.paths))]);
    return (await wholeTrial({ gate, patch }, projects)).run.failures;
  }
  const { run, isWhole, projects } = await runTrial({ gate, patch });
  if (isWhole) return run.failures;
  const others = gate.baselineOf(projects).filter((earlier) => !isTestRun(earlier) && !earlier.step.role);
  const runs = await gate.runSteps(
    tree,
    others.map(({ step }) => step),
  );
  return [...run.failures, ...gate.unexpected(runs)];
}

function resultsText({ gate }: FixContext, runs: StepRun[]): string {
  const tests = [...byTestId(testsOf(runs))];
  const failures = gate.unexpected(runs);
  if (tests.length === 0 && failuresOf(runs).length === 0) {
    const said = runs.some(({ suites }) => suites.length > 0) ? "No test ran." : "It passed.";
    return `${said}\n${tail(runs.map(({ output }) => output).join("\n"), 2000)}`;
  }
  const known = byTestId(testsOf(gate.seen));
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
