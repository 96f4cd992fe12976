import { type Html, html } from "../../core/report/html/tag.ts";
import { count } from "../../util/phrases.ts";
import type { Overview } from "../store/overview.ts";

type Days = Overview["spend"];

/** In pixels. Widths are percentages, so that every day fits any screen and the text keeps its size. */
const PLOT = { top: 20, height: 130 };
const BAR_SHARE = 0.7;
const percent = (value: number): string => `${value.toFixed(2)}%`;
const dollars = (usd: number): string => `$${usd.toFixed(usd > 0 && usd < 0.01 ? 4 : 2)}`;

function totals(days: Days): { app: string; workflows: string } {
  const sum = (key: Exclude<keyof Days[number], "day">): number => days.reduce((total, day) => total + day[key], 0);
  const amount = (usd: number, unpriced: number, unit: string): string =>
    [(usd > 0 || unpriced <= 0) && dollars(usd), unpriced > 0 && `${count(unpriced, unit)} of unknown price`]
      .filter(Boolean)
      .join(" and ");
  return {
    app: `App: ${amount(sum("appUsd"), sum("appUnpricedTokens"), "token")}`,
    workflows: `Workflows: ${amount(sum("workflowUsd"), sum("workflowUnpricedRuns"), "run")}`,
  };
}

/** A stacked bar for each day. What has no price has no height, so its day is marked. */
export function spendChart(days: Days): Html {
  const highest = Math.max(0.02, ...days.map((day) => day.appUsd + day.workflowUsd));
  const step = 2 * 10 ** Math.floor(Math.log10(highest / 2));
  const ceiling = Math.ceil(highest / step) * step;
  const y = (usd: number): number => PLOT.top + PLOT.height * (1 - usd / ceiling);
  const slot = 100 / days.length;
  const grid = [0, ceiling / 2, ceiling].map(
    (usd) => html`<line x1="0" x2="100%" y1="${y(usd)}" y2="${y(usd)}"/>
<text x="-8" y="${y(usd) + 4}" text-anchor="end">${dollars(usd)}</text>`,
  );
  const bars = days.map((day, index) => {
    const middle = slot * (index + 0.5);
    const width = slot * BAR_SHARE;
    const total = day.appUsd + day.workflowUsd;
    const bar = (kind: string, from: number, to: number) =>
      to > from &&
      html`<rect class="${kind}" x="${percent(middle - width / 2)}" width="${percent(width)}" y="${y(to)}" height="${y(from) - y(to)}"/>`;
    const label = (at: number, text: string) =>
      html`<text x="${percent(middle)}" y="${at}" text-anchor="middle">${text}</text>`;
    return html`\n<g><title>${[day.day, ...Object.values(totals([day]))].join(". ")}</title>${[
      bar("app", 0, day.appUsd),
      bar("workflow", day.appUsd, total),
      (day.appUnpricedTokens > 0 || day.workflowUnpricedRuns > 0) && label(y(total) - 5, "?"),
      (days.length - 1 - index) % 7 === 0 && label(y(0) + 18, day.day.slice(5)),
    ]}</g>`;
  });
  const { app, workflows } = totals(days);
  return html`<div class="card"><p class="legend"><span><span class="app">■</span> ${app}</span> <span><span class="workflow">■</span> ${workflows}</span></p>
<div class="chart"><svg height="175" role="img" aria-label="Spend for each day. ${app}. ${workflows}.">${grid}${bars}</svg></div>
<p class="muted">Days are in UTC. A ? marks a day with spend of unknown price, which the bar leaves out.</p></div>`;
}
