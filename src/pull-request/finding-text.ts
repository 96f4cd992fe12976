import { type Finding, placeOf, reportedBy } from "../core/findings/finding.ts";
import { treatmentOf } from "../core/findings/origins.ts";
import { inertBlock, inertCode, inertLine, inertLiteral, inertMarkdown } from "../core/report/inert.ts";
import { baseResultBlocks } from "../core/report/markdown.ts";
import { type Fix, isKept } from "../core/report/schema.ts";
import { caveats, fixDetails } from "../core/report/summary.ts";
import { codeBlock, inlineCode } from "../util/fence.ts";
import { folded, paragraphs } from "../util/markdown.ts";
import { MASK } from "../util/secrets/masker.ts";
import type { Anchor } from "./anchors.ts";
import { marker } from "./markers.ts";

const place = (finding: Finding): string => inlineCode(inertCode(placeOf(finding)));

function explanation(finding: Finding): string {
  return paragraphs(
    inertMarkdown(finding.why_it_matters),
    finding.suggested_fix &&
      `**Fix:**${finding.suggested_fix.includes("\n") ? "\n" : " "}${inertMarkdown(finding.suggested_fix)}`,
  );
}

function reproductionOf(finding: Finding): string | undefined {
  const { reproduction } = finding;
  if (!reproduction) return undefined;
  const { file, content, output } = reproduction;
  return paragraphs(
    `**Shown by a test.** Bugteam ran ${inlineCode(inertCode(file))}, and it fails:`,
    codeBlock(inertCode(output)),
    ...baseResultBlocks(finding),
    folded("The test", inertBlock(content.trimEnd(), /\.(\w+)$/.exec(file)?.[1])),
  );
}

function provenance(finding: Finding): string {
  const facts = [
    finding.id,
    reportedBy(finding),
    `confidence ${finding.confidence.toFixed(2)}`,
    finding.autofix_class,
    ...(finding.validation === "unvalidated" ? ["unvalidated"] : []),
  ];
  const evidence = [...caveats(finding), ...finding.evidence].map((fact) => `- ${inertLine(fact)}`).join("\n");
  const summary = inertLine(facts.join(" · "));
  return evidence ? folded(summary, evidence) : `<sub>${summary}</sub>`;
}

/** A suggestion replaces all the lines that its comment sits on, so it is offered only where those are the excerpt's. */
function suggestion({ replacement, excerpt, line, end_line }: Finding, anchor: Anchor): string | undefined {
  const code = replacement?.replace(/\r?\n$/, "");
  const isExact = anchor.side === "RIGHT" && (anchor.start_line ?? anchor.line) === line && anchor.line === end_line;
  if (!code || !isExact || code === excerpt || code.includes(MASK) || inertCode(code) !== code) return undefined;
  const indent = /^[ \t]*/.exec(excerpt)?.[0] ?? "";
  if (!indent || /^[ \t]/.test(code)) return codeBlock(code, "suggestion");
  // Models often leave out the first line's indentation. For several lines, the rest cannot be guessed.
  return code.includes("\n") ? undefined : codeBlock(indent + code, "suggestion");
}

/** The first comment of a finding's thread. */
export function inlineComment(finding: Finding, anchor: Anchor): string {
  const { id, fingerprint } = finding;
  return paragraphs(
    `**${finding.severity}: ${titleOf(finding)}**`,
    finding.removed_code && `This change removes:\n${codeBlock(inertCode(finding.excerpt))}`,
    explanation(finding),
    reproductionOf(finding),
    suggestion(finding, anchor),
    provenance(finding),
    marker("finding", { id, fingerprint }),
  );
}

/** A finding that has no thread, for a review's body. */
export function findingInFull(finding: Finding): string {
  return paragraphs(
    `**${finding.severity}: ${titleOf(finding)}** (${place(finding)})`,
    finding.excerpt && codeBlock(inertCode(finding.excerpt)),
    explanation(finding),
    reproductionOf(finding),
    provenance(finding),
  );
}

export function findingInBrief(finding: Finding, threadUrl?: string): string {
  const id = threadUrl ? `[${finding.id}](${threadUrl})` : finding.id;
  return `- ${finding.severity} ${id} ${place(finding)}: ${titleOf(finding)}`;
}

export function fixReply(fix: Fix): string {
  const note = paragraphs(
    inertMarkdown(fix.note),
    fixDetails(fix)
      .map((line) => `- ${inertLine(line)}`)
      .join("\n"),
  );
  return isKept(fix) ? `Fixed in ${fix.commit} (${fix.status}). ${note}` : `Could not address this loop: ${note}`;
}

/** Bugteam words the title of a contract's break itself, and the sibling that it names should stay a link. */
function titleOf(finding: Finding): string {
  const isOwnWording = treatmentOf(finding).isOwnWording && finding.category === "contract";
  return isOwnWording ? inertLine(finding.title) : inertLiteral(finding.title);
}
