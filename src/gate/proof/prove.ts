import type { TestComparison } from "../../core/report/schema.ts";
import { someOf } from "../describe.ts";
import { type Failure, failuresOf, testsOf } from "../failures.ts";
import type { Gate, GateRun } from "../gate.ts";
import type { Step } from "../languages/language.ts";
import { byTestId } from "../results/test-result.ts";
import type { StepRun } from "../step-run.ts";
import { type ComparisonRules, compare, showsTheBug } from "./comparison.ts";
import type { Patch } from "./patch.ts";
import { runSteps, stepsFor, testFilesFor } from "./selection.ts";

export interface ProofRequest {
  gate: Gate;
  patch: Patch;
  /** The gate with the patch. It must be the last thing that was built. */
  gateRun: GateRun;
  /** The file that the patch's author names. */
  testFile?: string;
  /** The gate before the patch, where it has been run. Then the new tests are tried first, by name. */
  baseline?: GateRun;
  /** What fails before the patch, with none of its tests. */
  failingBefore(): Promise<readonly Failure[]>;
}

export interface Proof {
  /** The tests that fail twice without the fix and pass twice with it. None means no proof. */
  witnesses: TestComparison[];
  /** All that was compared. */
  tests: TestComparison[];
  /** What was shown, or why nothing was. */
  note: string;
  /** How the witnesses were run, unless by the whole gate. */
  steps?: Step[];
  /** Tests of the patch that the gate does not run, and that fail with the fix. */
  ownFailures: Failure[];
}

const MAX_NAMED_TESTS = 30;

/** Without the fix, a test that takes this much longer than with it is taken to hang. */
const hangLimit = (withFix: readonly StepRun[]): number => Math.max(...withFix.map(({ seconds }) => seconds)) * 4 + 5;
const noProof = (note: string, tests: TestComparison[] = []): Proof => ({
  witnesses: [],
  tests,
  note,
  ownFailures: [],
});

/** Looks for a test that shows the bug: among the new tests, then in their files, then in the whole gate. */
export async function prove(request: ProofRequest): Promise<Proof> {
  const { gate, patch } = request;
  if (patch.testPaths.length === 0) return noProof("No test came with the change.");
  if ((await patch.changedCode()).length === 0)
    return noProof(`Only tests, comments or white space changed. These count as tests: ${someOf(patch.testPaths)}.`);

  const withoutFix = await patch.withoutFix();
  let narrow: Proof | undefined;
  const ownFailures = new Map<string, Failure>();
  for (const steps of await narrowWays(request)) {
    narrow = await attempt(request, withoutFix, steps);
    for (const failure of narrow.ownFailures) ownFailures.set(failure.id, failure);
    narrow.ownFailures = [...ownFailures.values()];
    if (narrow.witnesses.length > 0) return narrow;
  }
  const isSettled = narrow?.tests.some(({ before }) => before === "could_not_run") && !gate.buildsFirst;
  if (!gate.exists || isSettled) return narrow ?? noProof("There is no way to run the test; set gate.commands.");
  const whole = await attempt(request, withoutFix);
  const isTelling = whole.witnesses.length > 0 || whole.tests.some(({ before }) => before === "could_not_run");
  const hasNarrowResults = narrow?.tests.some(({ after }) => after === "passed");
  return { ...(narrow && hasNarrowResults && !isTelling ? narrow : whole), ownFailures: [...ownFailures.values()] };
}

async function narrowWays({ gate, patch, gateRun, baseline, testFile }: ProofRequest): Promise<Step[][]> {
  const named = testFile && patch.after.entry(testFile) ? [testFile] : [];
  const { files } = await testFilesFor([...named, ...patch.testPaths], patch.after, gateRun.steps);
  const known = byTestId(testsOf(baseline?.steps ?? []));
  const added = [...byTestId(testsOf(gateRun.steps))].flatMap(([id, test]) => (known.has(id) ? [] : test));
  const isFew =
    baseline && added.length > 0 && added.length <= MAX_NAMED_TESTS && added.every(({ selector }) => selector);
  const stepsOf = (tests?: typeof added) => stepsFor(gate, gateRun.steps, patch.after, files, tests);
  const ways = [isFew ? await stepsOf(added) : undefined, await stepsOf()].filter((steps) => steps !== undefined);
  return [...new Map(ways.map((steps) => [JSON.stringify(steps), steps])).values()];
}

