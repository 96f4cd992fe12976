import { someOf } from "../../gate/describe.ts";
import { type Failure, failuresOf, newFailures, testsOf } from "../../gate/failures.ts";
import type { Gate, GateRun } from "../../gate/gate.ts";
import { rerunsFor } from "../../gate/reruns.ts";
import { lostTests, vanishedTests } from "../../gate/results/lost-tests.ts";
import { byTestId, testId } from "../../gate/results/test-result.ts";
import type { StepRun } from "../../gate/step-run.ts";
import { unique } from "../../util/collections.ts";
import { failed, type Kept, type Rejection, refused } from "./attempt.ts";

/** Whether what went wrong in the whole checks also goes wrong on this tree. */
type Recurs = (tree: string) => Promise<boolean>;

export interface Fault {
  rejection: Rejection;
  recurs: Recurs;
}

/** Runs the whole checks of the projects that the attempts affect. Each attempt builds on the one before it. */
export async function checkAll(gate: Gate, kept: readonly Kept[]): Promise<{ run: GateRun; fault?: Fault }> {
  const start = kept[0]?.attempt.start ?? "";
  const tree = kept.at(-1)?.attempt.tree ?? "";
  const projects = await gate.affectedBy(tree, unique(kept.flatMap(({ files }) => files)));
  const run = await gate.check(tree, projects, { tree: start });
  if (run.failures.length === 0) return { run, fault: vanishedFault(gate, run, kept) };
  return {
    run,
    fault: { rejection: failed("It broke the gate", run.failures), recurs: recurrenceOf(gate, tree, run.failures) },
  };
}

/** The position of the first attempt with which the fault shows. The last one needs no run. */
export async function findCulprit(kept: readonly Kept[], { recurs }: Fault): Promise<number> {
  for (const [index, { attempt }] of kept.slice(0, -1).entries()) {
    if (await recurs(attempt.tree)) return index;
  }
  return kept.length - 1;
}

/** Runs only the failures' files, if those fail alone on `failingTree`, and else their whole steps. */
export function recurrenceOf(gate: Gate, failingTree: string, failures: readonly Failure[]): Recurs {
  const on = (tree: string) => rerunsFor(gate, gate, tree, { tree: failingTree });
  const ids = new Set(failures.map(({ id }) => id));
  const shows = (runs: readonly StepRun[] = []): boolean =>
    newFailures(failuresOf(runs), gate.setAside).some(({ id }) => ids.has(id));
  let failsAlone: boolean | undefined;
  return async (tree) => {
    failsAlone ??= shows(await on(failingTree).alone("after", failures));
    return shows(await (failsAlone ? on(tree).alone("after", failures) : on(tree).inStep("after", failures)));
  };
}

/** A change to source can switch off tests in files that no attempt's own trial ran. */
function vanishedFault(gate: Gate, run: GateRun, kept: readonly Kept[]): Fault | undefined {
  const hasFinished = ({ command }: StepRun): boolean => !gate.wholeChecks.unfinished.has(command);
  const before = gate.baselineOf(run.projects).filter(hasFinished);
  const comparable = before.filter((old) => run.steps.some(({ command }) => command === old.command));
  const judged = kept.flatMap(({ trial }) => (trial ? lostTests(trial.before, trial.run.steps) : [])).map(testId);
  const vanished = vanishedTests(comparable, run.steps).map(testId);
  const ids = vanished.filter((id) => !judged.includes(id));
  if (ids.length === 0) return undefined;

  const reason = `${someOf(ids)} would no longer run, and a fix may not remove or skip a test.`;
  const steps = comparable
    .filter(({ tests }) => tests.some((test) => ids.includes(testId(test))))
    .map(({ step }) => step);
  const recurs: Recurs = async (tree) => {
    const results = byTestId(testsOf(await gate.runSteps(tree, steps)));
    return ids.some((id) => (results.get(id)?.status ?? "skipped") === "skipped");
  };
  return { rejection: refused([{ rule: "tests_must_run", reason }]), recurs };
}
