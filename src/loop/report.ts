import { needsRepair } from "../core/findings/origins.ts";
import { verdictOf } from "../core/findings/verdict.ts";
import { emptyCoverage, type GateReport, type Report } from "../core/report/schema.ts";
import { gateLines } from "../core/report/summary.ts";
import type { JobContext } from "../review/job-context.ts";
import { type Audit, setupProblem } from "../review/result.ts";
import { loadedPrompts } from "../util/assets.ts";
import type { Ending, State } from "./machine.ts";
import type { Subject } from "./target.ts";

function common(jobContext: JobContext, subject: Subject, audit: Audit | undefined) {
  return {
    blockOn: jobContext.config.blockOn,
    checksOnly: audit?.checksOnly ?? !jobContext.agents,
    base: subject.base,
    firstCommit: subject.head,
    ...audit?.approach,
    ...(audit?.approach.prompts && { prompts: { ...loadedPrompts(), ...audit.approach.prompts } }),
    ...(jobContext.warnings.size > 0 && { warnings: [...jobContext.warnings] }),
    coverage: audit?.coverage ?? emptyCoverage(),
    usage: jobContext.spending.usage(),
  };
}

export function auditReport(jobContext: JobContext, subject: Subject, audit: Audit): Report {
  const { loop, sha, verdict, findings, closed } = audit;
  const reason = setupProblem(audit);
  return {
    schemaVersion: 1,
    verdict,
    failed: reason !== undefined,
    reason,
    findings,
    loops: [{ loop, sha, verdict, findings, fixes: [], closed }],
    lastCommit: sha,
    ...common(jobContext, subject, audit),
  };
}

export async function runReport(
  jobContext: JobContext,
  subject: Subject,
  state: State,
  ending: Ending,
  gate?: GateReport,
): Promise<Report> {
  const { lastAudit, head, failing, open } = state;
  const findings = failing ? [failing, ...open.filter((finding) => !needsRepair(finding))] : open;
  const shared = common(jobContext, subject, lastAudit);
  const notes = [...new Set([...shared.coverage.notes, ...(gate && !state.gateProblem ? gateLines(gate) : [])])];
  const isAudited = lastAudit?.sha === head.commit && lastAudit.coverage.failedReviewers.length === 0;
  return {
    schemaVersion: 1,
    ...ending,
    verdict: verdictOf(findings, jobContext.config.blockOn, isAudited),
    failed: ending.exit === "error" || ending.exit === "cancelled",
    findings,
    loops: state.loops,
    repairs: state.repairs,
    lastCommit: head.commit,
    netChange: await subject.repository.netChange(subject.head, head.commit),
    gate,
    ...shared,
    coverage: { ...shared.coverage, notes },
  };
}
