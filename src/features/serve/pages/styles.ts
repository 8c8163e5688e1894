/** What the server's pages add to the styles of the HTML report. */
import { STYLES as SHARED } from '../../../ui/html/styles';

const TONES = `
:root { --blind: #7a3bb8; --blind-wash: #f3eafc }
@media screen and (prefers-color-scheme: dark) { :root { --blind: #cfa6ff; --blind-wash: #2e2044 } }
.warning { --tone: var(--unknown); --tone-wash: var(--unknown-wash); --trend: var(--over) }
.error, .no_data { --tone: var(--blind); --tone-wash: var(--blind-wash); --trend: var(--muted) }
.badge.critical, .tiles .critical { --tone: var(--card); --tone-wash: var(--missed) }
.old, [data-stale] :is(td.figure, .stats, .tiles, .badge), main:has(~ #offline:not([hidden])) :is(td.figure, .stats, .tiles, .badge, .gate) {
  filter: grayscale(1); font-style: italic;
}`;

const FRAME = `
main { max-width: 1320px; padding: 0 28px 64px }
h1 { font-size: 28px; margin: 0 }
h2 { font-size: 17px; margin: 0 }
h2 small { color: var(--muted); font-size: 13px; font-weight: 400; margin-left: 6px }
code, pre { font: 13px/1.5 ui-monospace, SFMono-Regular, Menlo, Consolas, monospace }
pre { white-space: pre-wrap }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px }
.card { padding: 22px 26px; margin-bottom: 16px }
.card > header { align-items: center; flex-wrap: wrap; gap: 8px 16px }
.bar-top { display: flex; justify-content: space-between; align-items: center; gap: 16px; padding: 16px 0 20px }
.bar-top p { font-variant-numeric: tabular-nums }
.brand { display: flex; align-items: center; gap: 8px; font-size: 17px; font-weight: 700 }
.brand img { width: 22px; height: 22px }
.heading { display: flex; flex-wrap: wrap; justify-content: space-between; align-items: end; gap: 10px 24px; margin-bottom: 18px }
.heading > div { flex: 1 1 24em }
.notice, #offline {
  background: var(--tone-wash); border-left: 4px solid var(--tone); border-radius: 8px;
  padding: 12px 16px; margin-bottom: 16px; font-size: 14px;
}
.notice > b { color: var(--tone); margin-right: 4px }
.notice details { margin: 4px 0 0 }
.notice summary { color: inherit }
.notice ul { padding-left: 18px; margin-top: 4px }
#offline { position: fixed; inset: auto 0 0; margin: 0; border-radius: 0; border: 0; background: var(--missed); color: var(--card); text-align: center; padding: 18px }
.empty { text-align: center; padding: 72px 24px }
.empty h2 { font-size: 20px; margin-bottom: 6px }
.empty a, .links a, .terms a, .incidents a, .back, .now { color: var(--accent) }
:is(.empty, .terms) a { text-decoration: underline }
.spinner { display: inline-block; width: 18px; height: 18px; border: 2px solid var(--rule); border-top-color: var(--accent); border-radius: 50% }
.empty .spinner { width: 28px; height: 28px; margin-bottom: 8px }
@media (prefers-reduced-motion: no-preference) { .spinner { animation: spin 1s linear infinite } }
@keyframes spin { to { rotate: 1turn } }`;

