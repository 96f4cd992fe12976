import {
  type FindingOutcome,
  OUTCOMES,
  type Outcome,
  type PullOutcomes,
  UNKNOWN_REASONS,
  type UnknownReason,
} from "../../pull-request/stats/outcomes.ts";
import type { Counts, GroupTally, Tally } from "../../pull-request/stats/tally.ts";
import { columns } from "../../util/columns.ts";
import { clip, count, oneLine } from "../../util/phrases.ts";
import { printable } from "../../util/printable.ts";

export interface Stats extends Tally {
  repository: string;
  since: string | null;
  /** How many pull requests were read, audited or not. */
  read: number;
  /** Those that Bugteam audited. */
  pulls: PullOutcomes[];
  notes: string[];
}

const OUTCOME_NAMES: Record<Outcome, string> = {
  fixedByBugteam: "fixed by Bugteam",
  fixedByPerson: "fixed by a person",
  dismissed: "dismissed",
  deferred: "deferred",
  ignored: "ignored",
  withdrawn: "withdrawn",
  duplicate: "merged into another",
  open: "still open",
  unknown: "unknown",
};

const UNKNOWN_TEXTS: Record<UnknownReason, string> = {
  commitsAfterLastAudit: "commits followed the last audit",
  resolvedAfterEdit: "a person edited the lines and resolved the thread",
  partialMarker: "a later review had too many findings to record",
  gateNotRunAgain: "the gate was not run again",
  reasonNotRecorded: "the review does not record why the finding closed",
};

/** Titles and names come from other people and from models. Marks that reorder text could disguise a row. */
const cell = (text: string, length: number): string =>
  clip(oneLine(printable(text).replace(/\p{Bidi_Control}/gu, "")), length);

function dollars(usd: number): string {
  return usd > 0 && usd < 0.005 ? `$${usd.toPrecision(1)}` : `$${usd.toFixed(2)}`;
}

/** Rounds down, so that 100% means all. */
function share({ fixed, decided }: Counts): string {
  return decided === 0 ? "-" : `${Math.floor((fixed * 100) / decided)}%`;
}

function breakdown(counts: Counts): string {
  const present = OUTCOMES.filter((outcome) => counts[outcome] > 0);
  return present.map((outcome) => `${counts[outcome]} ${OUTCOME_NAMES[outcome]}`).join(", ");
}

function groupLine(kind: string, { pullRequests, findings }: GroupTally): string {
  const details = findings.total > 0 ? `: ${breakdown(findings)}` : "";
  return `${count(pullRequests, `${kind} pull request`)} had ${count(findings.total, "blocking finding")}${details}.`;
}

function costLine({ pullRequests, cost }: GroupTally): string {
  const { usd, incomplete, perPullRequestUsd, perFixedFindingUsd } = cost;
  if (perPullRequestUsd === null) return usd > 0 ? `Cost: at least ${dollars(usd)}.` : "Cost: unknown.";
  const perFix = perFixedFindingUsd === null ? "" : ` and ${dollars(perFixedFindingUsd)} per fixed finding`;
  const averages = `${dollars(perPullRequestUsd)} per pull request${perFix}`;
  if (incomplete === 0) return `Cost: ${dollars(usd)}, or ${averages}.`;
  return `Cost: at least ${dollars(usd)}; unknown for ${incomplete} of ${pullRequests}. The rest cost ${averages}.`;
}

function table({ findings, shownByTest, notShownByTest, byPersona }: GroupTally): string {
  const row = (name: string, counts: Counts): string[] => {
    const { total, fixed, dismissed, deferred, ignored, withdrawn, duplicate, unknown } = counts;
    const amounts = [total, fixed, dismissed, deferred, ignored, withdrawn + duplicate, unknown];
    return [name, ...amounts.map(String), share(counts)];
  };
  return columns([
    ["", "FOUND", "FIXED", "DISMISSED", "DEFERRED", "IGNORED", "DROPPED", "UNKNOWN", "SHARE"],
    row("All", findings),
    row("Shown by a test", shownByTest),
    row("Not shown by a test", notShownByTest),
    ["By persona:"],
    ...byPersona.map((counts) => row(`  ${cell(counts.persona, 30)}`, counts)),
  ]).trimEnd();
}

function unknownLines(findings: readonly FindingOutcome[]): string[] {
  const amount = (reason: UnknownReason): number => findings.filter((one) => one.unknownBecause === reason).length;
  const present = UNKNOWN_REASONS.filter((reason) => amount(reason) > 0);
  return present.map((reason) => `${amount(reason)} unknown, because ${UNKNOWN_TEXTS[reason]}.`);
}

function mergedParagraphs({ merged, pulls }: Stats): string[] {
  if (merged.pullRequests === 0) return ["No audited pull request has merged, so there is no share yet."];
  const overview = `${groupLine("merged", merged)}\n${costLine(merged)}`;
  const { total, fixed, decided } = merged.findings;
  if (total === 0) return [overview];
  const headline =
    decided === 0
      ? "No finding is known to be fixed, dismissed, deferred or ignored, so there is no share yet."
      : `Fixed before the merge: ${share(merged.findings)} (${fixed} of ${decided})`;
  const findings = pulls.filter(({ state }) => state === "MERGED").flatMap((pull) => pull.findings);
  const legend =
    "SHARE is FIXED over FIXED, DISMISSED, DEFERRED and IGNORED. DROPPED is withdrawn, or merged into another.";
  return [headline, overview, table(merged), [legend, ...unknownLines(findings)].join("\n")];
}

function findingsParagraph({ number, state, title, findings }: PullOutcomes): string {
  const rows = findings.map((one) => [
    "",
    cell(one.id, 20),
    one.severity,
    OUTCOME_NAMES[one.outcome],
    cell(one.title, 80),
  ]);
  return `#${number} (${state.toLowerCase()}) ${cell(title, 80)}\n${columns(rows).trimEnd()}`;
}

export function statsText(stats: Stats, listsFindings: boolean): string {
  const { repository, since, read, pulls, notes } = stats;
  const period = since ? ` since ${since.slice(0, 10)}` : "";
  const paragraphs = [`${repository}: Bugteam audited ${pulls.length} of ${count(read, "pull request")}${period}.`];
  if (pulls.length > 0) paragraphs.push(...mergedParagraphs(stats));
  for (const kind of ["open", "closed"] as const) {
    if (stats[kind].pullRequests > 0)
      paragraphs.push(`Not merged: ${groupLine(kind, stats[kind])}\n${costLine(stats[kind])}`);
  }
  if (listsFindings) paragraphs.push(...pulls.filter(({ findings }) => findings.length > 0).map(findingsParagraph));
  if (notes.length > 0) paragraphs.push(notes.join("\n"));
  return printable(`${paragraphs.join("\n\n")}\n`);
}
