import type { StepRun } from "../step-run.ts";
import { hangLimit } from "../time-limits.ts";
import { type Compared, type ComparisonRules, compare, showsTheBug } from "./comparison.ts";
import type { Patch } from "./patch.ts";

/** One selection of tests, and all that the stages need to try it on several trees. */
export interface Experiment {
  patch: Pick<Patch, "withoutFix" | "withOnlyNewNames" | "withCommentedVersions">;
  rules: ComparisonRules;
  /** The tree with the fix, and what the tests gave there. */
  fixedTree: string;
  withFix: StepRun[];
  run(tree: string, limit?: number): Promise<StepRun[]>;
  /** False for a test that is flaky, or that failed before the patch was written. */
  canProve(test: Compared): boolean;
  /** Whether the test has passed with the fix in a run other than `withFix`. */
  hasPassedElsewhere(test: Compared): boolean;
}

/** A tree without the fix, and what the tests gave there. */
export interface FaultyRun {
  tree: string;
  rules: ComparisonRules;
  tests: Compared[];
}

/** A stage of a proof. It gives the tests that survive it. */
interface Stage {
  survivors(experiment: Experiment, faulty: FaultyRun, tests: Compared[]): Promise<Compared[]>;
  /** Why there is no proof, if no test survives. */
  reason: string;
}

const HANG_SLACK_SECONDS = 5;
const VARIES = "The test does not give the same result twice, so it proves nothing.";

async function compareOn({ withFix, run }: Experiment, tree: string, rules: ComparisonRules): Promise<Compared[]> {
  return compare(withFix, await run(tree, hangLimit(withFix, HANG_SLACK_SECONDS)), rules);
}

/** The tests whose row in `other` meets the condition. */
function whereAlso(tests: Compared[], other: Compared[], holds: (row: Compared) => boolean): Compared[] {
  const ids = new Set(other.filter(holds).map(({ test }) => test));
  return tests.filter(({ test }) => ids.has(test));
}

/** Runs the tests on the old source. If they use a name that the fix adds, the old source is given that name too. */
export async function runWithoutFix(experiment: Experiment): Promise<FaultyRun> {
  const { patch, rules } = experiment;
  const tree = await patch.withoutFix();
  const tests = await compareOn(experiment, tree, rules);
  const mayLackName = tests.some((row) => row.before === "could_not_run" || showsTheBug(row));
  const withNames = mayLackName ? await patch.withOnlyNewNames() : undefined;
  if (!withNames) return { tree, rules, tests };

  // That tree is put together from two versions, so any name that it lacks may be our doing.
  const strict = { ...rules, isExcused: () => true };
  const there = await compareOn(experiment, withNames, strict);
  const lackedOnlyName = whereAlso(tests.filter(showsTheBug), there, ({ before }) => before === "passed");
  for (const row of lackedOnlyName) row.before = "could_not_run";
  const isBetterThere = !tests.some(showsTheBug) && there.some(showsTheBug);
  return isBetterThere ? { tree: withNames, rules: strict, tests: there } : { tree, rules, tests };
}

const isNewEvidence: Stage = {
  reason: "What fails without the fix is flaky or failed before, so it proves nothing.",
  survivors: async ({ canProve }, _, tests) => tests.filter(canProve),
};

const failsTwice: Stage = {
  reason: VARIES,
  async survivors(experiment, { tree, rules }, tests) {
    return whereAlso(tests, await compareOn(experiment, tree, rules), showsTheBug);
  },
};

const ignoresComments: Stage = {
  reason: "A comment changes the test's result, so it reads the source and proves nothing.",
  async survivors(experiment, _, tests) {
    const commented = await experiment.patch.withCommentedVersions();
    if (!commented) return tests;
    const onOld = await compareOn(experiment, commented.old, experiment.rules);
    const stillFailing = whereAlso(tests, onOld, ({ before }) => before !== "passed");
    if (stillFailing.length === 0) return [];
    const onNew = await compareOn(experiment, commented.now, experiment.rules);
    return whereAlso(stillFailing, onNew, ({ before }) => before === "passed");
  },
};

const passesTwice: Stage = {
  reason: VARIES,
  async survivors({ hasPassedElsewhere, run, fixedTree, rules }, _, tests) {
    // A hang needs a pass after it too, in case the machine has become slow.
    if (tests.every((row) => row.before !== "hung" && hasPassedElsewhere(row))) return tests;
    const again = compare(await run(fixedTree), [], rules);
    return whereAlso(tests, again, ({ after }) => after === "passed");
  },
};

const STAGES = [isNewEvidence, failsTwice, ignoresComments, passesTwice];

/** Takes the tests that show the bug through each stage. Gives those that survive, or why none does. */
export async function confirm(
  experiment: Experiment,
  faulty: FaultyRun,
): Promise<{ witnesses: Compared[]; reason?: string }> {
  let witnesses = faulty.tests.filter(showsTheBug);
  if (witnesses.length === 0) return { witnesses };
  for (const { survivors, reason } of STAGES) {
    witnesses = await survivors(experiment, faulty, witnesses);
    if (witnesses.length === 0) return { witnesses, reason };
  }
  return { witnesses };
}
