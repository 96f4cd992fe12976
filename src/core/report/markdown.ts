import { codeBlock, inlineCode } from "../../util/fence.ts";
import { paragraphs } from "../../util/markdown.ts";
import { type Finding, placeOf, reportedBy, SEVERITIES, type Severity } from "../findings/finding.ts";
import type { Verdict } from "../findings/verdict.ts";
import { baseResults } from "./base-result.ts";
import { inertCode, inertLine, inertLiteral } from "./inert.ts";
import type { Approach, Report } from "./schema.ts";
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

export function bullets(lines: readonly string[]): string {
  return lines.map((line) => `- ${inertLine(line)}`).join("\n");
}

export function verdictParagraph(verdict: Verdict, findings: readonly Finding[], blockOn: Severity): string {
  return `**${VERDICT_WORDS[verdict]}**: ${verdictReason(verdict, findings, blockOn)}.`;
}

export function warningBlock(warnings: readonly string[] = []): string {
  return warnings.map((warning) => `> [!WARNING]\n> ${inertLine(warning)}`).join("\n\n");
}

/** The cells must be inert already. */
function table(header: string[], rows: string[][]): string {
  if (rows.length === 0) return "";
  const lines = [header, header.map(() => "---"), ...rows];
  return lines.map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

function section(title: string, body: string): string {
  return body && `### ${title}\n\n${body}`;
}

/** The personas' own sections and the plan's requirements. Empty when there are none. */
export function approachSections(approach: Approach): string {
  return approachNotes(approach)
    .map(({ title, lines }) => section(inertLiteral(title), bullets(lines)))
    .join("\n\n");
}

function findingTable(findings: readonly Finding[]): string {
  return table(
    ["ID", "Where", "Finding", "Fix", "Reviewers", "Confidence", "Route"],
    findings.map((finding) => [
      finding.id,
      inertLiteral(placeOf(finding)),
      [
        `**${inertLiteral(finding.title)}**`,
        inertLine(finding.why_it_matters),
        ...caveats(finding).map((caveat) => `*${inertLine(caveat)}*`),
      ].join(" "),
      inertLine(finding.suggested_fix ?? ""),
      inertLine(reportedBy(finding)),
      finding.confidence.toFixed(2),
      `${finding.autofix_class} → ${finding.owner}`,
    ]),
  );
}

export function baseResultBlocks(finding: Finding): string[] {
  return baseResults(finding).map(({ headline, text, output }) =>
    paragraphs(headline ? `**${inertLine(headline)}** ${text}` : text, output && codeBlock(inertCode(output))),
  );
}

function reproductions(findings: readonly Finding[]): string {
  const blocks = findings.flatMap((finding) => {
    const { id, severity, title, reproduction } = finding;
    if (!reproduction) return [];
    const { file, content, output } = reproduction;
    const lead = `**${severity} ${id}: ${inertLiteral(title)}** ${inlineCode(inertCode(file))} fails.`;
    return [lead, codeBlock(inertCode(content.trimEnd())), codeBlock(inertCode(output)), ...baseResultBlocks(finding)];
  });
  return blocks.join("\n\n");
}

function fixTable(report: Report): string {
  const rows = report.loops.flatMap(({ findings, fixes }) =>
    fixes.map((fix) => [
      fix.id,
      inertLiteral(findings.find(({ id }) => id === fix.id)?.title ?? ""),
      fix.status,
      inertLine([fix.note, ...fixDetails(fix)].join(" ")),
    ]),
  );
  return table(["ID", "Finding", "Status", "Note"], rows);
}

export function renderMarkdown(report: Report): string {
  const introduced = report.findings.filter((finding) => !finding.pre_existing);
  const sections = [
    `## Bugteam ${report.exit ? "run" : "audit"}`,
    warningBlock(report.warnings),
    bullets(runLines(report)),
    section("Fixes", fixTable(report)),
    section("Shown by a test", reproductions(report.findings)),
    ...SEVERITIES.map((level) => section(level, findingTable(introduced.filter(({ severity }) => severity === level)))),
    section("Pre-existing", findingTable(report.findings.filter((finding) => finding.pre_existing))),
    approachSections(report),
    section("Team", bullets(teamLines(report))),
    section(
      "Coverage",
      bullets([
        ...(report.checksOnly ? [`Mode: ${CHECKS_ONLY}`] : []),
        ...coverageLines(report.coverage),
        costLine(report.usage),
        ...roleCostLines(report.usage),
      ]),
    ),
    section("Verdict", verdictParagraph(report.verdict, report.findings, report.blockOn)),
  ];
  return `${sections.filter(Boolean).join("\n\n")}\n`;
}
