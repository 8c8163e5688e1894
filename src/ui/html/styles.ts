const THEMES = `
:root {
  color-scheme: light;
  --page: #f5f6f8; --card: #fff; --rule: #e3e6eb; --wash: #f0f2f5;
  --ink: #161b26; --muted: #5b6474; --accent: #3b63d6; --calm: #9db1e8; --over: #c2570c;
  --met: #11734b; --met-wash: #e3f5ec;
  --missed: #bf2637; --missed-wash: #fdeaec;
  --unknown: #855600; --unknown-wash: #fdf1d6;
}
@media screen and (prefers-color-scheme: dark) {
  :root {
    color-scheme: dark;
    --page: #0e1117; --card: #171b24; --rule: #2a303d; --wash: #222834;
    --ink: #e9ecf2; --muted: #9ba4b5; --accent: #84a4ff; --calm: #4a5f9c; --over: #f2994a;
    --met: #5fd3a0; --met-wash: #133227;
    --missed: #ff8d98; --missed-wash: #3d1a20;
    --unknown: #f0c261; --unknown-wash: #382c10;
  }
}
.ok { --tone: var(--met); --tone-wash: var(--met-wash); --trend: var(--accent) }
.critical, .exhausted, .low_budget { --tone: var(--missed); --tone-wash: var(--missed-wash); --trend: var(--missed) }
.no_data, .error { --tone: var(--unknown); --tone-wash: var(--unknown-wash); --trend: var(--muted) }
.nil { --tone: var(--muted) }`;

const PAGE = `
* { box-sizing: border-box; margin: 0 }
body {
  background: var(--page); color: var(--ink); overflow-wrap: anywhere;
  font: 15px/1.5 Inter, system-ui, -apple-system, "Segoe UI", Roboto, Helvetica, Arial, sans-serif;
  -webkit-text-size-adjust: 100%;
}
main { max-width: 1080px; margin: auto; padding: 56px 28px 48px }
h1 { font-size: 38px; line-height: 1.15; letter-spacing: -.025em; margin: 6px 0 12px }
h2 { font-size: 20px; letter-spacing: -.01em; margin: 44px 0 14px; font-weight: 600 }
h3 { font-size: 19px; line-height: 1.3; letter-spacing: -.01em; font-weight: 600 }
h4 { font-size: 14px; font-weight: 600 }
h4 small { color: var(--muted); font-size: 12px; font-weight: 400; margin-left: 4px }
a { color: inherit; font-weight: 500; text-decoration: none }
a:hover, a:focus-visible { color: var(--accent); text-decoration: underline }
.eyebrow {
  color: var(--accent); font-size: 12px; font-weight: 600;
  letter-spacing: .09em; text-transform: uppercase;
}
.lead { color: var(--muted); font-size: 18px; max-width: 46em; margin-bottom: 28px }
.muted { color: var(--muted); font-size: 14px }
.bottom { color: var(--muted); font-size: 13px; margin-top: 36px; max-width: 60em }
.bottom p + p { margin-top: 8px }
.card {
  background: var(--card); border: 1px solid var(--rule); border-radius: 12px;
  padding: 26px 28px; margin-bottom: 20px; scroll-margin-top: 16px;
}
.overview, .roll-up { padding-bottom: 12px }
.roll-up { padding-top: 14px }
.card > header { display: flex; gap: 16px; justify-content: space-between; align-items: start }
.card > header p { margin-top: 2px }
.card > footer { margin-top: 22px; padding-top: 14px; border-top: 1px solid var(--rule) }
.reason { margin-top: 14px }
.footnote { margin: 2px 0 8px }
section > h4 { margin-bottom: 2px }
.origin, .notes, .footnote { color: var(--muted); font-size: 13px }
.notes { margin-top: 22px; padding-left: 18px }
summary { color: var(--accent); cursor: pointer; font-size: 14px; font-weight: 500; width: fit-content }
details { margin-bottom: 6px }
.badge {
  display: inline-flex; gap: 6px; flex: none; padding: 2px 11px 2px 9px; border-radius: 99px;
  background: var(--tone-wash); color: var(--tone);
  font-size: 13px; font-weight: 600; white-space: nowrap;
}
dt { color: var(--muted); font-size: 13px }
.score { display: grid; grid-template-columns: repeat(3, 1fr); gap: 20px; margin-bottom: 22px }
.score div { border-left: 3px solid var(--tone); padding-left: 14px }
.score .nil { border-color: var(--rule) }
.score dd { color: var(--tone); font-size: 34px; font-weight: 600; line-height: 1.15 }
.stats {
  display: grid; grid-template-columns: repeat(4, 1fr); gap: 16px 20px;
  margin-top: 18px; padding: 16px 20px; border-radius: 8px; background: var(--page);
}
.stats > div { display: grid; grid-row: span 2; grid-template-rows: subgrid; row-gap: 0 }
.stats strong { display: block; font-size: 24px; font-weight: 600; letter-spacing: -.02em; line-height: 1.3 }
.stats small { display: block; color: var(--muted); font-size: 13px }
.pair { display: grid; grid-template-columns: repeat(2, minmax(0, 1fr)); gap: 26px 44px; margin-top: 28px }
.incidents:nth-last-child(odd), figure:only-child { grid-column: 1 / -1 }
.none { margin-top: 8px }`;

