import { combineLayers } from "../../../core/config/load.ts";
import { failuresDetail } from "../../../gate/describe.ts";
import { serviceProblems } from "../../../gate/diagnosis.ts";
import { Gate } from "../../../gate/gate.ts";
import { isTestRun } from "../../../gate/step-run.ts";
import { TestRunner } from "../../../gate/test-runner.ts";
import type { Repository } from "../../../platform/git/repository.ts";
import type { Runtime } from "../../../review/job-context.ts";
import type { ProposedGate } from "./proposal.ts";

/** What one run of a gate showed. */
export interface Trial {
  /** How many of the repository's own tests passed. */
  passed: number;
  /** How many single tests failed. */
  failed: number;
  /** Whether every command ended, and every test file could be loaded. */
  isComplete: boolean;
  /** Whether a command that may have run tests ended well. */
  hasPassingCommand: boolean;
  /** The services that the tests could not reach, a sentence each. */
  missingServices: string[];
  /** What went wrong, without secrets. */
  output: string;
}

/** Runs a gate once on `head`, always in a sandbox. With no settings, the gate is the detected one. */
export async function tryGate(
  runtime: Runtime,
  repository: Repository,
  head: string,
  settings?: ProposedGate,
): Promise<Trial> {
  const config = combineLayers({ gate: { ...settings, sandbox: "required" } });
  const files = await repository.tree(head);
  return TestRunner.use({ repository, head }, { ...runtime, config }, async (runner) => {
    const gate = new Gate(runner);
    await gate.ensureBaseline(await repository.treeIdOf(head), gate.exists ? gate.projects : []);
    const { seen, setAside: failures } = gate;
    const tests = seen.flatMap((step) => step.tests);
    // A test file that a command has just written is not the repository's.
    const own = tests.filter(
      ({ file }) => !file || files.entry(file) || gate.projects.some(({ build }) => build.length > 0),
    );
    const unfinished = [...gate.wholeChecks.unfinished.values()];
    const output = [failuresDetail(failures), ...unfinished].join("\n").trim();
    return {
      passed: own.filter(({ status }) => status === "passed").length,
      failed: tests.filter(({ status }) => status === "failed").length,
      isComplete: unfinished.length === 0 && failures.every(({ test }) => test && !test.isLoadFailure),
      hasPassingCommand: seen.some((step) => step.ok && isTestRun(step)),
      missingServices: [...serviceProblems(runner, failures), ...gate.wholeChecks.closedServices],
      output: await runtime.masker.maskAll(output || "No test was seen to run."),
    };
  });
}
