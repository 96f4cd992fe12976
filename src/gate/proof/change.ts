import type { ProofReport } from "../../core/report/schema.ts";
import type { Change } from "../../platform/git/change.ts";
import { BugteamError } from "../../util/errors.ts";
import { hasRunTests } from "../assessment.ts";
import type { GateContext } from "../commands.ts";
import { failuresBrief, someOf } from "../describe.ts";
import { diagnose, saveLog } from "../diagnosis.ts";
import { type Failure, failuresOf, newFailures, uniqueIds } from "../failures.ts";
import { Gate } from "../gate.ts";
import { couldNotStart } from "../same-output.ts";
import { isLintStep } from "../step-run.ts";
import { type Checkout, TestRunner } from "../test-runner.ts";
import { Patch } from "./patch.ts";
import { prove } from "./prove.ts";

type Findings = Pick<ProofReport, "proven" | "reason" | "tests" | "notes">;

/** Whether a change's own tests fail without its source changes and pass with them. */
export async function proveChange(
  context: GateContext,
  checkout: Checkout & { base: string },
  change: Change,
): Promise<ProofReport> {
  if (change.files.length === 0) {
    throw new BugteamError(
      `Nothing to prove: there is no change against ${checkout.base}.`,
      "Check out the branch with the fix, or name another base with --base REF.",
    );
  }
  const patch = await Patch.between(change.repository, change.mergeBase, change.tree.id);
  const findings: Findings =
    patch.testPaths.length === 0
      ? {
          proven: false,
          reason: "No test came with the change: no changed file is named like a test or lies in a test folder.",
          tests: [],
          notes: [],
        }
      : await TestRunner.use(checkout, context, (runner) => runProof(new Gate(runner), patch), change.tree.id);
  return context.masker.maskAll({
    schemaVersion: 1,
    ...findings,
    base: checkout.base,
    head: checkout.head,
    sourceFiles: patch.sources.map(({ path }) => path),
    testFiles: patch.testPaths,
  });
}

async function runProof(gate: Gate, patch: Patch): Promise<Findings> {
  const { runner } = gate;
  if (!gate.exists && !runner.plan.testFile)
    throw new BugteamError("No way to run this project's tests was found.", "Name the command under gate.commands.");
  runner.context.log(`With the change: ${runner.plan.commands.join(" && ")}`);
  const gateRun = await gate.run(patch.after.id);
  const { failures, steps, varied } = gateRun;
  const log = failures.length > 0 ? await saveLog(runner, failures) : undefined;
  const hints = [
    ...runner.notes,
    ...(await diagnose(runner, failures)),
    ...(log ? [`The full log is in ${log}.`] : []),
  ];
  let onBase: Promise<Failure[]> | undefined;
  const failingBefore = (): Promise<Failure[]> => {
    onBase ??= gate.runOnce(patch.before.id).then(failuresOf);
    return onBase;
  };
  const cannotRun = failures.length > 0 && !hasRunTests(steps);
  const isOwnFault = async (): Promise<boolean> => newFailures(failures, await failingBefore()).length > 0;
  if (cannotRun && (failures.some(({ run }) => run.isSetup || couldNotStart(run)) || !(await isOwnFault()))) {
    const remedy = [...hints, "Correct that, or set gate.setup and gate.commands."].join(" ");
    throw new BugteamError(`The tests cannot be run: ${failuresBrief(failures)}.`, remedy);
  }

  runner.context.log("Running the change's tests without its source changes");
  const proof = await prove({ gate, patch, gateRun, failingBefore });
  const ofTests = failures.filter(({ run }) => !isLintStep(run.step));
  const broken = [...(ofTests.length > 0 ? newFailures(ofTests, await failingBefore()) : []), ...proof.ownFailures];
  const others = failures.filter(({ id }) => !broken.some((failure) => failure.id === id));
  const proving = new Set(proof.witnesses.map(({ test }) => test));
  const isOfChange = ({ file, before, after }: (typeof proof.tests)[number]): boolean =>
    !file || patch.testPaths.includes(file) || before !== after;
  let reason = proving.size > 0 ? `${proof.note}.` : proof.note;
  if (broken.length > 0) reason = `With the change, ${failuresBrief(broken)}.`;
  return {
    proven: proving.size > 0 && broken.length === 0,
    reason,
    tests: proof.tests.filter(isOfChange).map((test) => ({ ...test, proves: proving.has(test.test) })),
    notes: [
      ...(others.length > 0
        ? [`Set aside, as a linter or as failing on the base too: ${someOf(uniqueIds(others))}`]
        : []),
      ...(varied.length > 0 ? [`Flaky: ${someOf(uniqueIds(varied))}`] : []),
      ...hints,
    ],
  };
}
