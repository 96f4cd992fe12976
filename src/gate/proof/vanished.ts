import { unique } from "../../util/collections.ts";
import { isDependencyFile } from "../dependency-files.ts";
import { testsOf } from "../failures.ts";
import type { Gate } from "../gate.ts";
import { relatedTests } from "../related-tests.ts";
import { gainsBetween, lostTests } from "../results/lost-tests.ts";
import { byTestId, type TestResult, testId } from "../results/test-result.ts";
import { testFilesFor } from "../selection.ts";
import type { StepRun } from "../step-run.ts";
import { isToolSetting } from "../tool-settings.ts";
import type { Patch } from "./patch.ts";

/** The ids of the tests that passed before a patch, and that no longer run. */
export interface Vanished {
  /** Skipped now, or gone from a file that has fewer tests than before. */
  removed: string[];
  /** Gone from a file that has as many other tests in their place. */
  replaced: string[];
}

export function sortVanished(before: readonly StepRun[], now: readonly StepRun[]): Vanished {
  const gains = gainsBetween(before, now);
  const present = byTestId(testsOf(now));
  const passed = lostTests(before, now).filter(({ status }) => status === "passed");
  const gone = passed.filter((test) => present.has(testId(test)) || gains.inTable(test) < 0);
  const isRemoved = (test: TestResult): boolean => present.has(testId(test)) || gains.inFile(test) < 0;
  return {
    removed: gone.filter(isRemoved).map(testId),
    replaced: gone.filter((test) => !isRemoved(test)).map(testId),
  };
}

/** Finds the tests that a patch has taken away, by editing them or by changing which tests the checks run. */
export async function findVanished(gate: Gate, patch: Patch): Promise<Vanished> {
  const inFiles = await vanishedFromFiles(gate, patch);
  if (!patch.sources.some(({ path }) => mayChooseTests(path))) return inFiles;
  const projects = gate.projects.filter((project) => gate.baselineOf([project]).length > 0);
  const before = await gate.runTests(patch.before.id, projects);
  const finished = gate.baselineOf(projects).filter(({ timedOut }) => !timedOut);
  return { ...inFiles, removed: unique([...inFiles.removed, ...sortVanished(before, finished).removed]) };
}

/** Whether a file can decide which tests the checks run: a manifest, a runner's settings or a script. */
function mayChooseTests(path: string): boolean {
  return isDependencyFile(path) || isToolSetting(path) || /(?:^|\/)(?:GNU)?makefile$|\.(?:sh|mk)$/i.test(path);
}

/** Runs the test files that the patch edits or removes, and the related ones, before the patch and with it. */
async function vanishedFromFiles(gate: Gate, patch: Patch): Promise<Vanished> {
  const { before, after } = patch;
  const edited = [...patch.testFiles, ...patch.inline].filter((diff) => diff.before).map(({ path }) => path);
  const { files } = await testFilesFor(edited, before, gate.seen);
  const oldFiles = unique([...files, ...(await relatedTests(gate, before, patch.paths, "direct"))]);
  const affordable = oldFiles.filter((path) => !gate.wholeChecks.unfinished.has(path));
  if (affordable.length === 0) return { removed: [], replaced: [] };

  const projects = gate.projectsRunning(affordable);
  const steps = await gate.stepsAlone(before.id, affordable);
  if (!steps) return sortVanished(await gate.runTests(before.id, projects), gate.baselineOf(projects));
  const runBefore = await gate.runSteps(before.id, steps);
  // The gate may not run these files at all, so they are compared with a run of their own.
  const nowFiles = unique([...affordable, ...patch.testPaths]).filter((path) => after.entry(path));
  const nowSteps = await gate.stepsAlone(after.id, (await testFilesFor(nowFiles, after, gate.seen)).files);
  const runNow = nowSteps ? await gate.runSteps(after.id, nowSteps) : gate.baselineOf(projects);
  const { removed, replaced } = sortVanished(runBefore, runNow);
  // A test that still runs within the suite has only failed to run alone.
  const inGate = byTestId(testsOf(gate.seen));
  return { removed: removed.filter((id) => inGate.get(id)?.status !== "passed"), replaced };
}
