import { type Content, type Html, html } from "../../core/report/html/tag.ts";
import type { BlockedRow } from "../store/blocked.ts";
import type { Overview } from "../store/overview.ts";
import { badge, duration, time } from "./parts.ts";

type Blocker = BlockedRow["blockers"][number];

/** A wait for another pull request needs nobody's work on this one. */
const WAITS: Blocker["kind"][] = ["sibling", "pin"];

export function blockedList({ rows, total }: Overview["blocked"]): Content {
  if (total === 0) return html`<p class="card good">Bugteam knows of nothing that blocks an open pull request.</p>`;
  return [
    html`<ol class="blocked card">${rows.map(blockedRow)}</ol>`,
    total > rows.length &&
      html`<p class="muted">These are the ${rows.length} of ${total} that have waited longest.</p>`,
  ];
}

function blockedRow({ pull, title, url, set, since, blockedSeconds, isKnownOpen, blockers }: BlockedRow): Html {
  const place = set ? html`<a href="dashboard/sets">Set of ${set.length}</a>: ${set.join(", ")}` : title && pull;
  return html`\n<li><div><a class="title" dir="auto" href="${url}">${title || pull}</a>
<div class="muted">${place}</div>
${!isKnownOpen && html`<div class="muted">Bugteam has not confirmed that this is still open.</div>`}</div>
<ul>${blockers.map((blocker) => blockerItem(blocker, set !== null))}</ul>
<time datetime="${since}" title="Blocked since ${time(since)}">for ${duration(blockedSeconds)}</time></li>`;
}

function blockerItem({ pull, url, kind, label, words, nextStep }: Blocker, isInSet: boolean): Html {
  const member = isInSet && html`<a href="${url}">${pull}</a>: `;
  return html`<li>${badge(WAITS.includes(kind) ? "warn" : "bad", label)} ${member}${words}
<div class="muted">${withCode(nextStep)}</div></li>`;
}

/** Backticks mark what to type. */
function withCode(text: string): Content {
  return text.split("`").map((part, index) => (index % 2 === 1 ? html`<code>${part}</code>` : part));
}
