import { byPriority, type Finding, isBlocking, type Severity } from "../core/findings/finding.ts";
import { approachSections, bullets, verdictParagraph } from "../core/report/markdown.ts";
import { CHECKS_ONLY, closureLines, coverageLines, tally, teamLines } from "../core/report/summary.ts";
import type { Audit } from "../review/result.ts";
import { folded, paragraphs } from "../util/markdown.ts";
import { clip, count } from "../util/phrases.ts";
import { findingInBrief, findingInFull } from "./finding-text.ts";
import { marker } from "./markers.ts";

/** GitHub refuses more than 65,536 characters. */
const MAX_BODY = 65_000;
const MAX_MARKER = 30_000;
const MAX_COVERAGE = 6000;
const MAX_SECTIONS = 8000;

export interface ReviewContent {
  audit: Audit;
  blockOn: Severity;
  nonce: string;
  dismissed: string[];
  /** Findings that have no thread and get none in this review, most important first. */
  unanchored: Finding[];
  /** Findings that have a thread from an earlier review. */
  threaded: { finding: Finding; url: string }[];
}

/** A finding with less and less of what the next run can do without. What tells it from others always stays. */
const ABRIDGEMENTS: ((finding: Finding) => Partial<Finding>)[] = [
  () => ({}),
  () => ({ reproduction: undefined }),
  ({ why_it_matters }) => ({
    reproduction: undefined,
    replacement: undefined,
    disagreements: undefined,
    suggested_fix: null,
    why_it_matters: clip(why_it_matters, 120),
  }),
];

/** The state that the next run starts from. If not all findings fit, the gravest do, and the marker says so. */
function stateMarker({ audit, blockOn, nonce, dismissed }: ReviewContent): string {
  const { loop, sha, mergeBase, basis, verdict, checksOnly } = audit;
  const isComplete = audit.coverage.failedReviewers.length === 0;
  const markerOf = (findings: Finding[]): string =>
    marker("review", {
      ...{ loop, sha, mergeBase, basis, nonce, verdict, checksOnly, isComplete, dismissed, findings },
      partial: findings.length < audit.findings.length,
    });
  let findings: Finding[] = [];
  for (const abridge of ABRIDGEMENTS) {
    findings = audit.findings.map((finding) => ({ ...finding, evidence: [], ...abridge(finding) }));
    const text = markerOf(findings);
    if (text.length <= MAX_MARKER) return text;
  }
  findings.sort((a, b) => Number(isBlocking(b, blockOn)) - Number(isBlocking(a, blockOn)) || byPriority(a, b));
  for (let kept = findings.length; ; kept = Math.floor(kept * 0.9)) {
    const text = markerOf(findings.slice(0, kept));
    if (text.length <= MAX_MARKER || kept === 0) return text;
  }
}

/** The leading entries that fit into `room` characters. */
function fitting(entries: string[], room: number): string[] {
  let used = 0;
  return entries.filter((entry) => {
    used += entry.length + 2;
    return used <= room;
  });
}

export function reviewBody(content: ReviewContent): string {
  const { audit, blockOn, unanchored, threaded } = content;
  const lead = paragraphs(
    `## /bugteam loop ${audit.loop} audit: ${tally(audit.findings)}${audit.verdict === "ready" ? " → clean" : ""}`,
    verdictParagraph(audit.verdict, audit.findings, blockOn),
    audit.checksOnly && `Mode: ${CHECKS_ONLY}`,
  );
  const coverage = fitting(
    [...coverageLines(audit.coverage), ...closureLines(audit.closed), ...teamLines(audit.approach)].map((line) =>
      bullets([line]),
    ),
    MAX_COVERAGE,
  ).join("\n");
  const end = paragraphs(
    fitting(approachSections(audit.approach).split("\n"), MAX_SECTIONS).join("\n"),
    audit.coverage.failedReviewers.length > 0 ? coverage : folded("Coverage", coverage),
    stateMarker(content),
  );

  // Headings and the note on what is left out take less than this.
  let room = MAX_BODY - lead.length - end.length - 600;
  const take = (entries: string[], limit = room): string[] => {
    const taken = fitting(entries, limit);
    room -= taken.join("\n\n").length;
    return taken;
  };
  const blocking = unanchored.filter((finding) => isBlocking(finding, blockOn));
  const minor = unanchored.filter((finding) => !isBlocking(finding, blockOn));
  const briefs = blocking.map((finding) => findingInBrief(finding));
  const inFull = take(blocking.map(findingInFull), Math.max(room / 2, room - briefs.join("\n\n").length));
  const inBrief = take(briefs.slice(inFull.length));
  const earlier = take(threaded.map(({ finding, url }) => findingInBrief(finding, url)));
  const others = take(minor.map(findingInFull));
  const leftOut = unanchored.length + threaded.length - inFull.length - inBrief.length - earlier.length - others.length;
  return paragraphs(
    lead,
    unanchored.length > 0 && "### Findings without a diff anchor",
    ...inFull,
    inBrief.join("\n"),
    folded(`Not blocking (${others.length})`, others.join("\n\n")),
    earlier.length > 0 && `### Still open\n\n${earlier.join("\n")}`,
    leftOut > 0 &&
      `Left out for length: ${count(leftOut, "finding")} of lower priority. All are in the JSON report (the Action's \`report\` output, or \`bugteam audit --pr\`).`,
    end,
  );
}
