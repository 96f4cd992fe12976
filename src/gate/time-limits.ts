import type { Config } from "../core/config/schema.ts";
import { count } from "../util/phrases.ts";
import type { StepRun } from "./step-run.ts";

const totalSeconds = (runs: readonly StepRun[]): number => runs.reduce((sum, { seconds }) => sum + seconds, 0);

/** In seconds: tests that take this much longer than `earlier` did are taken to hang. `slack` is for a busy machine. */
export function hangLimit(earlier: readonly StepRun[], slack = 60): number {
  return totalSeconds(earlier) * 4 + slack;
}

/** Whether a step ran out of time because it hangs now, and not because it is slow anyway. */
export function isHang(run: StepRun, earlier: StepRun | undefined): boolean {
  if (!run.timedOut || !earlier || earlier.timedOut) return false;
  return run.seconds > earlier.seconds * 2;
}

/** Whether a step that took as long as `earlier` would leave the run no time to finish. */
export function wouldOverrun(earlier: StepRun | undefined, secondsLeft: number): boolean {
  return earlier !== undefined && earlier.seconds * 1.5 > secondsLeft;
}

/** In seconds: how long fixers may work, so that checks like `earlier` can still run. Undefined if those do not fit anyway. */
export function timeForFixers(earlier: readonly StepRun[], secondsLeft: number): number | undefined {
  const reserve = totalSeconds(earlier.filter(({ timedOut }) => !timedOut)) * 2;
  return Number.isFinite(secondsLeft) && reserve < secondsLeft * 0.75 ? secondsLeft - reserve : undefined;
}

export function stepTooSlow(label: string, { gate }: Config): string {
  return `\`${label}\` did not finish in ${count(gate.timeoutMinutes, "minute")} (gate.timeoutMinutes)`;
}

export function runTooShort(subject: string, { loop }: Config): string {
  return `${subject} did not fit into the run's ${count(loop.maxMinutes, "minute")} (loop.maxMinutes)`;
}

/** The sentence for a report or a reply. */
export function unfinishedNote(reason: string): string {
  return `${reason}, so only the tests related to the changed files decided.`;
}
