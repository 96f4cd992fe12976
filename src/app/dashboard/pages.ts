import { page } from "../../core/report/html/page.ts";
import { article, section, TONES } from "../../core/report/html/report.ts";
import { type Content, html } from "../../core/report/html/tag.ts";
import { priceOf, VERDICT_WORDS } from "../../core/report/summary.ts";
import type { Overview, Run } from "../store/overview.ts";
import type { StoredSet } from "../store/sets.ts";
import { blockedList } from "./blocked.ts";
import { spendChart } from "./chart.ts";
import { outcomesSection } from "./outcomes.ts";
import { badge, duration, share, table, time } from "./parts.ts";
import { DASHBOARD_STYLE } from "./style.ts";

const SOURCES = { app: "App", action: "Workflow" };

function inFlightTable({ jobs, total }: Overview["inFlight"]): Content {
  const rows = jobs.map(({ pull, kind, state, waitedSeconds, ranSeconds }) => [
    pull,
    kind,
    badge(state === "running" ? "good" : "warn", state),
    duration(waitedSeconds),
    ranSeconds !== null && duration(ranSeconds),
  ]);
  return [
    table(["Pull request", "Job", "State", "Waited", "Running for"], rows),
    total > jobs.length && html`<p class="muted">These are the oldest ${jobs.length} of ${total} jobs.</p>`,
  ];
}

function runRow({ id, pull, source, costUsd, at, outcome }: Overview["runs"][number]): Content[] {
  return [
    html`<a href="dashboard/runs/${encodeURIComponent(id)}">${pull}</a>`,
    outcome &&
      (outcome.failed ? badge("bad", "Failed") : badge(TONES[outcome.verdict], VERDICT_WORDS[outcome.verdict])),
    SOURCES[source],
    outcome?.loops,
    outcome?.open,
    outcome?.fixed,
    outcome?.proven,
    priceOf(costUsd),
    time(at),
  ];
}

export function overviewPage({ blocked, outcomes, inFlight, failures, runs, spend, personas }: Overview): string {
  const failed = failures.map(({ pull, kind, error, at }) => [
    pull,
    kind,
    html`<span class="prose">${error}</span>`,
    time(at),
  ]);
  const rates = personas.map((persona) => [
    persona.name,
    persona.findings,
    share(persona.fixed, persona.fixedRate),
    share(persona.dismissed, persona.dismissedRate),
  ]);
  const body = [
    html`<h1>Bugteam</h1><p><a href="dashboard/sets">Sets of sibling pull requests</a></p>`,
    section(blocked.total > 0 ? `Blocked (${blocked.total})` : "Blocked", blockedList(blocked)),
    section(`Spend in the last ${spend.length} days`, spendChart(spend)),
    section("What became of blocking findings", outcomesSection(outcomes)),
    section("In flight", inFlightTable(inFlight)),
    section(
      "Recent runs",
      table(
        ["Pull request", "Verdict", "Run by", "Loops", "Open", "Fixed", "Proven", "Cost", "When"],
        runs.map(runRow),
      ),
    ),
    section("Failed jobs", table(["Pull request", "Job", "Error", "When"], failed)),
    section("All findings by persona, merged or not", table(["Persona", "Findings", "Fixed", "Dismissed"], rates)),
  ];
  return page("Bugteam", body, { style: DASHBOARD_STYLE });
}

export function runPage({ pull, source, at, report }: Run): string {
  const body = html`<nav class="muted"><a href="../../dashboard">Dashboard</a> · ${pull} · ${SOURCES[source]} · ${time(at)}</nav>
${report ? article(report) : html`<p>This version of Bugteam cannot read the run's report.</p>`}`;
  return page(`Bugteam: ${pull}`, body, { style: DASHBOARD_STYLE });
}

const STATE_TONES: Record<string, string> = { merged: "good", closed: "bad", unreadable: "bad" };

export function setsPage({ sets }: { sets: (StoredSet & { at: string })[] }): string {
  const sections = sets.map(({ members, cycle, at }) => {
    const rows = members.map(({ pull, title, state, dependsOn }) => [
      pull,
      title,
      badge(STATE_TONES[state] ?? "warn", state),
      dependsOn.join(", "),
    ]);
    const note = cycle ? `A cycle: ${cycle.join(" → ")}` : "In merge order";
    return section(members[0]?.title || "A set", [
      html`<p class="muted">${note}, as of ${time(at)}.</p>`,
      table(["Pull request", "Title", "State", "After"], rows),
    ]);
  });
  const body = [
    html`<h1>Sets</h1><p><a href="../dashboard">Overview</a></p>`,
    sets.length > 0 ? sections : html`<p class="muted">None.</p>`,
  ];
  return page("Bugteam sets", body, { style: DASHBOARD_STYLE });
}
