import { mkdtemp, rm } from "node:fs/promises";
import { join } from "node:path";
import type { Repository } from "../platform/git/repository.ts";
import type { GateContext } from "./commands.ts";
import { type GateStep, preparationRun, runReporting, type StepRun } from "./step-run.ts";
import type { Workbench } from "./worktree/workbench.ts";

/** Runs checks and reads their results. The caller holds the worktree and has laid out the tree in it. */
export class CheckRunner {
  constructor(
    private readonly repository: Repository,
    private readonly workbench: Workbench,
    private readonly context: GateContext,
  ) {}

  async run(tree: string, checks: readonly GateStep[], limit?: number): Promise<StepRun[]> {
    const runs: StepRun[] = [];
    const commands = new Set(checks.map(({ command }) => command));
    for (const step of checks) {
      for (const earlier of (step.preamble ?? []).filter(({ command }) => !commands.has(command))) {
        commands.add(earlier.command);
        const result = await this.runStep(tree, earlier);
        if (!result.ok) runs.push({ ...result, step: { ...earlier, role: "build" } });
      }
      runs.push(await this.runStep(tree, step, limit));
    }
    return runs;
  }

  /** Runs `gate.reset` with the variables that the tests get. Gives its failure. */
  async resetOutsideState(checks: readonly GateStep[]): Promise<StepRun | undefined> {
    const command = this.context.config.gate.reset;
    const last = checks.at(-1);
    if (!command || !last) return undefined;
    const result = await this.workbench.executor.runLine({ command, env: last.env });
    return result.ok ? undefined : preparationRun(result, last.project, "setup");
  }

  private async runStep(tree: string, step: GateStep, timeoutSeconds?: number): Promise<StepRun> {
    const { executor, shell, worktree } = this.workbench;
    const { config, masker } = this.context;
    const results = await mkdtemp(join(shell.scratch, "results-"));
    const limit = Math.min(timeoutSeconds ?? Number.POSITIVE_INFINITY, config.gate.timeoutMinutes * 60);
    try {
      const run = await runReporting(step, {
        paths: { root: worktree.path, results, reporters: executor.reporters },
        env: executor.environment(step.env),
        files: await this.repository.tree(tree),
        junit: config.gate.junit,
        execute: (command, env) =>
          executor.run(command, { env, label: step.label, writable: [results], timeoutSeconds: limit }),
      });
      // Masked first, so that clipping cannot split a secret.
      for (const test of run.tests) test.error &&= masker.mask(test.error);
      const stdout = step.keepsStdout ? masker.mask(run.stdout) : "";
      return { ...run, stdout, output: masker.mask(run.output) };
    } finally {
      await rm(results, { recursive: true, force: true });
    }
  }
}
