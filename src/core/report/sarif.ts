import type { Finding, Severity } from "../findings/finding.ts";
import { baseResults, sentenceOf } from "./base-result.ts";
import { nameOf } from "./combine.ts";
import type { Report } from "./schema.ts";
import { CHECKS_ONLY, caveats, coverageLines } from "./summary.ts";

const SCHEMA = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
const LEVELS: Record<Severity, string> = { P0: "error", P1: "error", P2: "warning", P3: "note" };

/** In a SARIF message, braces make placeholders and `[text](target)` makes a link. */
function message(text: string): { text: string } {
  const literal = text.replace(/[{}]/g, "$&$&");
  return { text: literal.includes("](") ? literal.replace(/[\\[\]]/g, "\\$&") : literal };
}

/** The trip through a buffer replaces lone surrogates, on which encodeURIComponent throws. */
function uriOf(path: string): string {
  return Buffer.from(path).toString().split("/").map(encodeURIComponent).join("/");
}

function regionOf({ line, end_line, excerpt, removed_code }: Finding) {
  if (line < 1) return undefined;
  // Removed code is not in the file, so it is no snippet of it.
  if (removed_code) return { startLine: line };
  return { startLine: line, endLine: Math.max(line, end_line), snippet: excerpt ? { text: excerpt } : undefined };
}

const ruleIdOf = (finding: Finding): string => finding.category || "general";

function resultOf(finding: Finding, ruleIds: readonly string[]) {
  const { id, severity, confidence, reviewers, origin, autofix_class, owner, pre_existing, validation } = finding;
  const paragraphs = [
    finding.title,
    finding.why_it_matters,
    finding.suggested_fix && `Fix: ${finding.suggested_fix}`,
    pre_existing && "Pre-existing: not from this change.",
    finding.reproduction && `Shown by the test ${finding.reproduction.file}:\n${finding.reproduction.output}`,
    ...baseResults(finding).flatMap((result) => [sentenceOf(result), result.output]),
    ...caveats(finding),
  ];
  const { on_base, broken_by } = finding.reproduction ?? {};
  const artifactLocation = { uri: uriOf(finding.file), uriBaseId: "%SRCROOT%" };
  return {
    ruleId: ruleIdOf(finding),
    ruleIndex: ruleIds.indexOf(ruleIdOf(finding)),
    // What never blocks in Bugteam should not fail a check that reads this file.
    level: pre_existing || autofix_class === "advisory" ? "note" : LEVELS[severity],
    message: message(paragraphs.filter(Boolean).join("\n\n")),
    locations: finding.file ? [{ physicalLocation: { artifactLocation, region: regionOf(finding) } }] : [],
    partialFingerprints: { "bugteam/v1": finding.fingerprint },
    properties: {
      id,
      severity,
      confidence,
      reviewers,
      origin,
      autofix_class,
      owner,
      pre_existing,
      validation,
      on_base,
      broken_by,
    },
  };
}

/** A blocking finding hides incompleteness from the verdict, so the reviewers' failures are read too. */
function invocationOf({ failed, verdict, reason, coverage, checksOnly, warnings = [] }: Report) {
  const errors = coverage.failedReviewers.map(({ reviewer, reason }) => `Failed (${reviewer}): ${reason}`);
  if (failed || (verdict === "incomplete" && errors.length === 0))
    errors.push(reason ?? "Not everything was reviewed.");
  const notes = [
    ...(checksOnly ? [`Mode: ${CHECKS_ONLY}`] : []),
    ...coverageLines({ ...coverage, failedReviewers: [] }),
  ];
  return {
    executionSuccessful: errors.length === 0,
    toolExecutionNotifications: [
      ...errors.map((text) => ({ level: "error", message: message(text) })),
      ...warnings.map((text) => ({ level: "warning", message: message(text) })),
      ...notes.map((text) => ({ level: "note", message: message(text) })),
    ],
  };
}

function runOf(report: Report, isOneOfSeveral: boolean) {
  const { verdict, exit, pullRequest, base, lastCommit } = report;
  const ruleIds = [...new Set(report.findings.map(ruleIdOf))].sort();
  const rules = ruleIds.map((id) => ({ id, shortDescription: message(`Bugteam: ${id}`) }));
  return {
    tool: { driver: { name: "Bugteam", rules } },
    // Runs of one tool in one file are told apart by this.
    automationDetails: isOneOfSeveral ? { id: `bugteam/${nameOf(report)}/` } : undefined,
    invocations: [invocationOf(report)],
    results: report.findings.map((finding) => resultOf(finding, ruleIds)),
    properties: { verdict, exit, pullRequest, base, lastCommit },
  };
}

/** SARIF 2.1.0, with a run for each report. */
export function toSarif(reports: readonly Report[]): object {
  return { $schema: SCHEMA, version: "2.1.0", runs: reports.map((report) => runOf(report, reports.length > 1)) };
}
