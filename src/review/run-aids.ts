import type { Change } from "../platform/git/change.ts";
import { paragraphs } from "../util/markdown.ts";
import type { AnalyzerRun } from "./checks/analyzers.ts";
import { describeChecks } from "./checks-run.ts";
import { testSampleText } from "./context/test-sample.ts";
import { fileKindOf } from "./file-kind.ts";
import type { JobContext } from "./job-context.ts";
import type { AuditRequest } from "./request.ts";
import type { RunAids } from "./review-models.ts";
import type { Scope } from "./scope.ts";
import { probeTool } from "./scratch-tests/probe.ts";
import type { ScratchTests } from "./scratch-tests/scratch-tests.ts";

interface Sources {
  scope: Scope;
  scratchTests: ScratchTests | undefined;
  analyzerRuns: Promise<AnalyzerRun[]>;
}

/** Gathers what reviewers are told of the project's checks, and gives them `probe` if tests can run. */
export async function prepareRunAids(
  jobContext: JobContext,
  request: AuditRequest,
  sources: Sources,
): Promise<RunAids> {
  const { scope, scratchTests, analyzerRuns } = sources;
  const checks = await describeChecks(jobContext, request, scratchTests, analyzerRuns);
  // While a run's first gate lasts, its results so far would make the prompt depend on timing.
  const isGateRunning = request.gateSoFar !== undefined && "running" in request.gateSoFar;
  if (!scratchTests || !(isGateRunning || scratchTests.isWorthProbing)) return { text: checks };
  const sample = await sampleForProbes(jobContext, request.change, scope);
  return { text: paragraphs(checks, sample), probe: probeTool(scratchTests) };
}

/** How the tests nearest to the most changed source are written, so that a reviewer need not spend a turn on reading one. */
async function sampleForProbes({ masker }: JobContext, change: Change, scope: Scope): Promise<string> {
  const sources = scope.reviewed.filter((file) => fileKindOf(file) === "code");
  const [mostChanged] = sources.toSorted((a, b) => b.added + b.removed - (a.added + a.removed));
  const sample = mostChanged ? await testSampleText(change, mostChanged.path, scope) : "";
  await masker.learn(sample);
  return sample;
}
