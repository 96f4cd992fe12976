import { someOf } from "../describe.ts";
import type { Compared } from "./comparison.ts";

export const NO_TEST = "No test came with the change";

const VERBS = {
  hung: { one: "hangs", many: "hang" },
  crashed: { one: "crashes", many: "crash" },
  failed: { one: "fails", many: "fail" },
};

function verbFor(witnesses: readonly Compared[]): { one: string; many: string } {
  if (witnesses.every(({ before }) => before === "hung")) return VERBS.hung;
  if (witnesses.every(({ before }) => before === "crashed")) return VERBS.crashed;
  return VERBS.failed;
}

/** What the witnesses show, without a full stop. `isOld` tells the tests that were there before the patch. */
export function proofNote(
  witnesses: readonly Compared[],
  testPaths: readonly string[],
  isOld: (test: string) => boolean,
): string {
  // A crash takes every later test with it. The new ones are what it is about.
  const added = witnesses.filter(({ test }) => !isOld(test));
  const shown = added.length > 0 ? added : witnesses;
  const names = someOf(shown.map(({ test }) => test));
  const isWholeCommand = shown.every(({ isCommand, test }) => isCommand && !testPaths.includes(test));
  const subject = isWholeCommand && testPaths.length > 0 ? `With ${someOf(testPaths)}, ${names}` : names;
  const verb = verbFor(shown);
  if (shown.length === 1) return `${subject} ${verb.one} without the fix and passes with it`;
  return `${subject} ${verb.many} without the fix and pass with it`;
}

/** Why no test shows the bug. */
export function noWitnessNote(tests: readonly Compared[], testPaths: readonly string[]): string {
  if (testPaths.length === 0) return `${NO_TEST}, and no existing test fails without the change and passes with it.`;
  const subject = someOf(testPaths);
  if (tests.some(({ before }) => before === "could_not_run"))
    return `${subject} cannot run without what the fix adds, so its failure proves nothing.`;
  const failing = tests.filter(({ after, file }) => after === "failed" && testPaths.includes(file ?? ""));
  if (failing.length > 0)
    return `${someOf(failing.map(({ test }) => test))} fails with the fix too, and no other test shows the bug.`;
  return `${subject} passes without the fix too, or the gate does not run it, so it proves nothing.`;
}

export function notLoadedNote(paths: readonly string[]): string {
  return `The tests give the same results when ${someOf(paths)} is made unusable, so they never load this copy of the code.`;
}
