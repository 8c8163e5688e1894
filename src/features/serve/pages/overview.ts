/** The page of all SLOs, with the filters that its address asks for and the form that changes them. */
import { entryOf, groupBy, unique } from '../../../core/model/collections';
import { describeLabels } from '../../../core/model/labels';
import { formatTarget } from '../../../core/model/numbers';
import { type GatedResult, isUnmeasured } from '../../../core/model/result';
import type { Slo } from '../../../core/model/slo';
import { listOf, plural } from '../../../core/model/text';
import { isSelected } from '../../../core/project/filter';
import {
  badge,
  type Content,
  type HtmlColumn,
  htmlTable,
  link,
  type Markup,
  markup,
} from '../../../ui/html/markup';
import { burnCell, problemOf, sliCell } from '../../../ui/result-sentences';
import {
  caveatsOf,
  countStatuses,
  resultKey,
  UNKNOWN,
  WORST_TO_BEST,
  worstFirst,
} from '../../../ui/results';
import { pageSign, shownAs, statusName } from '../../../ui/status';
import type { Monitor, SloState, Snapshot } from '../monitor';
import { sparkline } from './charts';
import {
  budgetLeft,
  describeAge,
  gateLine,
  hasOldFigures,
  loadingPage,
  outageOf,
  type Page,
  placeholder,
  sloPath,
  timeLeft,
  unknownParameters,
  warningsOf,
} from './layout';

const STATUSES = [
  'not_ok',
  'critical',
  'exhausted',
  'low_budget',
  'warning',
  'no_data',
  'error',
  'ok',
] as const;
type StatusFilter = (typeof STATUSES)[number];

/** The label names that get a filter without being asked for. */
const MOST_LABEL_NAMES = 3;

interface Filter {
  readonly search: string;
  readonly ids: readonly string[];
  readonly labels: readonly string[];
  readonly statuses: readonly StatusFilter[];
  /** A sentence on each part of the address that filters nothing. */
  readonly mistakes: readonly string[];
}

/** A row for each SLO, which shows its worst group. */
export function overviewPage(monitor: Monitor, query: URLSearchParams): Page {
  const { snapshot, setup } = monitor;
  const { evaluation } = snapshot;
  if (evaluation === undefined) return loadingPage(monitor);
  const all = inOrder([...evaluation.states.values()]);
  if (all.length === 0) {
    const text = 'They appear here as soon as there is a spec. slo init writes the first ones.';
    return { title: 'No SLOs yet', body: placeholder('No SLOs yet', text) };
  }
  const filter = parseFilter(query);
  const matching = all.filter((state) => matches(state, filter));
  const isChosen = (state: SloState): boolean =>
    filter.statuses.length === 0 || filter.statuses.some((status) => hasStatus(state, status));
  const shown = matching.filter(isChosen);
  const worse = matching.filter((state) => !isChosen(state) && isWorse(state, filter));

  const total = plural(all.length, 'SLO');
  const gate = (scope: string, states: readonly SloState[]): Markup =>
    gateLine(monitor, scope, states, ({ id }) => link(sloPath(id), id));
  const isPart = shown.length < all.length;
  const table = (id: string, states: readonly SloState[], title?: string): Content =>
    states.length > 0 &&
    markup`<section id="${id}" class="card slos">${title && markup`<h2>${title}</h2>`}${htmlTable(cachedColumns(snapshot), states)}
    <p class="footnote">Time left is at the burn rate of the last hour.</p></section>`;
  const clear = [link('./', 'Clear the filters'), ` to see all ${all.length}.`];
  const ends = all.flatMap(({ measured: [one] }) => (isUnmeasured(one) ? [] : one.period.end));
  return {
    title: countStatuses(matching.map(({ results }) => results[0])) || 'No SLOs',
    asOf: ends.sort().at(-1),
    mistakes: filter.mistakes,
    body: [
      markup`<div class="heading"><h1>${isPart && `${shown.length} of `}${total}</h1><div class="gates">
        ${gate(all.length > 1 ? `all ${total}` : 'this SLO', all)}
        ${isPart && shown.length > 0 && gate(`the ${shown.length} that the filter shows`, shown)}</div></div>`,
      filterForm(setup.slos, matching, filter),
      table('worse', worse, 'Worse than the filter'),
      table('shown', shown, worse.length > 0 ? 'In the filter' : undefined) ||
        placeholder('No SLO matches', clear),
    ],
  };
}

