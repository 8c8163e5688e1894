import { entryOf, groupBy, unique } from '../../../core/model/collections';
import { describeLabels } from '../../../core/model/labels';
import { formatTarget } from '../../../core/model/numbers';
import { outageIn } from '../../../core/model/result';
import type { Slo } from '../../../core/model/slo';
import { plural } from '../../../core/model/text';
import { isSelected } from '../../../core/project/project';
import {
  type Content,
  type HtmlColumn,
  htmlTable,
  type Markup,
  markup,
} from '../../../ui/html/markup';
import { burnCell, problemOf, sliCell, timeLeftCell } from '../../../ui/result-sentences';
import { caveatsOf, countStatuses, resultKey, UNKNOWN } from '../../../ui/results';
import { type Shown, shownAs } from '../../../ui/status';
import type { Monitor, SloState, Snapshot } from '../monitor';
import { sparkline } from './charts';
import {
  badge,
  budgetMeter,
  describeAge,
  gateLine,
  SIGNS,
  statusName,
  waiverText,
} from './figures';
import { loadingPage, type Page, placeholder, sloPath } from './layout';

const TILES: readonly Shown[] = [
  'critical',
  'exhausted',
  'low_budget',
  'warning',
  'no_data',
  'error',
  'ok',
];
/** The label names that get a filter without being asked for. */
const MOST_LABEL_NAMES = 3;

/** A row for each SLO, which shows its worst group. `q`, `label` and `status` filter the rows. */
export function overviewPage(monitor: Monitor, query: URLSearchParams): Page {
  const { snapshot } = monitor;
  const { evaluation } = snapshot;
  if (evaluation === undefined) return loadingPage(monitor);
  const all = [...evaluation.states.values()];
  const labels = query.getAll('label').filter((label) => label.includes('='));
  const words = (query.get('q') ?? '').toLowerCase().split(/\s+/).filter(Boolean);
  const status = TILES.find((one) => one === query.get('status'));
  const matching = all.filter(
    (state) => isSelected(state.slo, { labels }) && hasWords(state, words),
  );
  const shown = status ? matching.filter((state) => statusOf(state) === status) : matching;

  const gate = gateLine(
    matching.flatMap(({ results }) => results),
    monitor.isStale,
  );
  const count =
    (shown.length < all.length ? `${shown.length} of ` : '') + plural(all.length, 'SLO');
  const clear = markup`<a href="./">Clear the filters</a>`;
  return {
    title: countStatuses(matching.map(({ results }) => results[0])) || 'No SLOs',
    blocks: [
      markup`<div class="heading"><h1>${count}</h1>${matching.length > 0 && gate}</div>`,
      tiles(matching, query, status),
      filters(monitor.slos, query.get('q') ?? '', labels, status),
      shown.length > 0
        ? markup`<section class="card slos">${htmlTable(cachedColumns(snapshot), shown)}</section>`
        : placeholder('No SLO matches', [clear, ` to see all ${all.length}.`]),
    ],
  };
}

function statusOf({ results: [worst] }: SloState): Shown {
  return shownAs(worst);
}

function hasWords({ slo, results }: SloState, words: readonly string[]): boolean {
  if (words.length === 0) return true;
  const labels = [slo.labels, ...results.map(({ group }) => group)].map(describeLabels);
  const text = [slo.id, slo.name, slo.owner, ...labels].join(' ').toLowerCase();
  return words.every((word) => text.includes(word));
}

/** Each counts the SLOs of one status, and turns that filter on or off. */
function tiles(states: readonly SloState[], query: URLSearchParams, chosen?: Shown): Markup {
  const byStatus = groupBy(states, statusOf);
  const links = TILES.map((status) => {
    const count = byStatus.get(status)?.length ?? 0;
    if (status === 'low_budget' && count === 0 && status !== chosen) return undefined;
    const target = new URLSearchParams([...query].filter(([name]) => name !== 'status'));
    if (status !== chosen) target.set('status', status);
    return markup`<a class="${count > 0 ? status : 'nil'}" href="./?${String(target)}" aria-current="${String(status === chosen)}">
      <strong>${count}</strong> <span><b aria-hidden="true">${SIGNS[status]}</b>${statusName(status)}</span></a>`;
  });
  return markup`<nav class="tiles" aria-label="Filter by status">${links}</nav>`;
}

