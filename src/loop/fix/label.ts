import type { Fix } from "../../core/report/schema.ts";
import { hasRunTests } from "../../gate/assessment.ts";
import { someOf } from "../../gate/describe.ts";
import { failuresOf, testsOf } from "../../gate/failures.ts";
import type { GateRun } from "../../gate/gate.ts";
import { withoutKind } from "../../gate/proof/comparison.ts";
import { notLoadedNote } from "../../gate/proof/notes.ts";
import { unfinishedNote } from "../../gate/time-limits.ts";
import type { Kept } from "./attempt.ts";

export type Label = Omit<Fix, "id" | "commit">;
/** The whole checks that let the attempts through. */
export type FinalRun = Pick<GateRun, "steps" | "unfinished">;

const LISTED = 20;
const NO_GATE = "This repository has no gate to run. To have fixes tested, set gate.commands.";

/** What a kept attempt may be called, once the whole checks have run. */
export function labelFor(kept: Kept, finalRun: FinalRun): Label {
  const { files, trial, changedTests } = kept;
  if (!trial) return { status: "unverified", note: NO_GATE, files };
  const label = statusFor(kept, finalRun);
  const unfinished = finalRun.unfinished.length > 0 ? unfinishedNote(someOf(finalRun.unfinished)) : undefined;
  const note = [label.note, unfinished, changedTestsNote(kept)].filter(Boolean).join(" ");
  return { ...label, note, files, changedTests: changedTests?.names.slice(0, LISTED) };
}

/** What passed, without its article. */
function whatPassed({ steps, unfinished }: FinalRun): string {
  if (unfinished.length > 0) return "related tests pass";
  return failuresOf(steps).length > 0 ? "gate passes but for what is set aside" : "gate passes";
}

function statusFor(kept: Kept, finalRun: FinalRun): Label {
  const { attempt, trial, proof, unloaded, testsOfNewCode, uncommittedTest } = kept;
  const { testFile } = attempt;
  const passed = whatPassed(finalRun);
  const whyUnproven = proof?.note ?? "";
  if (proof && proof.witnesses.length > 0) {
    const tests = proof.witnesses.slice(0, LISTED).map(withoutKind);
    return { status: "proven", note: `${proof.note}, and the ${passed}.`, testFile, tests };
  }
  if (uncommittedTest) {
    const shown = `${uncommittedTest.file} fails without the fix and passes with it, and the ${passed}.`;
    return { status: "proven", note: `${shown} That test is not committed, because ${uncommittedTest.reason}.` };
  }
  const steps = [...(trial?.run.steps ?? []), ...finalRun.steps];
  const tests = testsOf(steps);
  const noTestPasses = tests.length > 0 && !tests.some(({ status }) => status === "passed");
  if (!hasRunTests(steps) || noTestPasses)
    return { status: "unverified", note: `No test of the gate passes, before the fix or with it. ${whyUnproven}` };
  if (unloaded) return { status: "unverified", note: `${notLoadedNote(unloaded)} ${whyUnproven}` };
  if (testsOfNewCode) {
    const note = `The ${passed}. So does ${testsOfNewCode}, which cannot run without the new code.`;
    return { status: "verified", note, testFile };
  }
  return { status: "verified", note: `The ${passed}. ${whyUnproven}` };
}

export function changedTestsNote({ changedTests }: Kept): string | undefined {
  if (!changedTests) return undefined;
  const why = changedTests.allowedBy === "change" ? "this change added that test" : "that was approved";
  return `It changes what ${someOf(changedTests.names)} pins; ${why}.`;
}