const OVERVIEW = `
.gate { color: var(--muted) }
.gate b { color: var(--tone) }
.gate a { text-decoration: underline }
.heading > .gates { flex: 0 1 auto; text-align: right }
.gates p + p { font-size: 13px }
.tiles { display: flex; flex-wrap: wrap; gap: 12px; margin-bottom: 16px }
.tiles label {
  flex: 1 1 0; position: relative; padding: 12px 16px; border-radius: 12px; border: 1px solid transparent;
  background: var(--tone-wash); color: var(--tone); white-space: nowrap; cursor: pointer;
}
.tiles input { position: absolute; inset: 12px 12px auto auto; width: 16px; height: 16px; accent-color: var(--ink); color: inherit }
.tiles .not_ok { --tone: var(--ink); --tone-wash: var(--card) }
.tiles :is(.nil, .not_ok) { background: var(--card); border-color: var(--rule) }
.tiles label:hover { border-color: var(--ink) }
.tiles label:has(:checked) { box-shadow: 0 0 0 2px var(--page), 0 0 0 4px var(--ink) }
.tiles strong { display: block; font-size: 30px; font-weight: 600; line-height: 1.15 }
.tiles span { font-size: 13px }
.tiles b { margin-right: 6px }
.filters { display: flex; flex-wrap: wrap; gap: 8px; margin-bottom: 16px }
.filters :is(input, select, button) {
  height: 38px; padding: 0 12px; border: 1px solid var(--rule); border-radius: 8px;
  background: var(--card); color: inherit; font: inherit; font-size: 14px;
}
.filters input { flex: 1 1 18em; min-width: 0 }
.filters select {
  max-width: 16em; padding-right: 30px; appearance: none; text-overflow: ellipsis;
  background: conic-gradient(from -40deg at 50% 100%, var(--muted) 80deg, transparent 0) right 12px center / 10px 5px no-repeat var(--card);
}
::placeholder { color: var(--muted) }
.slos { padding-block: 8px }
.slos h2 { margin-top: 12px }
.slos .name { width: 100% }
.slos .name a { font-size: 15px; font-weight: 600; margin-right: 6px }
.slos .name small { display: inline-block }
.slos .name p { font-size: 13px; margin-top: 2px }
.slos td.figure { padding-left: 18px }
.slos .figure small, .rules small { display: block }
td small { color: var(--muted); font-size: 12px }
.waiver { color: var(--unknown) }
.left .meter { width: 88px }
.left > span { min-width: 3.9em }
.spark { display: block; width: 112px; height: 28px; overflow: visible }
.spark svg { overflow: visible }
.spark .line { stroke-width: 1.5 }`;

const SLO = `
.back { display: inline-block; font-size: 13px; margin-bottom: 4px }
.back::before { content: "← " / "" }
.group { color: var(--muted); font-size: 20px; font-weight: 500 }
.heading .muted { margin-top: 4px; max-width: 60em }
.facts { display: flex; flex-wrap: wrap; align-items: center; gap: 6px 12px; margin-top: 10px; color: var(--muted); font-size: 13px }
.hint { margin-top: 6px; color: var(--muted); font-size: 13px }
.chip { padding: 1px 9px; border: 1px solid var(--rule); border-radius: 99px; background: var(--card) }
.button, .button:is(:hover, :focus-visible) { padding: 8px 18px; border-radius: 8px; background: var(--accent); color: var(--card); font-weight: 600 }
.standing > header .badge { font-size: 15px; padding: 4px 14px 4px 12px }
.standing .reason { font-size: 17px }
.standing .notice { margin: 14px 0 0 }
.standing .notes { margin-top: 14px }
.stats strong { overflow-wrap: normal }
.tabs { display: flex; padding: 3px; border-radius: 9px; background: var(--wash); font-size: 13px }
.tabs a { padding: 4px 12px; border-radius: 6px; color: var(--muted) }
.tabs [aria-current=true] { background: var(--card); color: var(--ink); font-weight: 700; box-shadow: 0 1px 2px #0003 }
.card figure { margin-top: 18px }
.absent { display: flex; justify-content: center; align-items: center; gap: 10px; min-height: 240px; margin-top: 16px; padding: 16px; border-radius: 8px; background: var(--page) }
.recent table, .groups table { font-size: 13px }
:is(.recent, .groups) :is(th, td) { padding-block: 7px }
.contributors .meter { --trend: var(--missed) }
.links { display: flex; flex-wrap: wrap; align-items: baseline; gap: 4px 16px; margin-top: 22px; padding-top: 14px; border-top: 1px solid var(--rule); color: var(--muted); font-size: 14px }
.pair section + section { margin-top: 24px }
.pair > section + section { margin-top: 0 }
.groups .name { width: 100% }
.groups [aria-current=true] { font-weight: 700; text-decoration: underline }
.terms { display: grid; grid-template-columns: 9em minmax(0, 1fr); gap: 8px 20px; margin: 14px 0; font-size: 14px }
.terms dt { font-size: 14px }
.terms dt::first-letter { text-transform: uppercase }`;