const TABLES = `
.scroll { overflow-x: auto }
table { width: 100%; border-collapse: collapse; font-size: 14px }
th, td { padding: 11px 10px; text-align: left; white-space: nowrap }
th { color: var(--muted); font-size: 12px; font-weight: 500; padding-block: 8px }
th::first-letter { text-transform: uppercase }
td { border-top: 1px solid var(--rule) }
:is(th, td):first-child { padding-left: 0 }
:is(th, td):last-child { padding-right: 0 }
article table { font-size: 13px }
article :is(th, td) { padding-block: 7px }
.figure { text-align: right; font-variant-numeric: tabular-nums }
.name { white-space: normal }
.roll-up .figure + .name { padding-left: 32px }
.roll-up td:first-child { font-weight: 500 }
.incidents td { white-space: normal; overflow-wrap: normal }
.incidents td:first-child { width: 28px; padding-right: 0 }
.parts .name { width: 55% }
.left { display: inline-flex; align-items: center; gap: 6px }
.left > span { min-width: 4.2em; font-weight: 600 }
.left:is(.exhausted, .low_budget) { color: var(--missed) }
.meter { width: 120px; height: 6px; fill: var(--wash) }
.meter .full { fill: var(--trend) }
.parts .meter { display: block; width: 100%; height: 4px; margin: 3px 0 2px; --trend: var(--accent) }
span.pin {
  display: block; width: 17px; border-radius: 50%; background: var(--ink); color: var(--card);
  font-size: 10px; font-weight: 700; line-height: 17px; text-align: center;
}`;

const CHARTS = `
figcaption { display: flex; justify-content: space-between; align-items: baseline; gap: 12px }
.legend { color: var(--muted); font-size: 12px; white-space: nowrap }
.legend i { display: inline-block; margin-right: 6px; vertical-align: middle }
.legend i:not(:first-child) { margin-left: 8px }
.dash { width: 18px; border-top: 1.5px dashed var(--muted) }
.swatch { width: 9px; height: 9px; border-radius: 2px; background: var(--over) }
.plot { padding: 20px 4px 26px 46px }
.plot > svg { display: block; width: 100%; height: 160px }
.plot svg { overflow: visible }
.plot text { fill: var(--muted); font-size: 11px; font-variant-numeric: tabular-nums }
.grid { stroke: var(--rule) }
.zero { stroke: var(--muted) }
.pace { stroke: var(--muted); stroke-dasharray: 4 4; opacity: .7 }
.gap { fill: var(--wash) }
.outage { fill: var(--missed); opacity: .35 }
.swatch.outage { background: var(--missed) }
.area { fill: var(--trend); opacity: .1 }
.line {
  fill: none; stroke: var(--trend); stroke-width: 2.25; stroke-linejoin: round; stroke-linecap: round;
  vector-effect: non-scaling-stroke;
}
.bar { fill: var(--calm) }
.over { fill: var(--over) }
.pin circle { fill: var(--ink); stroke: var(--card); stroke-width: 1.5 }
.plot .pin text { fill: var(--card); font-size: 10px; font-weight: 700 }`;

const PHONE = `
@media screen and (max-width: 760px) {
  main { padding: 28px 12px }
  h1 { font-size: 28px }
  .top, h2, .bottom { padding-inline: 6px }
  .lead { font-size: 16px }
  .card { padding: 18px 16px }
  .pair { grid-template-columns: minmax(0, 1fr) }
  .stats { grid-template-columns: repeat(2, 1fr); padding: 14px; gap: 14px 10px }
  .stats strong { font-size: 20px }
  .score { gap: 10px }
  th, td { padding-inline: 6px }
  th { white-space: normal; overflow-wrap: normal; vertical-align: bottom }
  .name { min-width: 5em; overflow-wrap: anywhere }
  .badge { flex: initial; white-space: normal; overflow-wrap: normal; border-radius: 12px }
  .card > header { flex-wrap: wrap; gap: 6px 16px }
  .overview .name { width: 45% }
  .left > span { min-width: 0 }
  .wide, .left .meter { display: none }
}
@media screen and (max-width: 380px) {
  .time:nth-child(even of .time):has(+ .time) { display: none }
  th, td { padding-inline: 2px }
  table, td .badge { font-size: 12px }
  td .badge { gap: 3px; padding-inline: 6px }
}`;

const PRINT = `
@page { margin: 14mm }
@media print {
  :root { --page: #fff; print-color-adjust: exact; -webkit-print-color-adjust: exact }
  main { max-width: none; padding: 0; zoom: .72 }
  .card { padding-block: 20px }
  .plot > svg { height: 120px }
  h2, h4 { break-after: avoid }
  article, figure, tr { break-inside: avoid }
  .stats { background: var(--wash) }
  .pair { gap: 18px 32px; margin-top: 18px }
  .scroll { overflow: visible }
  details:not([open]) { display: none }
}`;

export const STYLES = [THEMES, PAGE, TABLES, CHARTS, PHONE, PRINT].join('');
