import { EXITS, exitStatus, type Report } from "./schema.ts";

export function nameOf({ pullRequest, repository }: Report): string | undefined {
  return pullRequest ?? repository;
}

/** One report for several, with the fields of the one that fared worst. Each finding names where it is from. */
export function combine(reports: readonly Report[]): (Report & { reports: readonly Report[] }) | undefined {
  const rank = (report: Report): number =>
    exitStatus(report) * 100 +
    Number(report.verdict === "not_ready") * 10 +
    (report.exit ? EXITS.indexOf(report.exit) + 1 : 0);
  const [worst] = reports.toSorted((a, b) => rank(b) - rank(a));
  if (!worst) return undefined;
  const sum = (count: (usage: Report["usage"]) => number | null): number =>
    reports.reduce((total, { usage }) => total + (count(usage) ?? 0), 0);
  const tagged = <Entry extends object>(entries: (report: Report) => Entry[]): Entry[] =>
    reports.flatMap((report) => entries(report).map((entry) => ({ ...entry, repository: nameOf(report) })));
  const warnings = new Set(reports.flatMap((report) => report.warnings ?? []));
  return {
    ...worst,
    warnings: warnings.size > 0 ? [...warnings] : undefined,
    findings: tagged(({ findings }) => findings),
    loops: tagged(({ loops }) => loops),
    coverage: {
      failedReviewers: tagged(({ coverage }) => coverage.failedReviewers),
      skippedFiles: tagged(({ coverage }) => coverage.skippedFiles),
      rejectedFindings: tagged(({ coverage }) => coverage.rejectedFindings),
      residualRisks: reports.flatMap(({ coverage }) => coverage.residualRisks),
      testingGaps: reports.flatMap(({ coverage }) => coverage.testingGaps),
      notes: reports.flatMap((report) => report.coverage.notes.map((note) => `${nameOf(report)}: ${note}`)),
    },
    usage: {
      inputTokens: sum((usage) => usage.inputTokens),
      cachedInputTokens: sum((usage) => usage.cachedInputTokens),
      outputTokens: sum((usage) => usage.outputTokens),
      costUsd: reports.some(({ usage }) => usage.costUsd === null) ? null : sum((usage) => usage.costUsd),
      calls: sum((usage) => usage.calls),
      byRole: {},
    },
    reports,
  };
}
