import { unique } from "../util/collections.ts";
import type { Failure } from "./failures.ts";
import { type KnownRuns, MAX_FILES, runnableAlone, stepsFor } from "./selection.ts";
import type { GateStep, StepRun } from "./step-run.ts";
import type { TestRunner } from "./test-runner.ts";
import type { Reruns, Version } from "./triage.ts";

/** The tree that a run's failures are compared with. */
export interface Reference {
  tree: string;
  /** The base has not been run, and runs without the siblings: what a sibling breaks is this change's to mend. */
  isBase?: boolean;
}

interface StepRunner {
  readonly runner: TestRunner;
  runSteps(tree: string, steps: readonly GateStep[]): Promise<StepRun[]>;
}

/** Runs failures again in the worktree, on `tree` or on the reference. */
export function rerunsFor(gate: StepRunner, known: KnownRuns, tree: string, reference: Reference): Reruns {
  const { runner } = gate;
  const run = (version: Version, steps: readonly GateStep[]): Promise<StepRun[]> => {
    if (version === "after") return gate.runSteps(tree, steps);
    const work = (): Promise<StepRun[]> => gate.runSteps(reference.tree, steps);
    return reference.isBase ? runner.withoutSiblings(work) : work();
  };
  const filesOf = (failures: readonly Failure[]): string[] => unique(failures.flatMap(({ test }) => test?.file ?? []));

  return {
    async alone(version, failures) {
      const files = await runner.repository.tree(version === "after" ? tree : reference.tree);
      const present = filesOf(failures).filter((path) => files.entry(path));
      if (present.length > MAX_FILES) return undefined;
      const steps = await stepsFor(known, files, await runnableAlone(known, files, present));
      return steps && run(version, steps);
    },
    async inStep(version, failures) {
      const before = await runner.repository.tree(reference.tree);
      // A test cannot have failed before in a file that is new.
      const isPossible = (failure: Failure): boolean =>
        version === "after" || filesOf([failure]).every((path) => before.entry(path));
      return run(version, unique(failures.filter(isPossible).map((failure) => failure.run.step)));
    },
  };
}
