import { oneLine } from "../../util/phrases.ts";
import { printable } from "../../util/printable.ts";
import { type Finding, placeOf, shownPath } from "../findings/finding.ts";
import type { Report } from "./schema.ts";
import {
  approachNotes,
  CHECKS_ONLY,
  caveats,
  costLine,
  coverageLines,
  fixDetails,
  roleCostLines,
  runLines,
  teamLines,
  VERDICT_WORDS,
  verdictReason,
} from "./summary.ts";

const indent = (text: string, prefix: string): string => text.replace(/^/gm, prefix);

function findingBlock(finding: Finding): string {
  const { reproduction } = finding;
  const labels = [finding.id, finding.reviewers.join(", "), finding.autofix_class];
  if (finding.pre_existing) labels.push("pre-existing");
  return [
    `${finding.severity} ${placeOf(finding)}  ${oneLine(finding.title)}`,
    finding.excerpt && indent(finding.excerpt, "   | "),
    finding.why_it_matters && indent(finding.why_it_matters, "   "),
    finding.suggested_fix && indent(`Fix: ${finding.suggested_fix}`, "   "),
    reproduction && indent(`Shown by a test, ${shownPath(reproduction.file)}:`, "   "),
    reproduction && indent(reproduction.content.trimEnd(), "   | "),
    reproduction && indent(reproduction.output, "   > "),
    ...caveats(finding).map((caveat) => indent(caveat, "   ")),
    `   [${labels.join(" · ")}]`,
  ]
    .filter(Boolean)
    .join("\n");
}

function fixLines(report: Report): string[] {
  return report.loops.flatMap(({ findings, fixes }) =>
    fixes.map((fix) => {
      const { id, status, note } = fix;
      const title = findings.find((finding) => finding.id === id)?.title ?? "";
      return `${status.replaceAll("_", " ")}: ${id} ${oneLine(title)}\n${indent([note, ...fixDetails(fix)].join("\n"), "   ")}`;
    }),
  );
}

function headed(title: string, lines: string[]): string[] {
  return lines.length > 0 ? [title, ...lines.map((line) => `   ${oneLine(line)}`)] : [];
}

export function renderText(report: Report): string {
  const verdict = `${VERDICT_WORDS[report.verdict]}: ${verdictReason(report.verdict, report.findings, report.blockOn)}.`;
  const preExisting = report.findings.filter((finding) => finding.pre_existing);
  const sections = [
    fixLines(report),
    ...report.findings.filter((finding) => !finding.pre_existing).map((finding) => [findingBlock(finding)]),
    preExisting.length > 0 ? ["Pre-existing (not from this change, and not blocking)"] : [],
    ...preExisting.map((finding) => [findingBlock(finding)]),
    ...approachNotes(report).map(({ title, lines }) => headed(title, lines)),
    headed("Team", teamLines(report)),
    coverageLines(report.coverage).map((line) => line.replaceAll("\n", "\n   ")),
    [
      ...runLines(report),
      costLine(report.usage),
      ...roleCostLines(report.usage).map((line) => `   ${line}`),
      ...(report.checksOnly ? [`Mode: ${CHECKS_ONLY}`] : []),
      verdict,
    ],
  ];
  const filled = sections.filter((lines) => lines.length > 0);
  return printable(`${filled.map((lines) => lines.join("\n")).join("\n\n")}\n`);
}
