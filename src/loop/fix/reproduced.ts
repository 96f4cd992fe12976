import type { Finding } from "../../core/findings/finding.ts";
import { failuresBrief, someOf } from "../../gate/describe.ts";
import { Patch } from "../../gate/proof/patch.ts";
import { runLoneTest, withFile } from "../../gate/proof/reproduction.ts";
import { editTree } from "../../platform/git/edit-tree.ts";
import { type Attempt, type GivenTest, type Kept, type Rejection, refused, rejected } from "./attempt.ts";
import { recurrenceOf } from "./final-check.ts";
import type { FixContext } from "./fixer.ts";
import { judge } from "./judge.ts";
import { judgePlaced, withoutFile } from "./placement/place.ts";

/** Undefined unless the finding's test still fails on `start`, which earlier fixes may have changed. */
export async function givenTest(
  context: FixContext,
  finding: Finding,
  start: string,
  home?: string,
): Promise<GivenTest | undefined> {
  const { gate, guard, repository, jobContext } = context;
  const { reproduction } = finding;
  if (!reproduction || jobContext.config.reproduce === false || !gate.runner.shell.sandboxed) return undefined;
  const { file, content } = reproduction;
  const isTaken = (await repository.tree(start)).entry(file) !== undefined;
  if (isTaken || guard.check({ path: file, before: undefined, after: content })) return undefined;
  await gate.ensureBaseline(start, gate.projectsRunning([file]));
  const { is, output, failures } = await runLoneTest(gate, start, reproduction, finding.excerpt);
  if (is !== "failing") {
    const why = is === "passing" ? "It passes now." : output.split("\n")[0]?.replace(/:$/, ".");
    gate.remarks.add(`The fixer of ${finding.id} was not given its test, ${file}. ${why}`);
    return undefined;
  }
  const reason = `${file} is the test that shows the bug, which a fix may not alter.`;
  return {
    reproduction: { ...reproduction, output },
    home,
    refusedPlacements: [],
    failing: failures.flatMap(({ id, test }) => (test?.name && !test.isLoadFailure ? id : [])),
    tree: await withFile(gate, start, reproduction),
    guard: {
      check: (edit) =>
        edit.path === file && edit.after !== content ? { rule: "pinned_test", reason } : guard.check(edit),
    },
  };
}

/** As `judge`, but the given test must pass first, unaltered and under the test helpers that it was written for. */
export async function judgeWithTest(
  context: FixContext,
  attempt: Attempt,
  earlier: readonly Kept[],
  given: GivenTest,
  uncommittedTest?: Kept["uncommittedTest"],
): Promise<Kept | Rejection> {
  const { file } = given.reproduction;
  const after = await (await context.repository.tree(attempt.tree)).read(file);
  const altered = uncommittedTest ? undefined : given.guard.check({ path: file, before: undefined, after });
  if (altered) return refused([altered]);
  const stillFailing = await whyGivenTestFails(context, attempt, given);
  if (stillFailing) return stillFailing;

  // An attempt that was kept since the fixer began may have made the test pass already.
  const failsWithoutFix = async (): Promise<boolean> =>
    (await runLoneTest(context.gate, attempt.start, given.reproduction, attempt.finding.excerpt)).is === "failing";
  const placed = !uncommittedTest && (await judgePlaced(context, attempt, earlier, given, failsWithoutFix));
  if (placed) return placed;

  const result = await judge(context, { ...attempt, testFile: uncommittedTest ? undefined : file }, earlier);
  if (result.status === "rejected" || !uncommittedTest) return result;
  return (await failsWithoutFix()) ? { ...result, uncommittedTest } : result;
}

async function whyGivenTestFails(
  { gate, repository }: FixContext,
  { start, tree, finding }: Attempt,
  { reproduction, failing }: GivenTest,
): Promise<Rejection | undefined> {
  const patch = await Patch.between(repository, start, tree, reproduction.file, finding.file);
  const isAboutTests = patch.testPaths.includes(finding.file);
  const outcome = await runLoneTest(gate, isAboutTests ? tree : await patch.withOldTests(), reproduction);
  if (outcome.is !== "passing") {
    const lead = "The test that shows the bug does not pass";
    const cause = failuresBrief(outcome.failures) || outcome.output.split("\n")[0]?.replace(/[.:]$/, "");
    return rejected(`${lead}: ${cause}.`, `${lead}:\n${outcome.output}`);
  }
  if (failing.length === 0 || failing.some((id) => outcome.passed?.includes(id))) return undefined;
  return rejected(`The test that shows the bug no longer runs to its end: ${someOf(failing)}.`);
}

/** The given test with one placement less, if the whole checks fail only because of where Bugteam has put it. */
export async function withoutRefusedPlacement(
  context: FixContext,
  { attempt, given }: { attempt?: Attempt; given?: GivenTest },
  { placement, attempt: placed }: Kept,
  { failures = [] }: Rejection,
): Promise<GivenTest | undefined> {
  if (!attempt || !given || !placement || placement === "moved") return undefined;
  const { testFile = "" } = placed;
  const unplaced = (await context.repository.tree(attempt.tree)).entry(testFile);
  const tree = await editTree(context.repository, placed.tree, new Map([[testFile, unplaced]]));
  if (failures.length > 0 && (await recurrenceOf(context.gate, placed.tree, failures)(tree))) return undefined;
  return { ...given, refusedPlacements: [...given.refusedPlacements, placement] };
}

/**
 * A linter, or a test that lists the test files, may refuse the given test. Then it proves the fix from outside the
 * commit. Gives the attempt without that test, if the checks fail only with it.
 */
export async function withoutRefusedTest(
  context: FixContext,
  { attempt, given }: { attempt?: Attempt; given?: GivenTest },
  { failures = [] }: Rejection,
): Promise<{ attempt: Attempt; uncommittedTest: Kept["uncommittedTest"] } | undefined> {
  if (!attempt || !given || failures.length === 0) return undefined;
  if (failures.some(({ id }) => given.failing.includes(id))) return undefined;
  const { file } = given.reproduction;
  const tree = await withoutFile(context, attempt.tree, file);
  if (tree === attempt.tree || (await recurrenceOf(context.gate, attempt.tree, failures)(tree))) return undefined;
  return { attempt: { ...attempt, tree }, uncommittedTest: { file, reason: failuresBrief(failures) } };
}
