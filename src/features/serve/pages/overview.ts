import { entryOf } from '../../../core/model/collections';
import { describeLabels } from '../../../core/model/labels';
import { formatTarget } from '../../../core/model/numbers';
import { type GatedResult, isUnmeasured } from '../../../core/model/result';
import { plural } from '../../../core/model/text';
import {
  type Content,
  type HtmlColumn,
  htmlTable,
  type Markup,
  markup,
} from '../../../ui/html/markup';
import { burnCell, problemOf, sliCell } from '../../../ui/result-sentences';
import { caveatsOf, countStatuses, resultKey, UNKNOWN, worstFirst } from '../../../ui/results';
import type { Monitor, SloState, Snapshot } from '../monitor';
import { sparkline } from './charts';
import {
  badge,
  budgetMeter,
  describeAge,
  gateLine,
  hasOldFigures,
  timeLeft,
  warningsOf,
} from './figures';
import { filterForm, hasStatus, isWorse, matches, parseFilter } from './filter';
import { loadingPage, outageOf, type Page, placeholder, sloPath } from './layout';

/** A row for each SLO, which shows its worst group. */
export function overviewPage(monitor: Monitor, query: URLSearchParams): Page {
  const { snapshot, slos } = monitor;
  const { evaluation } = snapshot;
  if (evaluation === undefined) return loadingPage(monitor);
  const all = inOrder(slos.flatMap(({ id }) => evaluation.states.get(id) ?? []));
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
    gateLine(
      monitor,
      scope,
      states.flatMap(({ results }) => results),
      ({ id }) => markup`<a href="${sloPath(id)}">${id}</a>`,
    );
  const isPart = shown.length < all.length;
  const table = (id: string, states: readonly SloState[], title?: string): Content =>
    states.length > 0 &&
    markup`<section id="${id}" class="card slos">${title && markup`<h2>${title}</h2>`}${htmlTable(cachedColumns(snapshot), states)}
    <p class="footnote">Time left is at the burn rate of the last hour.</p></section>`;
  const clear = [markup`<a href="./">Clear the filters</a>`, ` to see all ${all.length}.`];
  const ends = all.flatMap(({ measured: [one] }) => (isUnmeasured(one) ? [] : one.period.end));
  return {
    title: countStatuses(matching.map(({ results }) => results[0])) || 'No SLOs',
    asOf: ends.sort().at(-1),
    mistakes: filter.mistakes,
    body: [
      markup`<div class="heading"><h1>${isPart && `${shown.length} of `}${total}</h1><div class="gates">
        ${gate(all.length > 1 ? `all ${total}` : 'this SLO', all)}
        ${isPart && shown.length > 0 && gate(`the ${shown.length} that the filter shows`, shown)}</div></div>`,
      filterForm(slos, matching, filter),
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
    { heading: 'Status', cell: ({ results: [worst] }) => badge(worst) },
    { heading: 'SLO', shrinksTo: 1, cell: (state) => nameCell(state, outage) },
    figure('Budget left', budgetMeter),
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
