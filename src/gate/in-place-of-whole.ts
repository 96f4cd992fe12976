import type { Tree } from "../platform/git/tree.ts";
import { unique } from "../util/collections.ts";
import { testsOf } from "./failures.ts";
import { relatedTests } from "./related-tests.ts";
import { type KnownRuns, runnableAlone, stepsFor, testFilesFor } from "./selection.ts";
import type { StepRun } from "./step-run.ts";
import { isTestFile } from "./test-files.ts";
import type { TestRunner } from "./test-runner.ts";
import { isHang, stepTooSlow } from "./time-limits.ts";

/** No single file may use up the time of the others. */
const SHARE_OF_ONE_FILE = 1 / 3;

export interface CutShort {
  known: KnownRuns;
  /** What the whole checks gave before they ran out of time. */
  partial: readonly StepRun[];
  /** By label: why a step does not run to its end. Files that prove too slow are added. */
  unfinished: Map<string, string>;
}

/** Runs a change's own tests and the related ones, file by file, where the whole checks cannot finish. */
export async function runInPlaceOfWhole(
  runner: TestRunner,
  { known, partial, unfinished }: CutShort,
  files: Tree,
  changed: readonly string[],
): Promise<StepRun[]> {
  const { config } = runner.context;
  const own = await testFilesFor(changed.filter(isTestFile), files, known.seen);
  const related = await relatedTests(known, files, changed, "indirect");
  const finished = new Set(testsOf(partial.filter(({ timedOut }) => !timedOut)).map(({ file }) => file));
  const wanted = unique([...own.files, ...related]).filter((path) => !finished.has(path) && !unfinished.has(path));

  const limit = config.gate.timeoutMinutes * 60;
  const deadline = Date.now() + limit * 1000;
  const runs: StepRun[] = [];
  for (const path of await runnableAlone(known, files, wanted)) {
    const isOwn = own.files.includes(path);
    if (!isOwn && Date.now() > deadline) {
      unfinished.set(path, stepTooSlow(path, config));
      continue;
    }
    const steps = (await stepsFor(known, files, [path])) ?? [];
    const results = await runner.runSteps(files.id, steps, isOwn ? limit : limit * SHARE_OF_ONE_FILE);
    const earlier = known.seen.find(({ command }) => command === path);
    if (results.some((run) => run.timedOut && !isHang(run, earlier))) unfinished.set(path, stepTooSlow(path, config));
    runs.push(...results);
  }
  return runs;
}
