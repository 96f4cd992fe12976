import type { Finding } from "../../core/findings/finding.ts";
import type { Fix, Refusal } from "../../core/report/schema.ts";
import { hasRunTests } from "../../gate/assessment.ts";
import { failuresBrief, failuresDetail, someOf } from "../../gate/describe.ts";
import { type Failure, failuresOf, testsOf } from "../../gate/failures.ts";
import type { GateRun } from "../../gate/gate.ts";
import type { Step } from "../../gate/languages/language.ts";
import { Patch } from "../../gate/proof/patch.ts";
import { type Proof, prove } from "../../gate/proof/prove.ts";
import { runSteps, stepsFor } from "../../gate/proof/selection.ts";
import { byTestId } from "../../gate/results/test-result.ts";
import { testLike } from "../../gate/test-files.ts";
import { editTree } from "../../platform/git/edit-tree.ts";
import type { Side } from "../../platform/git/tree-diff.ts";
import type { FixContext } from "./fixer.ts";
import { forbiddenEdits, lacksCodeChange, newSyntaxError } from "./guards/edits.ts";
import { checkOldTests, type OldTestsVerdict } from "./guards/old-tests.ts";
import { isRequirement, testsOfNewCode } from "./implement.ts";

/** A fixer's edits for one finding. */
export interface Attempt {
  finding: Finding;
  start: string;
  tree: string;
  testFile?: string;
}

/** The proof of an attempt that is already kept, which no later attempt may undo. */
export interface KeptProof {
  id: string;
  tests: string[];
  files: Map<string, Side | undefined>;
  steps: Step[] | undefined;
}

export interface RejectedAttempt {
  note: string;
  /** What the fixer is shown before its second try. */
  detail: string;
  refusals: Refusal[];
  /** Set if the gate is what turned it down. */
  failures?: Failure[];
}

export interface Acceptance {
  fix: Omit<Fix, "id" | "commit">;
  /** What is kept, if that is not all of the attempt. */
  tree?: string;
  gateRun?: GateRun;
  proof?: KeptProof;
}

const LISTED = 20;

export function refuse(refusals: Refusal[], detail = ""): RejectedAttempt {
  const note = `It broke a rule: ${refusals.map(({ reason }) => reason).join(" ")}`;
  return { note, detail: `${note}\n${detail}`.trim(), refusals };
}

function rejected(note: string): RejectedAttempt {
  return { note, detail: note, refusals: [] };
}

function failed(lead: string, failures: Failure[]): RejectedAttempt {
  const note = `${lead}: ${failuresBrief(failures)}.`;
  return { note, detail: `${lead}:\n${failuresDetail(failures)}`, refusals: [], failures };
}

/** Decides, by rules and by runs, whether an attempt is kept and what it may be called. It is all or nothing. */
export async function judge(
  context: FixContext,
  attempt: Attempt,
  kept: readonly KeptProof[] = [],
): Promise<Acceptance | RejectedAttempt> {
  const { gate, guard, repository, change } = context;
  const { finding, testFile } = attempt;
  const patch = await Patch.between(repository, attempt.start, attempt.tree, testFile, finding.file);
  const forbidden = await forbiddenEdits(guard, patch);
  const refusals =
    forbidden.length > 0 ? forbidden : [await lacksCodeChange(patch, finding)].flatMap((one) => one ?? []);
  if (refusals.length > 0) return refuse(refusals);
  if (context.plan && patch.paths.includes(context.plan.path))
    return rejected("It edits the plan, which only a person may.");
  const files = patch.paths;
  if (!gate.exists) {
    const error = await newSyntaxError(patch);
    const note = "This repository has no gate to run. To have fixes tested, set gate.commands.";
    return error ? refuse([error]) : { fix: { status: "unverified", note, files } };
  }

  const gateRun = await gate.run(attempt.tree);
  const known = byTestId(testsOf(gate.baseline?.steps ?? []));
  const isOwn = ({ id, test }: Failure): boolean => test !== undefined && !known.has(id) && patch.testPaths.length > 0;
  if (gateRun.failures.length > 0)
    return failed(gateRun.failures.every(isOwn) ? "Its own test fails" : "It broke the gate", gateRun.failures);
  if (gateRun.varied.some(isOwn)) return failed("Its own test is flaky", gateRun.varied.filter(isOwn));

  const undone = await undoneProof(context, patch, gateRun, kept);
  if (undone) return refuse([undone]);
  const oldTests = await checkOldTests({ gate, patch, gateRun, change, isApproved: context.isApproved(finding) });
  if ("refusal" in oldTests) return refuse([oldTests.refusal], oldTests.detail);
  // The tests that a repair makes pass are its evidence already.
  if (finding.origin === "gate")
    return { fix: { status: "verified", note: changedTestsNote(oldTests) ?? "" }, gateRun };

  const failingBefore = async (): Promise<Failure[]> => gate.tolerated;
  const proof = await prove({ gate, patch, gateRun, testFile, baseline: gate.baseline, failingBefore });
  if (proof.ownFailures.length > 0) {
    if (!(await failsForOldTestsToo(context, patch))) return failed("Its own test fails", proof.ownFailures);
    if (proof.witnesses.length === 0)
      proof.note = "The command for one test file fails for an existing test too; set gate.testFile.";
  }
  const idle = proof.witnesses.length === 0 && testThatShowsNothing(gateRun, known, testFile);
  if (idle) return idle;
  const error = proof.witnesses.length === 0 && (await newSyntaxError(patch));
  if (error) return refuse([error]);

  const label = labelFor(proof, gateRun, testFile ?? patch.testPaths[0]);
  if (isRequirement(finding) && proof.witnesses.length === 0) {
    const own = testsOfNewCode(proof, (test) => known.has(test));
    if (!own) return rejected(`A requirement needs a new test that passes only with its code. ${proof.note}`);
    Object.assign(label, {
      testFile: testFile ?? patch.testPaths[0],
      note: `The gate passes. So does ${own}, which cannot run without the new code.`,
    });
  }
  const note = [label.note, changedTestsNote(oldTests)].filter(Boolean).join(" ");
  const changedTests = oldTests.changed.length > 0 ? oldTests.changed.slice(0, LISTED) : undefined;
  const testFiles = new Map(patch.testFiles.map(({ path, after }) => [path, after]));
  const tests = proof.witnesses.map(({ test }) => test);
  return {
    fix: { ...label, note, files, changedTests },
    gateRun,
    proof: tests.length > 0 ? { id: finding.id, tests, files: testFiles, steps: proof.steps } : undefined,
  };
}

