import { failuresBrief, tallyOf } from "../gate/describe.ts";
import { failuresOf } from "../gate/failures.ts";
import type { Gate } from "../gate/gate.ts";
import type { StepRun } from "../gate/step-run.ts";
import { prompt } from "../util/assets.ts";
import { unique } from "../util/collections.ts";
import { asData } from "../util/fence.ts";
import { clip, count, oneLine } from "../util/phrases.ts";
import type { AnalyzerRun } from "./checks/analyzers.ts";
import type { JobContext } from "./job-context.ts";
import type { AuditRequest } from "./request.ts";
import type { ScratchTests } from "./scratch-tests/scratch-tests.ts";

const MAX_LINES = 12;
const TITLES_LISTED = 5;

function listed(lines: readonly string[]): string {
  const shown = lines.slice(0, MAX_LINES).map((line) => clip(oneLine(line), 500));
  if (lines.length > MAX_LINES) shown.push(`and ${lines.length - MAX_LINES} more`);
  return asData(shown.join("\n"));
}

/** A line for each build and check that has run, the failures first. */
export function gateRunLines(gate: Gate): string[] {
  const { seen, runner } = gate;
  const failedBuilds = new Set(seen.filter(({ step }) => step.role).map(({ step }) => step.project));
  const built = unique(seen.map(({ step }) => step.project)).filter((project) => !failedBuilds.has(project));
  const builds = built.flatMap(({ build }) => build).map(({ command }) => `\`${command}\`: passed`);
  const describe = (run: StepRun): string => {
    const failures = failuresOf([run]);
    const isFlaky = failures.length > 0 && failures.every(({ id }) => gate.flaky.has(id));
    if (isFlaky) return `\`${run.command}\`: passed, but for flaky tests.`;
    const cause = run.timedOut ? "" : failuresBrief(failures);
    return `\`${run.command}\`: ${tallyOf([run])}. ${cause.replaceAll(`${runner.directory}/`, "")}`;
  };
  const failed = seen.filter(({ ok }) => !ok).map(describe);
  const passed = seen.filter(({ ok }) => ok).map(describe);
  return unique([...failed, ...builds, ...passed]);
}

function analyzerLine({ name, contribution }: AnalyzerRun): string {
  const { newFindings, failedReviewers = [], notes = [] } = contribution;
  if (failedReviewers.length + notes.length > 0) return `${name}: did not run`;
  const titles = newFindings.slice(0, TITLES_LISTED).map(({ file, line, title }) => `${file}:${line} ${title}`);
  return `${name}: ${count(newFindings.length, "finding")} on changed lines. ${titles.join("; ")}`;
}

/** Tells reviewers what checks the change, so that they neither repeat a tool nor rely on one that never ran. */
export async function describeChecks(
  { config }: JobContext,
  { gateSoFar }: AuditRequest,
  scratchTests: ScratchTests | undefined,
  analyzerRuns: Promise<AnalyzerRun[]>,
): Promise<string> {
  if (gateSoFar && "running" in gateSoFar && gateSoFar.running.length > 0) {
    // Analyzers take turns with the gate in one worktree, so waiting for them would be waiting for the gate.
    const running = [...gateSoFar.running, ...config.analyzers.map(({ name }) => name)];
    return prompt("context/checks-running", { checks: listed(running) });
  }
  const lines = gateSoFar && "finished" in gateSoFar ? [...gateSoFar.finished] : [];
  if (!gateSoFar && scratchTests) {
    await scratchTests.runChecks();
    lines.push(...gateRunLines(scratchTests.gate));
  }
  lines.push(...(await analyzerRuns).map(analyzerLine));
  return lines.length > 0 ? prompt("context/checks-ran", { checks: listed(lines) }) : prompt("context/checks-none");
}
