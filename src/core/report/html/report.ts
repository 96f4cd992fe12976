import { shortSha } from "../../../util/phrases.ts";
import { type Finding, placeOf, reportedBy, type Severity, shownPath } from "../../findings/finding.ts";
import type { Verdict } from "../../findings/verdict.ts";
import { type BaseResult, baseResults } from "../base-result.ts";
import { nameOf } from "../combine.ts";
import type { Fix, LoopRecord, Report } from "../schema.ts";
import {
  approachNotes,
  CHECKS_ONLY,
  caveats,
  costLine,
  coverageLines,
  fixDetails,
  loopLine,
  priceOf,
  roleUsage,
  runLines,
  teamLines,
  VERDICT_WORDS,
  verdictReason,
} from "../summary.ts";
import { page } from "./page.ts";
import { type Content, type Html, html } from "./tag.ts";

export const TONES: Record<Verdict | Severity | Fix["status"], string> = {
  ready: "good",
  ready_with_fixes: "warn",
  not_ready: "bad",
  incomplete: "warn",
  P0: "bad",
  P1: "bad",
  P2: "warn",
  P3: "",
  proven: "good",
  verified: "good",
  unverified: "warn",
  rejected: "bad",
  could_not_address: "bad",
};

function list(lines: readonly string[]): Content {
  return lines.length > 0 && html`<ul>${lines.map((line) => html`\n<li>${line}</li>`)}</ul>`;
}

export function section(title: string, body: Content): Content {
  const isEmpty = !body || (Array.isArray(body) && body.length === 0);
  return !isEmpty && html`\n<section><h2>${title}</h2>${body}</section>`;
}

function banner(report: Report): Html {
  const { verdict, failed } = report;
  const commits = `${shortSha(report.base)} → ${shortSha(report.lastCommit)}`;
  const standing = `${VERDICT_WORDS[verdict]}: ${verdictReason(verdict, report.findings, report.blockOn)}`;
  const problem = failed && report.reason;
  return html`
<header class="card ${failed ? "bad" : TONES[verdict]}">
<h1>${failed ? "The job could not be done" : standing}</h1>
${problem && html`<p class="prose"><strong>${problem}</strong></p>`}${report.checksOnly && html`<p>Mode: ${CHECKS_ONLY}</p>`}
<p class="muted">${[`Bugteam ${report.exit ? "run" : "audit"}`, nameOf(report), commits].filter(Boolean).join(" · ")}</p>
</header>`;
}

function baseResultBlock({ headline, text, output }: BaseResult): Html {
  const lead = headline && html`<strong>${headline}</strong> `;
  return html`<p>${lead}${text}</p>${output && html`<pre tabindex="0"><samp>${output}</samp></pre>`}`;
}

function findingCard(finding: Finding): Html {
  const { excerpt, evidence, reproduction, suggested_fix: fix } = finding;
  const facts = [
    finding.id,
    reportedBy(finding),
    `confidence ${finding.confidence.toFixed(2)}`,
    `${finding.autofix_class} → ${finding.owner}`,
  ];
  const parts = [
    html`<h3><span class="badge">${finding.severity}</span> ${finding.title}</h3>`,
    html`<p><code>${placeOf(finding)}</code>${finding.removed_code && " (removed code)"}</p>`,
    excerpt && html`<pre tabindex="0"><code>${excerpt}</code></pre>`,
    html`<p class="prose">${finding.why_it_matters}</p>`,
    fix && html`<p class="prose"><strong>Fix:</strong> ${fix}</p>`,
    reproduction && html`<p><strong>Shown by a test:</strong> <code>${shownPath(reproduction.file)}</code></p>`,
    reproduction && html`<pre tabindex="0"><code>${reproduction.content}</code></pre>`,
    reproduction && html`<pre tabindex="0"><samp>${reproduction.output}</samp></pre>`,
    ...baseResults(finding).map(baseResultBlock),
    ...caveats(finding).map((caveat) => html`<p class="caveat">${caveat}</p>`),
    evidence.length > 0 && html`<details><summary>Evidence</summary>${list(evidence)}</details>`,
    html`<p class="muted">${facts.join(" · ")}</p>`,
  ];
  const tone = finding.pre_existing ? "" : TONES[finding.severity];
  return html`\n<div class="card ${tone}">${parts.map((part) => part && html`\n${part}`)}</div>`;
}

function loopCard(loop: LoopRecord): Html {
  const fixes = loop.fixes.map((fix) => {
    const { id, status, testFile } = fix;
    const note = [fix.note, ...fixDetails(fix)].join("\n");
    const title = loop.findings.find((finding) => finding.id === id)?.title;
    return html`
<p class="${TONES[status]}"><span class="badge">${status.replaceAll("_", " ")}</span> ${id} ${title}</p>
<p class="prose muted">${note}${testFile && html`\nTest: <code>${shownPath(testFile)}</code>`}</p>`;
  });
  return html`\n<div class="card"><h3>${loopLine(loop)}</h3>${fixes}</div>`;
}

function cost({ usage }: Report): Html {
  const rows = roleUsage(usage).map(([role, { calls, inputTokens, cachedInputTokens, outputTokens, costUsd }]) => {
    const amounts = [calls, inputTokens, cachedInputTokens, outputTokens].map((n) => n.toLocaleString("en-US"));
    return html`\n<tr>${[role, priceOf(costUsd), ...amounts].map((cell) => html`<td>${cell}</td>`)}</tr>`;
  });
  const header = ["Role", "Cost", "Calls", "Input", "Cached", "Output"].map((name) => html`<th>${name}</th>`);
  return html`<p>${costLine(usage)}</p>${rows.length > 0 && html`<div class="scroll"><table><tr>${header}</tr>${rows}</table></div>`}`;
}

export function article(report: Report): Html {
  const cards = (preExisting: boolean): Html[] =>
    report.findings.filter((finding) => finding.pre_existing === preExisting).map(findingCard);
  const loopLines = new Set(report.loops.map(loopLine));
  const outcome = runLines(report).filter((line) => !loopLines.has(line));
  return html`<article>${[
    banner(report),
    section("Warnings", list(report.warnings ?? [])),
    section("Findings", cards(false)),
    section("Pre-existing", cards(true)),
    section("Loops and proofs", report.exit && [list(outcome), report.loops.map(loopCard)]),
    approachNotes(report).map(({ title, lines }) => section(title, list(lines))),
    section("Team", list(teamLines(report))),
    section("Coverage", list(coverageLines(report.coverage))),
    section("Cost", cost(report)),
  ]}</article>`;
}

export function renderHtml(reports: readonly Report[]): string {
  const titles = reports.map((report) => `${nameOf(report) ?? ""} ${VERDICT_WORDS[report.verdict]}`.trim());
  return page(`Bugteam: ${titles.join(", ")}`, reports.map(article));
}
