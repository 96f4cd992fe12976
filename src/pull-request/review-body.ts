import { byPriority, type Finding, isBlocking, isMinor, type Severity } from "../core/findings/finding.ts";
import { briefOutput } from "../core/report/base-result.ts";
import { approachSections, bullets, verdictParagraph } from "../core/report/markdown.ts";
import { CHECKS_ONLY, closureLines, coverageLines, tally, teamLines } from "../core/report/summary.ts";
import type { Audit } from "../review/result.ts";
import { folded, paragraphs } from "../util/markdown.ts";
import { clip, count } from "../util/phrases.ts";
import { findingInBrief, findingInFull } from "./finding-text.ts";
import { type JobCost, type Marker, marker } from "./markers.ts";
import { mostUseful, wasExplained } from "./minor-findings.ts";

/** GitHub refuses more than 65,536 characters. */
const MAX_BODY = 65_000;
const MAX_MARKER = 30_000;
const MAX_COVERAGE = 6000;
const MAX_SECTIONS = 8000;
const REPORT = "the JSON report (the Action's `report` output, or `bugteam audit --pr`)";

export interface ReviewContent {
  audit: Audit;
  blockOn: Severity;
  nonce: string;
  dismissed: string[];
  /** Findings that have no thread and get none in this review, most important first. */
  unanchored: Finding[];
  /** Findings that have a thread from an earlier review. */
  threaded: { finding: Finding; url: string }[];
  earlierReviews: readonly Marker<"review">[];
  cost?: JobCost;
}

function withBriefBaseOutput({ reproduction }: Finding): Partial<Finding> {
  if (!reproduction?.base_output) return {};
  return { reproduction: { ...reproduction, base_output: briefOutput(reproduction.base_output) } };
}

/** The test of a regression that Bugteam's own fix brought stays, because that test is why the finding blocks. */
function withoutTest(finding: Finding): Partial<Finding> {
  return finding.reproduction?.broken_by ? withBriefBaseOutput(finding) : { reproduction: undefined };
}

/** A finding with less and less of what the next run can do without. What tells it from others always stays. */
const ABRIDGEMENTS: ((finding: Finding) => Partial<Finding>)[] = [
  withBriefBaseOutput,
  withoutTest,
  (finding) => ({
    ...withoutTest(finding),
    replacement: undefined,
    disagreements: undefined,
    suggested_fix: null,
    why_it_matters: clip(finding.why_it_matters, 120),
  }),
];

/** Only closures of findings that an earlier marker holds are of use, which also bounds their number. */
function recordedClosures({ audit, earlierReviews }: ReviewContent): Record<string, string> {
  const recorded = new Set(earlierReviews.flatMap(({ findings }) => findings).map(({ fingerprint }) => fingerprint));
  const closures = (audit.closed ?? []).filter(({ fingerprint }) => recorded.has(fingerprint));
  return Object.fromEntries(closures.map(({ fingerprint, as }) => [fingerprint, as]));
}

/** The state that the next run starts from. If not all findings fit, the gravest do, and the marker says so. */
function stateMarker(content: ReviewContent, explained: readonly Finding[]): string {
  const { audit, blockOn, nonce, dismissed, cost } = content;
  const closed = recordedClosures(content);
  const shown = new Set(audit.findings.filter((finding) => finding.reproduction).map(({ id }) => id));
  const hasLostItsTest = ({ id, reproduction }: Finding): boolean => shown.has(id) && !reproduction;
  const { loop, sha, mergeBase, basis, verdict, checksOnly } = audit;
  const isComplete = audit.coverage.failedReviewers.length === 0;
  const markerOf = (findings: Finding[]): string =>
    marker("review", {
      ...{ loop, sha, mergeBase, basis, nonce, verdict, checksOnly, isComplete, dismissed, findings },
      ...{ blockOn, closed, cost },
      reproduced: findings.filter(hasLostItsTest).map(({ fingerprint }) => fingerprint),
      explained: explained.map(({ id }) => id),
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

/** Sorts the findings that have no thread into the parts of the body. */
function partsOf({ unanchored, blockOn }: ReviewContent) {
  const minor = unanchored.filter(isMinor);
  const serious = unanchored.filter((finding) => !isMinor(finding));
  const oldBugs = minor.filter(({ pre_existing, reproduction }) => pre_existing && reproduction);
  const useful = mostUseful(minor.filter((finding) => !oldBugs.includes(finding)));
  return {
    blocking: serious.filter((finding) => isBlocking(finding, blockOn)),
    /** Too mild for this repository's `blockOn`. */
    tolerated: serious.filter((finding) => !isBlocking(finding, blockOn)),
    oldBugs,
    useful,
    unnamed: minor.length - oldBugs.length - useful.length,
  };
}

export function reviewBody(content: ReviewContent): string {
  const { audit, blockOn, unanchored, threaded, earlierReviews } = content;
  const { blocking, tolerated, oldBugs, useful, unnamed } = partsOf(content);
  const isNews = (finding: Finding): boolean => !wasExplained(finding, earlierReviews);
  const fullMarker = stateMarker(content, [...oldBugs, ...useful].filter(isNews));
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
  );

  // Headings and the notes on what is left out take less than this.
  let room = MAX_BODY - lead.length - end.length - fullMarker.length - 1000;
  const take = (entries: string[], limit = room): string[] => {
    const taken = fitting(entries, limit);
    room -= taken.join("\n\n").length;
    return taken;
  };
  const minorEntry = (finding: Finding): string =>
    isNews(finding) ? findingInFull(finding) : `${findingInBrief(finding)} (explained in an earlier review)`;
  const briefs = blocking.map((finding) => findingInBrief(finding));
  const inFull = take(blocking.map(findingInFull), Math.max(room / 2, room - briefs.join("\n\n").length));
  const inBrief = take(briefs.slice(inFull.length));
  const earlier = take(threaded.map(({ finding, url }) => findingInBrief(finding, url)));
  const old = take(oldBugs.map(minorEntry));
  const mild = take(tolerated.map(findingInFull));
  const minor = take(useful.map(minorEntry));
  const named = [inFull, inBrief, earlier, old, mild, minor].flat().length;
  const leftOut = unanchored.length + threaded.length - named - unnamed;
  const explained = [...oldBugs.slice(0, old.length), ...useful.slice(0, minor.length)].filter(isNews);
  const exactMarker = leftOut > 0 ? stateMarker(content, explained) : fullMarker;
  const minorTitle = unnamed > 0 ? `the ${minor.length} most useful of ${useful.length + unnamed}` : minor.length;
  return paragraphs(
    lead,
    blocking.length + mild.length > 0 && "### Findings without a diff anchor",
    ...inFull,
    inBrief.join("\n"),
    folded(`Not blocking (${mild.length})`, paragraphs(...mild)),
    earlier.length > 0 && `### Still open\n\n${earlier.join("\n")}`,
    old.length > 0 && "### Older than this change, and not blocking",
    ...old,
    folded(
      `Minor findings (${minorTitle})`,
      paragraphs(...minor, unnamed > 0 && `You can read ${count(unnamed, "more minor finding")} in ${REPORT}.`),
    ),
    leftOut > 0 && `Left out for length: ${count(leftOut, "finding")} of lower priority. All are in ${REPORT}.`,
    end,
    // Only the full marker's room was set aside.
    exactMarker.length <= fullMarker.length ? exactMarker : fullMarker,
  );
}
