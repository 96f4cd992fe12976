import type { GateReport, ProofReport } from "../../core/report/schema.ts";
import type { Change } from "../../platform/git/change.ts";
import { BugteamError } from "../../util/errors.ts";
import { assess, hasRunTests, withLaterResults } from "../assessment.ts";
import type { GateContext } from "../commands.ts";
import { failuresBrief, someOf } from "../describe.ts";
import { type Failure, failuresOf, uniqueIds } from "../failures.ts";
import { Gate } from "../gate.ts";
import { couldNotStart } from "../same-output.ts";
import { type GateStep, isLintStep } from "../step-run.ts";
import { type Checkout, TestRunner } from "../test-runner.ts";
import { type Compared, withoutKind } from "./comparison.ts";
import { NO_TEST } from "./notes.ts";
import { Patch } from "./patch.ts";
import { type Proof, prove } from "./prove.ts";
import { findVanished } from "./vanished.ts";

type Findings = Pick<ProofReport, "proven" | "reason" | "tests" | "notes">;

const WITHOUT_TEST: Findings = {
  proven: false,
  reason: `${NO_TEST}: no changed file is named like a test or lies in a test folder.`,
  tests: [],
  notes: [],
};

/** Whether a test fails without a change's source changes and passes with them, while no other test breaks or vanishes. */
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
  const findings = await TestRunner.use(
    checkout,
    context,
    (runner) => runProof(new Gate(runner), patch),
    change.tree.id,
  );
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
  const hasNothingToProve = !gate.exists || (await patch.changedCode()).length === 0;
  if (patch.testPaths.length === 0 && hasNothingToProve) return WITHOUT_TEST;
  if (!gate.canRunTests)
    throw new BugteamError("No way to run this project's tests was found.", "Name the command under gate.commands.");
  const { run: gateRun, broken, problem, report } = await assess(gate, patch.after.id, patch.before.id);
  if (problem && patch.testPaths.length === 0) return { ...WITHOUT_TEST, notes: [problem] };
  if (problem) throw new BugteamError(`The tests cannot be run. ${problem}`, "");
  const unstarted = broken.filter(({ run }) => couldNotStart(run));
  if (unstarted.length > 0 && !hasRunTests(gateRun.steps))
    throw new BugteamError(
      `The tests cannot be run: ${failuresBrief(unstarted)}.`,
      "Correct that, or set gate.commands.",
    );

  gate.runner.context.log("Running the change's tests without its source changes");
  const failingBefore = async (steps: readonly GateStep[]): Promise<Failure[]> =>
    failuresOf(await gate.runSteps(patch.before.id, steps));
  const proof = await prove({ gate, patch, gateRun, failingBefore, acceptsOldTests: true });
  const { services = [] } = report;
  if (proof.witnesses.length === 0 && services.length > 0)
    throw new BugteamError(`The tests cannot be run. ${services.join(" ")}`, "");

  const ofLinters = broken.filter(({ run }) => isLintStep(run.step));
  const failures = [...broken.filter((failure) => !ofLinters.includes(failure)), ...proof.ownFailures];
  const proving = new Set(proof.witnesses.map(({ test }) => test));
  const isOfChange = ({ file, before, after }: Compared): boolean =>
    !file || patch.testPaths.includes(file) || before !== after;
  const isShown = proving.size > 0 && failures.length === 0;
  const { removed, replaced } = isShown ? await findVanished(gate, patch) : { removed: [], replaced: [] };
  const ofReplaced = replaced.length > 0 ? [`Renamed, or replaced by other tests: ${someOf(replaced)}`] : [];
  return {
    proven: isShown && removed.length === 0,
    reason: reasonFor(proof, failures, removed),
    tests: proof.tests.filter(isOfChange).map((row) => ({ ...withoutKind(row), proves: proving.has(row.test) })),
    notes: [...notesFor(gate, withLaterResults(report, gate), ofLinters), ...ofReplaced],
  };
}

function reasonFor({ witnesses, note }: Proof, failures: readonly Failure[], removed: string[]): string {
  if (removed.length > 0)
    return `${someOf(removed)} passed before the change and no longer runs. Keep it, or remove it in a change of its own.`;
  if (failures.length > 0) return `With the change, ${failuresBrief(failures)}.`;
  return witnesses.length > 0 ? `${note}.` : note;
}

function notesFor(gate: Gate, { services = [], hints, log }: GateReport, ofLinters: readonly Failure[]): string[] {
  const setAside = uniqueIds([...ofLinters, ...gate.setAside]);
  const flaky = [...gate.flaky.keys()];
  const notes = [...services];
  if (setAside.length > 0) notes.push(`Set aside, as a linter or as failing on the base too: ${someOf(setAside)}`);
  if (flaky.length > 0) notes.push(`Flaky: ${someOf(flaky)}`);
  notes.push(...hints.filter((hint) => !services.includes(hint)));
  if (log) notes.push(`The full log is in ${log}.`);
  return notes;
}
