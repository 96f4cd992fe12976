import { posix } from "node:path";
import { type Failure, testsOf } from "./failures.ts";
import type { Gate } from "./gate.ts";
import { testLike } from "./test-files.ts";

/** Whether a test got as far as comparing a result. A test that lacks its suite's set-up rarely does. */
export function isAssertionFailure({ test, run }: Failure): boolean {
  if (test?.isLoadFailure || run.timedOut) return false;
  return /AssertionError|AssertionFailed|ExpectationNotMet|\bexpect(?:ed|\()|^\s*assert/im.test(
    test?.error ?? run.output,
  );
}

/** The test files that passed in the gate and that a test at `path` is most like: itself, or one beside it. */
function exampleFor(gate: Gate, path: string): string | undefined {
  const tests = testsOf(gate.seen);
  const failing = new Set(tests.filter(({ status }) => status === "failed").map(({ file }) => file));
  const passing = tests.flatMap(({ file }) => file ?? []).filter((file) => !failing.has(file));
  if (passing.includes(path)) return path;
  return testLike(path, passing) ?? passing.find((file) => posix.dirname(file) === posix.dirname(path));
}

/**
 * Whether tests like the one at `path` need the rest of their suite: an existing one that passes in the gate fails
 * when it runs alone. From then on the gate runs that project's suite whole.
 */
export async function needsWholeSuite(gate: Gate, tree: string, path: string): Promise<boolean> {
  const example = exampleFor(gate, path);
  const steps = example && (await gate.stepsAlone(tree, [example]));
  if (!steps) return false;
  if (gate.unexpected(await gate.runSteps(tree, steps)).length === 0) return false;
  gate.remarks.add(`${example} fails when it runs alone, so new tests were run within the whole suite.`);
  for (const { project } of steps) gate.wholeOnly.add(project);
  return true;
}
