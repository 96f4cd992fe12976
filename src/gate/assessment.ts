import type { GateReport } from "../core/report/schema.ts";
import { errorOf, failureBrief, failuresBrief } from "./describe.ts";
import { diagnose, saveLog } from "./diagnosis.ts";
import { type Failure, failuresOf, newFailures, testsOf, uniqueIds } from "./failures.ts";
import type { Gate, GateRun } from "./gate.ts";
import { couldNotStart } from "./same-output.ts";
import { isLintStep, mayRunTests, type StepRun } from "./step-run.ts";

/** What the gate says of a change before anything is fixed. */
export interface Assessment {
  /** What fails on the head and not on the base. */
  broken: Failure[];
  /** Why the gate cannot judge any fix, with the remedy. */
  problem?: string;
  report: GateReport;
}

const LISTED = 50;

/** Whether some test of the project gave a result, or a command that may hold tests passed. */
export function hasRunTests(steps: readonly StepRun[]): boolean {
  if (testsOf(steps).some(({ status, isLoadFailure }) => status !== "skipped" && !isLoadFailure)) return true;
  const others = steps.filter(({ step }) => mayRunTests(step));
  return others.length > 0 ? others.every(({ ok }) => ok) : steps.some(({ ok }) => ok);
}

/** Runs the gate on the head, sets aside what fails on the base too, and makes that run the baseline. */
export async function assess(gate: Gate, head: string, base: () => Promise<string>): Promise<Assessment> {
  gate.forget();
  let run = await gate.run(head);
  const setup = run.steps.find(({ isSetup }) => isSetup);
  if (run.failures.length > 0 && !setup) {
    gate.runner.context.log("The gate fails; comparing with the base");
    // What a sibling breaks is this change's to mend, so the base runs without the siblings.
    const onBase = await gate.runner.withoutSiblings(async () =>
      gate.runOnce(await base(), { skips: skipsAfter(run) }),
    );
    const broken = newFailures(run.failures, onBase.some(({ isSetup }) => isSetup) ? [] : failuresOf(onBase));
    run = { ...run, failures: broken };
  }
  gate.accept(run);

  const broken = setup ? [] : run.failures;
  const failing = failuresOf(run.steps);
  const isUnusable = setup || (broken.length === 0 && failing.length > 0 && !hasRunTests(run.steps));
  const report = await gateReport(gate, isUnusable ? [] : gate.tolerated, failing);
  if (!isUnusable) return { broken, report };

  const ofTests = failing.filter(({ run }) => mayRunTests(run.step));
  const cause = setup
    ? `The gate's set-up failed: ${failureBrief(setup)}.`
    : `The gate runs no test, and fails in the same way on the base: ${failuresBrief(ofTests.length > 0 ? ofTests : failing)}.`;
  const usual = setup ? "Correct it, or set gate.setup." : "Mend the base first, or set gate.commands.";
  const remedy = failing.some(({ run }) => couldNotStart(run))
    ? `Install the program that is missing. ${usual}`
    : usual;
  const log = report.log && `The full log is in ${report.log}.`;
  return { broken, report, problem: [cause, ...report.hints, remedy, log].filter(Boolean).join(" ") };
}

/** On the base, only the failing steps matter, and whatever may build something for them. */
function skipsAfter({ steps, failures }: GateRun): (step: StepRun["step"]) => boolean {
  const failing = new Set(failures.map(({ run }) => run.command));
  const last = steps.findLastIndex(({ command }) => failing.has(command));
  const idle = steps.filter(({ step, tests }, index) => index > last || tests.length > 0 || isLintStep(step));
  return ({ label }) => !failing.has(label) && idle.some(({ command }) => command === label);
}

function listed(failures: readonly Failure[]): GateReport["setAside"] {
  const firsts = failures.filter(({ id }, index) => failures.findIndex((other) => other.id === id) === index);
  return firsts.slice(0, LISTED).map((failure) => ({ test: failure.id, error: errorOf(failure) }));
}

/** Tests can turn out to vary at any time in a run. */
export function withFlakyTests(report: GateReport, { flaky, runner }: Gate): GateReport {
  const { masker } = runner.context;
  const entries = listed([...flaky.values()]);
  return {
    ...report,
    flaky: entries.map(({ test, error }) => ({ test: masker.mask(test), error: masker.mask(error) })),
  };
}

async function gateReport(gate: Gate, setAside: readonly Failure[], failing: readonly Failure[]): Promise<GateReport> {
  const { runner } = gate;
  const logged = [...failing, ...gate.flaky.values()];
  return runner.context.masker.maskAll({
    commands: runner.plan.commands,
    setAside: listed(setAside),
    setAsideCount: uniqueIds(setAside).length,
    flaky: listed([...gate.flaky.values()]),
    hints: [...runner.notes, ...(await diagnose(runner, failing))],
    log: logged.length > 0 ? await saveLog(runner, logged) : undefined,
  });
}
