import { type Content, html } from "../../core/report/html/tag.ts";
import { priceOf } from "../../core/report/summary.ts";
import type { Counts } from "../../pull-request/stats/tally.ts";
import { count } from "../../util/phrases.ts";
import type { MergedTally } from "../store/outcomes.ts";
import { share, table } from "./parts.ts";

const COLUMNS = ["Fixed", "Dismissed", "Deferred", "Ignored", "Unknown"];

export function outcomesSection(tally: MergedTally): Content {
  const { pullRequests, findings, byPersona, shownByTest, notShownByTest, days } = tally;
  const period = `in the last ${count(days, "day")}`;
  if (pullRequests === 0) return html`<p class="muted">No audited pull request has merged ${period}.</p>`;
  const merged = `${count(pullRequests, "audited pull request")} merged ${period}`;
  const byEvidence = [
    row("All", findings),
    row("Shown by a test", shownByTest),
    row("Not shown by a test", notShownByTest),
  ];
  return [
    html`<p><strong>${headline(findings)}</strong> ${merged}, with ${count(findings.total, "blocking finding")}. ${costText(tally)}</p>`,
    findings.total > 0 && [
      table(["Findings", ...COLUMNS], byEvidence),
      table(
        ["Persona", ...COLUMNS],
        byPersona.map((counts) => row(counts.persona, counts)),
      ),
    ],
    html`<p class="muted">${caveats(tally).join(" ")}</p>`,
  ];
}

function headline({ fixed, decided, fixedShare }: Counts): string {
  if (fixedShare === null) return "There is no share to give yet.";
  return `${Math.round(fixedShare * 100)}% were fixed before the merge (${fixed} of ${decided}).`;
}

function row(name: string, { fixed, dismissed, deferred, ignored, unknown, decided }: Counts): Content[] {
  const shares = [fixed, dismissed, deferred, ignored].map((part) => (decided > 0 ? share(part, part / decided) : "–"));
  return [name, ...shares, unknown];
}

function costText({ cost: { usd, incomplete, perPullRequestUsd, perFixedFindingUsd } }: MergedTally): string {
  const sentences = [
    `Bugteam's work on them cost ${incomplete > 0 ? "at least " : ""}${priceOf(usd)}.`,
    perPullRequestUsd !== null && `A pull request cost ${priceOf(perPullRequestUsd)} on average.`,
    perFixedFindingUsd !== null && `A fixed finding cost ${priceOf(perFixedFindingUsd)}.`,
  ];
  return sentences.filter(Boolean).join(" ");
}

function caveats({ findings, cost, partial, isCut }: MergedTally): string[] {
  const { unknown, withdrawn, duplicate } = findings;
  const sentences = [
    unknown + withdrawn + duplicate > 0 &&
      `The shares leave out ${unknown} of unknown outcome, ${withdrawn} withdrawn and ${count(duplicate, "duplicate")}.`,
    cost.incomplete > 0 &&
      `The averages leave out ${count(cost.incomplete, "pull request")} whose whole cost is not known.`,
    partial > 0 && `${count(partial, "pull request")} had more findings than a review could list.`,
    isCut && "Only the latest merges are counted.",
  ];
  return sentences.filter((sentence) => sentence !== false);
}
