import type { Finding, Reproduction } from "../../core/findings/finding.ts";
import { failuresBrief, someOf } from "../../gate/describe.ts";
import { Patch } from "../../gate/proof/patch.ts";
import { runLoneTest, withFile } from "../../gate/proof/reproduction.ts";
import { editTree } from "../../platform/git/edit-tree.ts";
import type { FixContext } from "./fixer.ts";
import type { Guard } from "./guards/index.ts";
import { type Acceptance, type Attempt, judge, type KeptProof, type RejectedAttempt, refuse } from "./judge.ts";

/** A validator's test, as a fixer gets it. */
export interface GivenTest {
  reproduction: Reproduction;
  /** The ids of its single tests that fail. */
  failing: string[];
  /** The tree that the fixer starts from, with the test in it. */
  tree: string;
  /** Refuses any edit of the test. */
  guard: Guard;
}

/** Undefined unless the finding's test still fails on `start`, which earlier fixes may have changed. */
export async function givenTest(context: FixContext, finding: Finding, start: string): Promise<GivenTest | undefined> {
  const { gate, guard, repository, jobContext } = context;
  const { reproduction } = finding;
  if (!reproduction || jobContext.config.reproduce === false || !gate.runner.shell.sandboxed) return undefined;
  const { file, content } = reproduction;
  const isTaken = (await repository.tree(start)).entry(file) !== undefined;
  if (isTaken || guard.check({ path: file, before: undefined, after: content })) return undefined;
  const { is, output, failures } = await runLoneTest(gate, start, reproduction, finding.excerpt);
  if (is !== "failing") return undefined;
  const reason = `${file} is the test that shows the bug, which a fix may not alter.`;
  return {
    reproduction: { file, content, output },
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
  kept: readonly KeptProof[],
  { reproduction, failing, guard }: GivenTest,
): Promise<Acceptance | RejectedAttempt> {
  const { gate, repository } = context;
  const { file } = reproduction;
  const after = await (await repository.tree(attempt.tree)).read(file);
  const altered = guard.check({ path: file, before: undefined, after });
  if (altered) return refuse([altered]);

  const patch = await Patch.between(repository, attempt.start, attempt.tree, file, attempt.finding.file);
  const isAboutTests = patch.testPaths.includes(attempt.finding.file);
  const outcome = await runLoneTest(gate, isAboutTests ? attempt.tree : await patch.withOldTests(), reproduction);
  if (outcome.is !== "passing") {
    const lead = "The test that shows the bug does not pass";
    const note = `${lead}: ${failuresBrief(outcome.failures) || outcome.output.split("\n")[0]?.replace(/[.:]$/, "")}.`;
    return { note, detail: `${lead}:\n${outcome.output}`, refusals: [] };
  }
  if (failing.length > 0 && !failing.some((id) => outcome.passed?.includes(id))) {
    const note = `The test that shows the bug no longer runs to its end: ${someOf(failing)}.`;
    return { note, detail: note, refusals: [] };
  }

  const verdict = await judge(context, { ...attempt, testFile: file }, kept);
  const failures = ("failures" in verdict && verdict.failures) || [];
  if (failures.length === 0 || failures.some(({ id }) => failing.includes(id))) return verdict;

  // A linter, or a test that lists the test files, may refuse this one. Then it proves the fix from outside the commit.
  const tree = await editTree(repository, attempt.tree, new Map([[file, undefined]]));
  const without = await judge(context, { ...attempt, tree, testFile: undefined }, kept);
  if ("detail" in without) return without;
  const passesAgain = (await runLoneTest(gate, tree, reproduction)).is === "passing";
  if (!passesAgain || without.fix.status !== "verified") return { ...without, tree };
  const shown = `${file} fails without the fix and passes with it, and the gate passes.`;
  const note = `${shown} That test is not committed, because ${failuresBrief(failures)}.`;
  return { ...without, tree, fix: { ...without.fix, status: "proven", note } };
}
