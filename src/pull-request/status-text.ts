import type { Finding, Severity } from "../core/findings/finding.ts";
import type { Verdict } from "../core/findings/verdict.ts";
import { bullets, verdictParagraph, warningBlock } from "../core/report/markdown.ts";
import type { LoopRecord, Report } from "../core/report/schema.ts";
import { costLine, loopLine, runLines, VERDICT_WORDS, verdictReason } from "../core/report/summary.ts";
import type { CheckState } from "../platform/github/check-runs.ts";
import { folded, paragraphs } from "../util/markdown.ts";
import { findingInBrief } from "./finding-text.ts";

const LISTED = 50;

export const JOB_TOKEN_NOTE =
  "Your CI has not run on the new commit, because Bugteam pushed it with the job's own token. " +
  "`pull_request` workflows wait until someone with write access approves them on this pull request, and `push` workflows never start. " +
  "Approve the waiting runs, or push a commit of your own to start both kinds. " +
  "To have CI start by itself, give the Action an App's token as `github-token`.";

function fixLog(loops: readonly LoopRecord[]): string {
  const lines = loops.flatMap(({ fixes }) =>
    fixes.map(({ id, status, note }) => `${id} ${status.replaceAll("_", " ")}: ${note}`),
  );
  return folded("Fixes", bullets(lines.slice(-LISTED)));
}

export function progressText(doing: string, loops: readonly LoopRecord[], usage: Report["usage"]): string {
  return paragraphs(
    `### Bugteam is working: ${doing}`,
    bullets([...loops.map(loopLine), costLine(usage)]),
    fixLog(loops),
  );
}

export function finalText(report: Report, notes: readonly string[]): string {
  const course = report.exit ? runLines(report) : [...report.loops.map(loopLine), report.reason ?? ""];
  return paragraphs(
    `### Bugteam has finished${report.exit ? `: ${report.exit.replace("_", " ")}` : " its audit"}`,
    verdictParagraph(report.verdict, report.findings, report.blockOn),
    warningBlock(report.warnings),
    bullets([...course.filter(Boolean), costLine(report.usage), ...notes]),
    fixLog(report.loops),
  );
}

/** The text of a status comment with another verdict, and without its marker. */
export function withVerdict(body: string, verdict: string): string {
  return body
    .replace(/\s*<!-- bugteam:status [^>]*-->\s*$/, "")
    .replace(/^(### .*\s+)\*\*.*/, (_, heading) => heading + verdict);
}

export function failureText(problem: string): string {
  return paragraphs("### Bugteam could not finish", bullets([problem]));
}

export interface Standing {
  verdict: Verdict;
  findings: readonly Finding[];
  checksOnly: boolean;
  coverage?: Pick<Report["coverage"], "failedReviewers">;
}

const REVIEW_BUTTON = { label: "Review again", description: "Audit the whole change afresh", identifier: "review" };
const FIX_BUTTON = { label: "Fix", description: "Fix, prove and push", identifier: "fix" };

/** Only a complete audit with nothing blocking passes. */
export function checkFor(
  { verdict, findings, checksOnly, coverage }: Standing,
  blockOn: Severity,
  hasButtons = false,
): CheckState {
  return {
    conclusion: verdict === "ready" ? "success" : "failure",
    title: `${VERDICT_WORDS[verdict]}: ${verdictReason(verdict, findings, blockOn)}${checksOnly ? " (checks only)" : ""}`,
    summary: paragraphs(
      verdictParagraph(verdict, findings, blockOn),
      bullets([...new Set(coverage?.failedReviewers.map(({ reason }) => reason))]),
      findings
        .slice(0, LISTED)
        .map((finding) => findingInBrief(finding))
        .join("\n"),
    ),
    actions: hasButtons ? [...(verdict === "ready" ? [] : [FIX_BUTTON]), REVIEW_BUTTON] : undefined,
  };
}

export function unfinishedCheck(reason: string, isCancelled = false, hasButtons = false): CheckState {
  return {
    conclusion: isCancelled ? "cancelled" : "failure",
    title: "Not audited",
    summary: bullets([reason, "Comment `/bugteam review` to audit this commit."]),
    actions: hasButtons ? [REVIEW_BUTTON] : undefined,
  };
}

/** It passes, since a required check would otherwise wait for ever. */
export function skippedCheck(reason: string, hasButtons = false): CheckState {
  return {
    conclusion: "neutral",
    title: `Not reviewed: ${reason}`,
    summary: bullets([
      "The configuration leaves this pull request alone.",
      "Comment `/bugteam review` to audit it anyway.",
    ]),
    actions: hasButtons ? [REVIEW_BUTTON] : undefined,
  };
}
