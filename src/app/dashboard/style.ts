export const DASHBOARD_STYLE = `
:root { --app: #1f66c1; --workflow: #c9701a; }
@media (prefers-color-scheme: dark) { :root { --app: #6cb0ff; --workflow: #f0a35a; } }
a { color: var(--app); }
.list { font-size: .875rem; }
.list th, .list td { text-align: left; vertical-align: top; }
.list td:first-child, .list .prose, .list td[data-label="Title"], .list td[data-label="After"] { overflow-wrap: anywhere; }
.list td:first-child { min-width: 9rem; }
.list tr:last-child td { border-bottom: 0; }
.blocked { padding-block: 0; list-style: none; }
.blocked > li { display: grid; grid-template-columns: minmax(0, 2fr) minmax(0, 3fr) 9rem; gap: .25rem 1rem; padding: .75rem 0; }
.blocked > li + li { border-top: 1px solid var(--line); }
.blocked ul { display: grid; gap: .5rem; margin: 0; padding: 0; list-style: none; font-size: .875rem; }
.blocked .title, .blocked time { font-weight: 600; }
.blocked time { text-align: right; white-space: nowrap; }
.legend { display: flex; flex-wrap: wrap; gap: 0 1rem; }
.chart { padding: 0 .75rem 0 3.25rem; }
svg { display: block; width: 100%; overflow: visible; }
svg text { fill: var(--muted); font-size: 12px; }
svg line { stroke: var(--line); }
.app { color: var(--app); fill: var(--app); }
.workflow { color: var(--workflow); fill: var(--workflow); }
@media (max-width: 48rem) {
  .blocked > li { grid-template-columns: minmax(0, 1fr) auto; }
  .blocked ul { grid-area: 2 / 1 / auto / -1; }
  .scroll { font-size: .7rem; }
  .scroll th, .scroll td { padding-inline: .15rem; }
  .list thead, .list td:empty { display: none; }
  .list, .list tbody { display: block; }
  .list tr { display: flex; flex-wrap: wrap; gap: .15rem 1rem; padding: .5rem 0; }
  .list tr + tr { border-top: 1px solid var(--line); }
  .list td { padding: 0; border: 0; overflow-wrap: anywhere; }
  .list td:first-child { width: 100%; font-weight: 600; }
  .list td + td::before { content: attr(data-label) " "; color: var(--muted); }
}
`;
