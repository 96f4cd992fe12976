import { hasGap } from "../platform/shell/capture.ts";
import { LANGUAGES } from "./languages/index.ts";
import type { GateStep, StepRun } from "./step-run.ts";

const FRAMEWORKS = LANGUAGES.flatMap(({ frameworks }) => frameworks);

/** Lines that runners add, and that tell nothing of the code: clocks, stack frames, and headings over printed text. */
const RUNNER_LINES = [
  /^ +Start at {2}\d|^ +Duration {2}[\d.]+m?s\b|^Time: {2,}[\d.]+ ?m?s\b|^Snapshots: {2}/,
  /^[#ℹ] (?:duration_ms|suites|cancelled|skipped|todo)\b|^ +duration_ms: /,
  /^\s*(?:RUN +v\d|Ran all test suites|JSON report written|Test results written to|-+ generated xml file)/,
  /^(?:platform \w+ --|rootdir:|configfile:|plugins:|cachedir:|=+ test session starts)/,
  /^\s+at .*(?:\.\w+|node:[\w/]+):\d+:\d+\)?$|^ +console\.(?:log|info)$|^std(?:out|err) \| /,
];
/** A test's result, or a runner's totals. */
const RESULT_LINE = /^\s*(?:[✓✔✖✕×❯▶]|PASS\b|FAIL\b|ok\s|--- |=+ |Ran \d|\d+ (?:pass|fail|error))/;
const TIME_TAKEN = /\s(?:in )?\(?[\d.]+ ?m?s\)?(?= =+$|$)/;

/** The step, with whatever makes its runner show what passing tests print. */
export function showingOutput(step: GateStep): GateStep {
  let env = step.env ?? {};
  for (const framework of FRAMEWORKS) env = { ...env, ...framework.uncaptured?.(env) };
  return { ...step, env, keepsStdout: true };
}

/** Both streams. If those are too long to be kept whole, standard output alone, which has more room. */
function wholeOutput({ output, stdout }: StepRun): string {
  return hasGap(output) && stdout ? stdout : output;
}

/** Whether `printedBy` lacks some of what the run printed. */
export function isPrintedCut(run: StepRun): boolean {
  return hasGap(run.output) && (run.stdoutTruncated || !run.stdout);
}

/** What some runs printed, without the lines that would differ between two runs of the same code. */
export function printedBy(runs: readonly StepRun[]): string {
  const outputs = runs.map((run) => FRAMEWORKS.reduce((text, { plain }) => plain?.(text) ?? text, wholeOutput(run)));
  return outputs
    .flatMap((output) => output.split(/\r?\n/))
    .map((line) => line.trimEnd())
    .filter((line) => !RUNNER_LINES.some((pattern) => pattern.test(line)))
    .map((line) => (RESULT_LINE.test(line) ? line.replace(TIME_TAKEN, "") : line))
    .join("\n");
}
