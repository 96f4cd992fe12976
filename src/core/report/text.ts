import { oneLine } from "../../util/phrases.ts";
import { printable } from "../../util/printable.ts";
import { type Finding, placeOf, reportedBy, shownPath } from "../findings/finding.ts";
import { baseResults, briefOutput, sentenceOf } from "./base-result.ts";
import { type Fix, isKept, type Report } from "./schema.ts";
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
  const labels = [finding.id, reportedBy(finding), finding.autofix_class];
  if (finding.pre_existing) labels.push("pre-existing");
  return [
    `${finding.severity} ${placeOf(finding)}  ${oneLine(finding.title)}`,
    finding.excerpt && indent(finding.excerpt, "   | "),
    finding.why_it_matters && indent(finding.why_it_matters, "   "),
    finding.suggested_fix && indent(`Fix: ${finding.suggested_fix}`, "   "),
    reproduction && indent(`Shown by a test, ${shownPath(reproduction.file)}:`, "   "),
    reproduction?.content && indent(reproduction.content.trimEnd(), "   | "),
    reproduction && indent(reproduction.output, "   > "),
    ...baseResults(finding).flatMap((result) => [
      indent(sentenceOf(result), "   "),
      result.output && indent(result.output, "   > "),
    ]),
    ...caveats(finding).map((caveat) => indent(caveat, "   ")),
    `   [${labels.join(" · ")}]`,
  ]
    .filter(Boolean)
    .join("\n");
}

const outcomeOf = (fix: Fix): string =>
  indent([`${fix.status.replaceAll("_", " ")}: ${fix.id}. ${fix.note}`, ...fixDetails(fix)].join("\n"), "   ");

/** A fixed finding needs no advice. Once a test is committed with the fix, the start of its failure is enough. */
function afterFix(finding: Finding, { testFile }: Fix): Finding {
  const { reproduction } = finding;
  const brief = reproduction && { ...reproduction, content: "", output: briefOutput(reproduction.output) };
  return { ...finding, suggested_fix: null, reproduction: testFile ? brief : reproduction };
}

/** Each finding that a run has fixed or left open, once, with what was tried on it. */
function findingBlocks({ loops, findings: open }: Report): { fixed: string[]; left: [Finding, string][] } {
  const blockOf = (finding: Finding): string => {
    const fixes = loops.flatMap(({ fixes }) => fixes.filter(({ id }) => id === finding.id));
    const kept = fixes.findLast(isKept);
    const shown = kept && !open.includes(finding) ? afterFix(finding, kept) : finding;
    return [findingBlock(shown), ...new Set(fixes.map(outcomeOf))].join("\n");
  };
  const tried = loops.flatMap(({ findings, fixes }) =>
    findings.filter((finding) => fixes.some(({ id }) => id === finding.id)),
  );
  const closed = new Map(
    tried.flatMap((finding) => (open.some(({ id }) => id === finding.id) ? [] : [[finding.id, finding]])),
  );
  return { fixed: [...closed.values()].map(blockOf), left: open.map((finding) => [finding, blockOf(finding)]) };
}

function headed(title: string, lines: string[]): string[] {
  return lines.length > 0 ? [title, ...lines.map((line) => `   ${oneLine(line)}`)] : [];
}

export function renderText(report: Report): string {
  const verdict = `${VERDICT_WORDS[report.verdict]}: ${verdictReason(report.verdict, report.findings, report.blockOn)}.`;
  const { fixed, left } = findingBlocks(report);
  const group = (title: string | false, blocks: string[]): string[][] =>
    [...(title && blocks.length > 0 ? [title] : []), ...blocks].map((block) => [block]);
  const leftOf = (isOld: boolean): string[] =>
    left.flatMap(([{ pre_existing }, block]) => (pre_existing === isOld ? block : []));
  const sections = [
    ...group("Closed in this run", fixed),
    ...group(fixed.length > 0 && "Still open", leftOf(false)),
    ...group("Pre-existing (not from this change, and not blocking)", leftOf(true)),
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