/** By the last figures, so that no row moves while a server fails. */
function inOrder(states: readonly SloState[]): SloState[] {
  const byResult = new Map<GatedResult, SloState>(states.map((one) => [one.measured[0], one]));
  return worstFirst([...byResult.keys()]).flatMap((result) => byResult.get(result) ?? []);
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

function columnsOf(snapshot: Snapshot): HtmlColumn<SloState>[] {
  // A notice gives the reason for an outage once, so the rows leave it out.
  const [outage, { trends }] = [outageOf(snapshot)?.reason, snapshot];
  const figure = (
    heading: string,
    cell: (result: GatedResult) => Content,
  ): HtmlColumn<SloState> => ({
    heading,
    align: 'right',
    cell: (state) =>
      markup`<div data-heading="${heading}"${hasOldFigures(state) && markup` class="old"`}>${cell(state.measured[0])}</div>`,
  });
  return [
    { heading: 'Status', cell: ({ results: [worst] }) => badge(shownAs(worst)) },
    { heading: 'SLO', shrinksTo: 1, cell: (state) => nameCell(state, outage) },
    figure('Budget left', budgetLeft),
    figure('Over the period', (result) => sparkline(result, trends.get(resultKey(result)))),
    figure('Burn, 1h', (result) => burnCell(result, '1h') || UNKNOWN),
    figure('Time left', timeLeft),
    figure('SLI', (result) => [
      sliCell(result),
      Number.isFinite(result.target) && markup`<small>of ${formatTarget(result.target)}</small>`,
    ]),
  ];
}

function nameCell({ slo, results, measured }: SloState, outage?: string): Markup {
  const [worst] = results;
  const group = describeLabels(measured[0].group);
  const facts = [
    slo.id,
    slo.owner,
    describeLabels(slo.labels),
    group && (measured.length > 1 ? `worst of ${measured.length} groups: ${group}` : group),
    worst.period.gaps.some(
      ({ expected, cause, end }) => expected && cause === 'no_targets' && end === worst.period.end,
    ) && 'idle, without a target',
    ...caveatsOf({ ...measured[0], waiver: undefined }),
  ];
  const remarks = [
    worst.reason !== outage && problemOf(worst),
    describeAge(worst, measured[0]),
  ].filter(Boolean);
  return markup`<a href="${sloPath(slo.id)}">${slo.name}</a>
    <small>${facts.filter(Boolean).join(' · ')}</small>
    ${remarks.length > 0 && markup`<p>${remarks.join(' ')}</p>`}
    ${warningsOf(worst).map((text) => markup`<p class="waiver">${text}</p>`)}`;
}

function parseFilter(query: URLSearchParams): Filter {
  const all = (name: string): string[] => query.getAll(name).filter(Boolean);
  const isPair = (label: string): boolean => /^[^=!][^=]*=/.test(label);
  const statuses = all('status').flatMap((list) => list.split(','));
  return {
    search: all('q').join(' '),
    ids: all('id'),
    labels: all('label').filter(isPair),
    statuses: STATUSES.filter((status) => statuses.includes(status)),
    mistakes: [
      ...unknownParameters(query, ['q', 'id', 'label', 'status']),
      ...all('label')
        .filter((label) => !isPair(label))
        .map((label) => `The label "${label}" has no value. Write it like label=team=payments.`),
      ...statuses
        .filter((word) => !STATUSES.some((status) => status === word))
        .map((word) => `"${word}" is not a status. They are ${listOf(STATUSES)}.`),
    ],
  };
}

/** By all but the status. */
function matches({ slo, measured }: SloState, filter: Filter): boolean {
  const labels = [slo.labels, ...measured.map(({ group }) => group)].map(describeLabels);
  const text = [slo.id, slo.name, slo.owner, ...labels].join(' ').toLowerCase();
  const words = filter.search.toLowerCase().split(/\s+/);
  return isSelected(slo, filter) && words.every((word) => text.includes(word));
}

/** While its server fails, an SLO has the status `error` and also keeps the one that it last had. */
function hasStatus({ results, measured }: SloState, status: StatusFilter): boolean {
  const own = [results[0], measured[0]].map(shownAs);
  return status === 'not_ok' ? own.some((one) => one !== 'ok') : own.includes(status);
}

/** A wall screen that shows the warnings must not lose an SLO because it became critical. */
function isWorse({ measured }: SloState, { statuses }: Filter): boolean {
  const rank = WORST_TO_BEST.indexOf(shownAs(measured[0]));
  return statuses.some(
    (one) => one !== 'ok' && one !== 'not_ok' && rank < WORST_TO_BEST.indexOf(one),
  );
}

/** The tiles count `matching`. All filters are fields of one form, so that none can undo another. */
function filterForm(slos: readonly Slo[], matching: readonly SloState[], filter: Filter): Markup {
  const tiles = STATUSES.map((status) => {
    const count = matching.filter((state) => hasStatus(state, status)).length;
    const isChosen = filter.statuses.includes(status);
    if (status === 'low_budget' && count === 0 && !isChosen) return undefined;
    const [sign, name] =
      status === 'not_ok' ? ['≠', 'Not OK'] : [pageSign(status), statusName(status)];
    return markup`<label id="status-${status}" class="${count > 0 ? status : 'nil'}">
      <input type="checkbox" name="status" value="${status}"${isChosen && ' checked'}>
      <strong>${count}</strong> <span><b aria-hidden="true">${sign}</b>${name}</span></label>`;
  });
  return markup`<form role="search" action="./" autocomplete="off">
    <div class="tiles" role="group" aria-label="Filter by status">${tiles}</div><div class="filters">
    <input type="search" name="q" value="${filter.search}" placeholder="Name, owner or label" aria-label="Search" aria-keyshortcuts="/">
    ${labelSelects(slos, filter.labels)}${filter.ids.map((id) => markup`<input type="hidden" name="id" value="${id}">`)}
    <noscript><button>Filter</button></noscript></div></form>`;
}

function labelSelects(slos: readonly Slo[], chosen: readonly string[]): Markup[] {
  const pairs = slos.flatMap((slo) => Object.entries(slo.labels).map((pair) => pair.join('=')));
  const nameOf = (pair: string): string => pair.replace(/!?=.*/s, '');
  const byName = groupBy(pairs, nameOf);
  const usual = [...byName].sort(([, a], [, b]) => b.length - a.length).slice(0, MOST_LABEL_NAMES);
  return unique([...usual.map(([name]) => name), ...chosen.map(nameOf)]).flatMap((name) => {
    const own = chosen.filter((pair) => nameOf(pair) === name);
    const choices = unique([...(byName.get(name) ?? []), ...own]).sort();
    return (own.length > 0 ? own : ['']).map((selected) => {
      const options = choices.map(
        (pair) =>
          markup`<option value="${pair}"${pair === selected && ' selected'}>${pair}</option>`,
      );
      const key = `label-${name}${own.length > 1 ? `-${selected}` : ''}`;
      return markup`<select id="${key}" name="label" aria-label="${name}"><option value="">Any ${name}</option>${options}</select>`;
    });
  });
}
