import { LANGUAGES } from "./languages/index.ts";
import type { GateStep, StepRun } from "./step-run.ts";

const FRAMEWORKS = LANGUAGES.flatMap(({ frameworks }) => frameworks);

/** Lines that runners add, and that tell nothing of the code: clocks, stack frames, and headings over printed text. */
const RUNNER_LINES = [
  /^\s*(?:Start at|Duration|Time:|[#ℹ] (?:duration_ms|suites|cancelled|skipped|todo)\b|duration_ms:|Snapshots:)/,
  /^\s*(?:RUN +v\d|Ran all test suites|JSON report written|Test results written to|-+ generated xml file)/,
  /^(?:platform \w+ --|rootdir:|configfile:|plugins:|cachedir:|=+ test session starts)/,
  /^\s*(?:at .*:\d+:\d+\)?$|console\.(?:log|info)$|std(?:out|err) \| )/,
];
/** The time that a runner puts behind a test's name, or behind its totals. */
const TIME_TAKEN =
  /(?<=^\s*(?:[✓✔✖✕×❯▶]|PASS|FAIL|ok\b|---|=+|Ran \d|\d+ (?:pass|fail)).*)\s+(?:in )?\(?[\d.]+ ?m?s\)?(?=[ =]*$)/;

/** The step, with whatever makes its runner show what passing tests print. */
export function showingOutput(step: GateStep): GateStep {
  let env = step.env ?? {};
  for (const framework of FRAMEWORKS) env = { ...env, ...framework.uncaptured?.(env) };
  return { ...step, env };
}

/** What some runs printed, without the lines that would differ between two runs of the same code. */
export function printedBy(runs: readonly StepRun[]): string {
  const outputs = runs.map(({ output }) => FRAMEWORKS.reduce((text, { plain }) => plain?.(text) ?? text, output));
  return outputs
    .flatMap((output) => output.split(/\r?\n/))
    .filter((line) => !RUNNER_LINES.some((pattern) => pattern.test(line)))
    .map((line) => line.trimEnd().replace(TIME_TAKEN, ""))
    .join("\n");
}
