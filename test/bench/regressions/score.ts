import { combineLayers, readConfigFile } from "../../../src/core/config/load.ts";
import { TOOL_VARIABLES } from "../../../src/gate/commands.ts";
import { testsOf } from "../../../src/gate/failures.ts";
import { Gate } from "../../../src/gate/gate.ts";
import type { TestResult } from "../../../src/gate/results/test-result.ts";
import { TestRunner } from "../../../src/gate/test-runner.ts";
import { Repository } from "../../../src/platform/git/repository.ts";
import { commandEnvironment } from "../../../src/platform/shell/environment.ts";
import { createRuntime } from "../../../src/review/runtime.ts";
import { checkOut } from "../clones.ts";
import { type Case, pathOnCulprit } from "./cases.ts";
import { Trees } from "./repositories.ts";
import { decidingTests, idsWith, type Verdict, verdictOf } from "./verdict.ts";

async function laterResults(gate: Gate, tree: string, one: Case): Promise<TestResult[]> {
  const steps = await gate.stepsAlone(
    tree,
    one.fixTests.map((path) => pathOnCulprit(one, path)),
  );
  const alone = steps ? testsOf(await gate.runSteps(tree, steps)) : [];
  return alone.length > 0 ? alone : testsOf(await gate.runTests(tree, gate.projects));
}

async function madeToPassByFix(gate: Gate, trees: Trees, one: Case): Promise<string[]> {
  const before = await laterResults(gate, trees.withLaterTests(`${one.fix}^`, false), one);
  const after = await laterResults(gate, trees.withLaterTests(one.fix, false), one);
  const passedBefore = new Set(idsWith("passed", before));
  return idsWith("passed", after).filter((id) => !passedBefore.has(id));
}

/**
 * Runs the tests on the culprit, and then on the folder that `finish` gives. A case that could decide nothing never
 * gets to `finish`, so it costs no model call.
 */
export async function score(
  clone: string,
  one: Case,
  configFile: string | undefined,
  finish: () => Promise<string>,
): Promise<Verdict> {
  const project = checkOut(clone, one.repo, one.culprit);
  const trees = new Trees(project, one);
  const env = commandEnvironment(process.env, [], TOOL_VARIABLES);
  const runtime = createRuntime({ env, signal: new AbortController().signal, write: () => {} });
  const config = combineLayers(configFile ? await readConfigFile(configFile) : {});
  const repository = await Repository.open(project.dir, env);
  const head = project.head();

  return TestRunner.use({ repository, head }, { ...runtime, config }, async (runner) => {
    const gate = new Gate(runner);
    const tree = await repository.treeIdOf(head);
    const failedSetup = await runner.prepare(tree);
    if (failedSetup) return { outcome: "undecided", reason: `cannot be installed: ${failedSetup.command} failed` };
    await gate.ensureBaseline(tree, gate.projects);
    const culprit = { own: testsOf(gate.seen), later: await laterResults(gate, trees.withLaterTests(tree), one) };
    const deciding = decidingTests(culprit.later, one.deciding ?? (await madeToPassByFix(gate, trees, one)));
    const untouched = verdictOf(deciding, culprit, culprit);
    if (untouched.outcome === "undecided") return untouched;

    const finished = trees.finished(await finish());
    if (finished === tree) return { ...untouched, reason: `no code changed; ${untouched.reason}` };
    const own = testsOf(await gate.runTests(finished, gate.projects));
    return verdictOf(deciding, culprit, { own, later: await laterResults(gate, trees.withLaterTests(finished), one) });
  });
}