/** One way of running the tests: `steps`, or the whole gate. */
async function attempt(request: ProofRequest, withoutFix: string, steps?: Step[]): Promise<Proof> {
  const { gate, patch, gateRun } = request;
  const run = (tree: string, limit?: number): Promise<StepRun[]> =>
    steps ? runSteps(gate, tree, steps, limit) : gate.runTests(tree, limit);
  const withFix = await run(patch.after.id);
  const rules: ComparisonRules = {
    isNarrow: steps !== undefined,
    crashesCount: !patch.changesDependencies,
    isExcused: (name) => patch.inline.length > 0 || patch.addsName(name),
  };
  const comparedOn = async (tree: string, own = rules): Promise<TestComparison[]> =>
    compare(withFix, await run(tree, hangLimit(withFix)), own);
  const inGate = byTestId(testsOf(gateRun.steps));
  const ownFailures = steps ? failuresOf(withFix).filter((failure) => isOutsideGate(failure, gateRun)) : [];
  const ended = (note: string, tests: TestComparison[]): Proof => ({ ...noProof(note, tests), ownFailures });
  const withFixAlone = compare(withFix, [], rules);
  if (!withFixAlone.some(({ after }) => after === "passed"))
    return ended("The test did not pass when it was run.", withFixAlone);

  let tests = await comparedOn(withoutFix);
  let [faultyTree, faultyRules] = [withoutFix, rules];
  const lacksNames = tests.some(({ before }) => before === "could_not_run");
  const onlyNewNames = lacksNames || tests.some(showsTheBug) ? await patch.withOnlyNewNames() : undefined;
  if (onlyNewNames) {
    // That tree is put together from two versions, so any name that it lacks may be our doing.
    const strict = { ...rules, isExcused: () => true };
    const there = await comparedOn(onlyNewNames, strict);
    const passesThere = (test: string): boolean => there.some((one) => one.test === test && one.before === "passed");
    tests = tests.map((one) => (showsTheBug(one) && passesThere(one.test) ? { ...one, before: "could_not_run" } : one));
    if (!tests.some(showsTheBug) && there.some(showsTheBug))
      [tests, faultyTree, faultyRules] = [there, onlyNewNames, strict];
  }

  const stale = steps || !tests.some(showsTheBug) ? [] : (await request.failingBefore()).map(({ id }) => id);
  const isOfPatch = ({ test, file }: TestComparison): boolean =>
    !stale.includes(test) || patch.testPaths.includes(file ?? "");
  const isSteady = ({ test }: TestComparison): boolean =>
    !gate.flaky.has(test) && !gateRun.varied.some(({ id }) => id === test) && inGate.get(test)?.status !== "failed";
  let witnesses = tests.filter((one) => showsTheBug(one) && isOfPatch(one) && isSteady(one));
  if (witnesses.length === 0) return ended(whyNot(tests, patch), tests);

  const narrowTo = (other: TestComparison[], holds: (one: TestComparison) => boolean): boolean => {
    const ids = new Set(other.filter(holds).map(({ test }) => test));
    witnesses = witnesses.filter(({ test }) => ids.has(test));
    return witnesses.length > 0;
  };
  const varies = "The test does not give the same result twice, so it proves nothing.";
  if (!narrowTo(await comparedOn(faultyTree, faultyRules), showsTheBug)) return ended(varies, tests);
  const commented = await patch.withCommentedVersions();
  const ignoresComments =
    !commented ||
    (narrowTo(await comparedOn(commented.old), ({ before }) => before !== "passed") &&
      narrowTo(await comparedOn(commented.now), ({ before }) => before === "passed"));
  if (!ignoresComments)
    return ended("A comment changes the test's result, so it reads the source and proves nothing.", tests);
  // The gate was the first pass, if it ran these tests. A hang needs a pass after it too, in case the machine is slow.
  const hasPassedTwice = ({ test, before }: TestComparison): boolean =>
    before !== "hung" &&
    (inGate.get(test)?.status === "passed" || (!steps && !inGate.has(test) && test.startsWith("`")));
  if (
    !witnesses.every(hasPassedTwice) &&
    !narrowTo(compare(await run(patch.after.id), [], rules), ({ after }) => after === "passed")
  )
    return ended(varies, tests);
  return { witnesses, tests, note: proofNote(witnesses, request), steps, ownFailures };
}

/** Where the gate ran the test itself, the gate's result is the truer one. */
function isOutsideGate({ id, test, run }: Failure, gateRun: GateRun): boolean {
  const inGate = testsOf(gateRun.steps);
  if (test && !test.isLoadFailure) return !byTestId(inGate).has(id);
  const files = test?.file ? [test.file] : run.command.split(" ");
  const namesFiles = inGate.length === 0 || inGate.some(({ file }) => file);
  return namesFiles && !run.isSetup && !inGate.some(({ file }) => files.includes(file ?? ""));
}

function whyNot(tests: readonly TestComparison[], { testPaths }: Patch): string {
  const subject = someOf(testPaths);
  if (tests.some(({ before }) => before === "could_not_run"))
    return `${subject} cannot run without what the fix adds, so its failure proves nothing.`;
  const failing = tests.filter(({ after, file }) => after === "failed" && testPaths.includes(file ?? ""));
  if (failing.length > 0)
    return `${someOf(failing.map(({ test }) => test))} fails with the fix too, and no other test shows the bug.`;
  if (tests.some(showsTheBug)) return "What fails without the fix is flaky or failed before, so it proves nothing.";
  return `${subject} passes without the fix too, or the gate does not run it, so it proves nothing.`;
}

function proofNote(witnesses: readonly TestComparison[], { baseline, patch }: ProofRequest): string {
  // A crash takes every later test with it. The new ones are what it is about.
  const known = byTestId(testsOf(baseline?.steps ?? []));
  const added = witnesses.filter(({ test }) => !known.has(test));
  const shown = added.length > 0 ? added : witnesses;
  const verbs = { hung: "hang", crashed: "crash" };
  const verb = Object.entries(verbs).find(([before]) => shown.every((one) => one.before === before))?.[1] ?? "fail";
  const [fails, passes] = shown.length === 1 ? [verb === "crash" ? "crashes" : `${verb}s`, "passes"] : [verb, "pass"];
  const lead = shown.every(({ test }) => test.startsWith("`")) ? `With ${someOf(patch.testPaths)}, ` : "";
  return `${lead}${someOf(shown.map(({ test }) => test))} ${fails} without the fix and ${passes} with it`;
}