/** With no proof, a named test that still fails, even one that is set aside, or that is skipped, speaks against the fix. */
function testThatShowsNothing(
  { steps }: GateRun,
  known: ReadonlyMap<string, unknown>,
  testFile: string | undefined,
): RejectedAttempt | undefined {
  const failing = failuresOf(steps).filter(({ test }) => testFile && test?.file === testFile);
  if (failing.length > 0) return failed("Its own test fails", failing);
  const added = [...byTestId(testsOf(steps))].filter(([id]) => !known.has(id));
  if (added.length === 0 || added.some(([, { status }]) => status !== "skipped")) return undefined;
  return rejected(`Its own test is skipped, or marked as expected to fail: ${someOf(added.map(([id]) => id))}.`);
}

function labelFor({ witnesses, note }: Proof, { steps }: GateRun, testFile: string | undefined): Acceptance["fix"] {
  const passes = failuresOf(steps).length > 0 ? "the gate passes but for what is set aside" : "the gate passes";
  if (witnesses.length > 0)
    return { status: "proven", note: `${note}, and ${passes}.`, testFile, tests: witnesses.slice(0, LISTED) };
  const tests = testsOf(steps);
  if (!hasRunTests(steps) || (tests.length > 0 && !tests.some(({ status }) => status === "passed")))
    return { status: "unverified", note: `No test of the gate passes, before the fix or with it. ${note}` };
  return { status: "verified", note: `${passes.replace("t", "T")}. ${note}` };
}

function changedTestsNote(verdict: OldTestsVerdict): string | undefined {
  if (!("allowedBy" in verdict)) return undefined;
  const why = verdict.allowedBy === "change" ? "this change added that test" : "that was approved";
  return `It changes what ${someOf(verdict.changed)} pins; ${why}.`;
}

async function undoneProof(
  { gate, repository }: FixContext,
  patch: Patch,
  gateRun: GateRun,
  kept: readonly KeptProof[],
): Promise<Refusal | undefined> {
  const inGate = byTestId(testsOf(gateRun.steps));
  for (const { id, tests, files, steps } of kept) {
    const isUntouched = !patch.testPaths.some((path) => files.has(path));
    if (isUntouched && (!steps || tests.every((test) => inGate.get(test)?.status === "passed"))) continue;
    const tree = await editTree(repository, patch.after.id, files);
    const failures = gate.unexpected(await (steps ? runSteps(gate, tree, steps) : gate.runTests(tree)));
    if (failures.some(({ id: test, test: result }) => !result || tests.includes(test)))
      return { rule: "earlier_proof", reason: `It would undo the proven fix of ${id}: ${failuresBrief(failures)}.` };
  }
  return undefined;
}

/** If so, the way of running one file is at fault, and the fix is not. */
async function failsForOldTestsToo({ gate }: FixContext, patch: Patch): Promise<boolean> {
  const untouched = patch.before.paths.filter((path) => !patch.paths.includes(path));
  const old = patch.testPaths
    .map((path) => testLike(path, untouched) ?? (patch.before.entry(path) && path))
    .find(Boolean);
  const steps = old && (await stepsFor(gate, gate.baseline?.steps ?? [], patch.before, [old]));
  // Without the fix, so that a test which the fix broke is no excuse.
  return Boolean(steps && gate.unexpected(await runSteps(gate, patch.before.id, steps)).length > 0);
}
