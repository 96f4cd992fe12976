import { isRequirement } from "../../core/findings/origins.ts";
import { failuresBrief, someOf } from "../../gate/describe.ts";
import { type Failure, failuresOf, testsOf } from "../../gate/failures.ts";
import { byTestId } from "../../gate/results/test-result.ts";
import { testLike } from "../../gate/test-files.ts";
import { editTree } from "../../platform/git/edit-tree.ts";
import { failed, type Rejection, refused, rejected } from "./attempt.ts";
import type { Evidence } from "./evidence.ts";
import { forbiddenEdits, lacksCodeChange, newSyntaxError } from "./guards/edits.ts";
import { testsOfNewCode } from "./implement.ts";

/** Gives a rejection, or nothing if the attempt passes. */
export type Check = (evidence: Evidence) => Promise<Rejection | undefined>;

const keepsToRules: Check = async ({ context, patch }) => {
  const refusals = await forbiddenEdits(context.guard, patch);
  return refusals.length > 0 ? refused(refusals) : undefined;
};

const changesCode: Check = async ({ patch, attempt }) => {
  const refusal = await lacksCodeChange(patch, attempt.finding);
  return refusal && refused([refusal]);
};

const leavesPlanAlone: Check = async ({ context: { plan }, patch }) => {
  const editsPlan = plan && patch.paths.includes(plan.path);
  return editsPlan ? rejected("It edits the plan, which only a person may.") : undefined;
};

const parses: Check = async ({ patch }) => {
  const refusal = await newSyntaxError(patch);
  return refusal && refused([refusal]);
};

/** Tells the failures of tests that the attempt brings. */
async function ownFailure(evidence: Evidence): Promise<(failure: Failure) => boolean> {
  const isOld = await evidence.oldTest();
  const { testPaths } = evidence.patch;
  return ({ id, test, run }) => (test ? !isOld(id) && testPaths.length > 0 : testPaths.includes(run.command));
}

const passesTests: Check = async (evidence) => {
  const { failures } = (await evidence.trial()).run;
  if (failures.length === 0) return undefined;
  return failed(failures.every(await ownFailure(evidence)) ? "Its own test fails" : "It broke the gate", failures);
};

const ownTestIsSteady: Check = async (evidence) => {
  const flaky = (await evidence.trial()).run.flaky.filter(await ownFailure(evidence));
  return flaky.length > 0 ? failed("Its own test is flaky", flaky) : undefined;
};

/** Runs each earlier proof again, with its tests as that attempt wrote them. */
const keepsEarlierProofs: Check = async (evidence) => {
  const { gate, repository } = evidence.context;
  const { patch } = evidence;
  const inTrial = byTestId(testsOf((await evidence.trial()).run.steps));
  for (const { attempt, proof, testFiles } of evidence.earlier) {
    const witnesses = proof?.witnesses.map(({ test }) => test) ?? [];
    const isUntouched = !patch.testPaths.some((path) => testFiles.has(path));
    if (!proof || witnesses.length === 0) continue;
    if (isUntouched && witnesses.every((test) => inTrial.get(test)?.status === "passed")) continue;
    const tree = await editTree(repository, patch.after.id, testFiles);
    const failures = gate.unexpected(await gate.runSteps(tree, proof.steps));
    if (!failures.some(({ id, test }) => !test || test.isLoadFailure || witnesses.includes(id))) continue;
    const reason = `It would undo the proven fix of ${attempt.finding.id}: ${failuresBrief(failures)}.`;
    return refused([{ rule: "earlier_proof", reason }]);
  }
  return undefined;
};

const keepsOldTests: Check = async (evidence) => {
  const verdict = await evidence.oldTests();
  return "refusal" in verdict ? refused([verdict.refusal], verdict.detail) : undefined;
};

/** A test that the gate does not run must pass too, unless the command for one file fails for every file. */
const ownTestOutsideGatePasses: Check = async (evidence) => {
  const proof = await evidence.proof();
  if (proof.ownFailures.length === 0) return undefined;
  if (!(await failsForOldTestToo(evidence))) return failed("Its own test fails", proof.ownFailures);
  if (proof.witnesses.length === 0)
    proof.note = "The command for one test file fails for an existing test too; set gate.testFile.";
  return undefined;
};

async function failsForOldTestToo({ context: { gate }, patch }: Evidence): Promise<boolean> {
  const untouched = patch.before.paths.filter((path) => !patch.paths.includes(path));
  const examples = patch.testPaths.map((path) => testLike(path, untouched) ?? path);
  const old = examples.find((path) => patch.before.entry(path));
  const steps = old && (await gate.stepsAlone(patch.before.id, [old]));
  if (!steps) return false;
  // Without the fix, so that a test which the fix broke is no excuse.
  return gate.unexpected(await gate.runSteps(patch.before.id, steps)).length > 0;
}

/** A named test that fails speaks against the fix, even one that is set aside. */
const namedTestPasses: Check = async (evidence) => {
  const { testFile } = evidence.attempt;
  const { run, before } = await evidence.trial();
  const inGate = byTestId(testsOf(evidence.context.gate.seen));
  const failingAlone = new Set(failuresOf(before).map(({ id }) => id));
  const failsOnlyAlone = ({ id }: Failure): boolean => failingAlone.has(id) && inGate.get(id)?.status === "passed";
  const named = failuresOf(run.steps).filter(({ test }) => testFile && test?.file === testFile);
  const failing = named.filter((failure) => !failsOnlyAlone(failure) && !run.flaky.some(({ id }) => id === failure.id));
  return failing.length > 0 ? failed("Its own test fails", failing) : undefined;
};

const newTestRuns: Check = async (evidence) => {
  const isOld = await evidence.oldTest();
  const tests = [...byTestId(testsOf((await evidence.trial()).run.steps))];
  const added = tests.filter(([id]) => !isOld(id));
  if (added.length === 0 || added.some(([, { status }]) => status !== "skipped")) return undefined;
  return rejected(`Its own test is skipped, or marked as expected to fail: ${someOf(added.map(([id]) => id))}.`);
};

const requirementHasTest: Check = async (evidence) => {
  const proof = await evidence.proof();
  if (!isRequirement(evidence.attempt.finding) || testsOfNewCode(proof, await evidence.oldTest())) return undefined;
  return rejected(`A requirement needs a new test that passes only with its code. ${proof.note}`);
};

/** Each list is gone through in order, and the first rejection ends the attempt. */
export const CHECKS = {
  ofEdits: [keepsToRules, changesCode, leavesPlanAlone],
  withoutGate: [parses],
  ofTests: [passesTests, ownTestIsSteady, keepsEarlierProofs, keepsOldTests],
  ofProof: [ownTestOutsideGatePasses],
  withoutProof: [namedTestPasses, newTestRuns, parses, requirementHasTest],
};
