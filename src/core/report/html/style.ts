/** `good`, `warn` and `bad` set the tone of a badge, a card or a banner. */
export const BASE_STYLE = `
:root { color-scheme: light dark; --page: #f6f7f9; --card: #fff; --ink: #1c2128; --muted: #57606a; --line: #d5dae0;
  --good: #17692f; --warn: #855700; --bad: #b81f2b; }
@media (prefers-color-scheme: dark) {
  :root { --page: #0f1318; --card: #181e26; --ink: #e4e9ef; --muted: #9ba6b2; --line: #333c47;
    --good: #5ccb74; --warn: #e3b341; --bad: #ff8880; }
}
* { box-sizing: border-box; }
body { margin: 0 auto; padding: 1rem; max-width: 60rem; background: var(--page); color: var(--ink);
  font: 1rem/1.5 system-ui, sans-serif; overflow-wrap: anywhere; --tone: var(--muted); }
h1 { margin: 0; font-size: 1.75rem; color: var(--tone); }
h2 { margin: 2rem 0 .5rem; font-size: 1.2rem; }
h3 { margin: 0; font-size: 1rem; }
p, ul { margin: .5rem 0; }
ul { padding-left: 1.25rem; }
code, pre { font: .85rem/1.5 ui-monospace, monospace; }
pre { margin: .5rem 0; padding: .75rem; overflow-x: auto; tab-size: 4; background: var(--page); border-radius: 4px; }
summary { cursor: pointer; color: var(--muted); }
article + article { margin-top: 4rem; }
table { width: 100%; border-collapse: collapse; overflow-wrap: normal; font-variant-numeric: tabular-nums; }
th, td { padding: .35rem .5rem; text-align: right; border-bottom: 1px solid var(--line); }
th:first-child, td:first-child { padding-left: 0; text-align: left; }
.scroll { overflow-x: auto; font-size: .875rem; }
.prose { white-space: pre-wrap; }
.muted { color: var(--muted); font-size: .875rem; }
.good { --tone: var(--good); }
.warn { --tone: var(--warn); }
.bad { --tone: var(--bad); }
.card { margin: .75rem 0; padding: .75rem 1rem; background: var(--card); border: 1px solid var(--line);
  border-left: 4px solid var(--tone); border-radius: 6px; }
.badge { padding: .05rem .5rem; font-size: .8rem; font-weight: 600; white-space: nowrap; color: var(--tone);
  border: 1px solid; border-radius: 1rem; }
.caveat { color: var(--warn); }
`;