const CHARTS = `
.plot { position: relative }
.narrow { display: none }
[data-loading] :is(.slos, .detail), .detail[data-counting]:has(figure) { opacity: .45 }
.plot > svg { height: 200px }
.plot > .overlay { margin-top: -200px }
.point { fill: var(--ink); fill-opacity: 0; outline: none }
.point:hover { fill-opacity: .15 }
.point:focus { fill-opacity: .15; stroke: var(--accent); stroke-width: 1.5 }
.bar:is(.critical, .warning) { fill: var(--trend) }
.threshold line { stroke: var(--tone); stroke-dasharray: 4 4 }
.plot .threshold text { fill: var(--tone); paint-order: stroke; stroke: var(--card); stroke-width: 4; stroke-linejoin: round }
rect.maintenance { fill: var(--muted); opacity: .25 }
.swatch.maintenance { background: var(--muted); opacity: .5 }
#tip {
  position: absolute; width: max-content; max-width: 86vw; padding: .3em .7em; border-radius: 6px;
  background: var(--ink); color: var(--card); font-size: 13px; pointer-events: none;
}`;

const SCREENS = `
@media (min-width: 1800px) { main, #offline { zoom: 1.35 } #tip { font-size: 17px } }
@media (min-width: 2400px) { main, #offline { zoom: 1.8 } #tip { font-size: 23px } }
@media (min-width: 3600px) { main, #offline { zoom: 2.7 } #tip { font-size: 35px } }
@media screen and (max-width: 1000px) {
  .slos :is(table, tbody) { display: block }
  .slos thead { display: none }
  .slos tr { display: grid; grid-template-columns: repeat(4, 1fr); gap: 8px 6px; padding: 14px 0 }
  .slos tr + tr { border-top: 1px solid var(--rule) }
  .slos :is(td, td.figure) { border: 0; padding: 0; text-align: left }
  .slos td:nth-child(1) { grid-area: 1 / 1 / 2 / 3 }
  .slos td:nth-child(2) { grid-area: 2 / 1 / 3 / 5 }
  .slos td:nth-child(4) { grid-area: 1 / 3 / 2 / 5; justify-self: end }
  .slos td:not(:nth-child(4)) [data-heading]::before { content: attr(data-heading); display: block; color: var(--muted); font-size: 12px }
  .slos .meter { display: none }
  .slos .left > span { min-width: 0 }
}
@media screen and (max-width: 760px) {
  main { padding: 0 10px 40px }
  .narrow { display: block }
  .plot { padding-left: 40px }
  .heading > .gates { text-align: left }
  main a:not(.brand), summary { display: inline-block; min-width: 24px; padding-block: 6px }
  summary { display: list-item }
  .recent td:not(.figure), .interruptions td { white-space: normal; overflow-wrap: normal }
  .recent .name { overflow-wrap: anywhere }
  h1 { font-size: 23px }
  h2 { padding: 0 }
  .card { padding: 16px 12px }
  .slos { padding-block: 2px }
  .empty { padding-block: 48px }
  .tiles { gap: 8px }
  .tiles label { flex-basis: 30%; padding: 8px }
  .tiles input { inset: 8px 8px auto auto }
  .tiles b { margin-right: 3px }
  .tiles span { font-size: 12px }
  .tiles strong { font-size: 22px }
  .filters :is(input, select) { height: 44px; font-size: 16px }
  .filters select { flex: 1 1 auto; max-width: 100% }
  .standing .reason { font-size: 15px }
  .tabs { flex: 1 1 100%; text-align: center }
  main .tabs a[href] { flex: 1; padding: 10px 0 }
  figcaption { flex-wrap: wrap; row-gap: 0 }
  .terms { display: block }
  .terms dd { margin-bottom: 10px }
}
@media print {
  main { padding: 0 }
  .filters, .tiles input, .slos .meter, .tabs, .back, .links, .hint, .age, #tip { display: none }
  .standing, .definition, .rules { break-inside: avoid }
  .button, .button:hover { background: none; color: inherit; padding: 0 }
  .button::after { content: ": " attr(href); font-weight: 400 }
}`;

export const STYLES = [SHARED, TONES, FRAME, OVERVIEW, SLO, CHARTS, SCREENS].join('');