function filters(slos: readonly Slo[], search: string, chosen: string[], status?: Shown): Markup {
  const pairs = slos.flatMap((slo) => Object.entries(slo.labels).map((pair) => pair.join('=')));
  const nameOf = (pair: string): string => pair.replace(/!?=.*/s, '');
  const byName = groupBy(pairs, nameOf);
  const usual = [...byName].sort(([, a], [, b]) => b.length - a.length).slice(0, MOST_LABEL_NAMES);
  const names = unique([...usual.map(([name]) => name), ...chosen.map(nameOf)]);
  const selects = names.flatMap((name) => {
    const own = chosen.filter((pair) => nameOf(pair) === name);
    const choices = unique([...(byName.get(name) ?? []), ...own]).sort();
    return (own.length > 0 ? own : ['']).map(
      (
        selected,
      ) => markup`<select name="label" aria-label="${name}"><option value="">Any ${name}</option>
        ${choices.map((pair) => markup`<option value="${pair}"${pair === selected && ' selected'}>${pair}</option>`)}</select>`,
    );
  });
  return markup`<form class="filters" role="search" action="./">
    <input type="search" name="q" value="${search}" placeholder="Search by name, owner or label" aria-label="Search" aria-keyshortcuts="/" autocomplete="off">
    ${selects}${status && markup`<input type="hidden" name="status" value="${status}">`}
    <noscript><button>Filter</button></noscript></form>`;
}

const columnsBySnapshot = new WeakMap<Snapshot, HtmlColumn<SloState>[]>();

/** Drawing hundreds of rows takes a while, so each cell is drawn once for all searches and filters. */
function cachedColumns(snapshot: Snapshot): HtmlColumn<SloState>[] {
  const columns =
    columnsBySnapshot.get(snapshot) ??
    columnsOf(snapshot).map((column): HtmlColumn<SloState> => {
      const cells = new Map<SloState, Content>();
      return { ...column, cell: (state, i) => entryOf(cells, state, () => column.cell(state, i)) };
    });
  columnsBySnapshot.set(snapshot, columns);
  return columns;
}

function columnsOf({ evaluation, trends }: Snapshot): HtmlColumn<SloState>[] {
  // A notice gives the reason for an outage once, so the rows leave it out.
  const outage = outageIn(evaluation?.report.results ?? []);
  const figure = (
    heading: string,
    cell: (result: SloState['measured'][0]) => Content,
  ): HtmlColumn<SloState> => ({
    heading,
    align: 'right',
    cell: ({ results, measured }) =>
      markup`<div data-heading="${heading}"${measured !== results && markup` class="old"`}>${cell(measured[0])}</div>`,
  });
  return [
    { heading: 'Status', cell: ({ results: [worst] }) => badge(worst) },
    { heading: 'SLO', shrinksTo: 1, cell: (state) => nameCell(state, outage) },
    figure('Budget left', budgetMeter),
    figure('Over the period', (result) => sparkline(result, trends.get(resultKey(result)))),
    figure('Burn, 1h', (result) => burnCell(result, '1h') || UNKNOWN),
    figure('Time left', timeLeftCell),
    figure('SLI', (result) => [
      sliCell(result),
      Number.isFinite(result.target) && markup`<small>of ${formatTarget(result.target)}</small>`,
    ]),
  ];
}

function nameCell({ slo, results, measured }: SloState, outage?: string): Markup {
  const [worst] = results;
  const group = describeLabels(measured[0].group);
  const waiver = waiverText(worst);
  const facts = [
    slo.id,
    slo.owner,
    describeLabels(slo.labels),
    group && (measured.length > 1 ? `worst of ${measured.length} groups: ${group}` : group),
    ...caveatsOf({ ...measured[0], waiver: undefined }),
  ];
  const remarks = [
    worst.reason !== outage && problemOf(worst),
    describeAge(worst, measured[0]),
  ].filter(Boolean);
  return markup`<a href="${sloPath(slo.id)}">${slo.name}</a>
    <small>${facts.filter(Boolean).join(' · ')}</small>
    ${remarks.length > 0 && markup`<p>${remarks.join(' ')}</p>`}
    ${waiver && markup`<p class="waiver">${waiver}</p>`}`;
}
