/** The overview's filters: what the address asks for, and the form that changes it. */
import { groupBy, unique } from '../../../core/model/collections';
import { describeLabels } from '../../../core/model/labels';
import type { Slo } from '../../../core/model/slo';
import { listOf } from '../../../core/model/text';
import { isSelected } from '../../../core/project/filter';
import { type Markup, markup } from '../../../ui/html/markup';
import { WORST_TO_BEST } from '../../../ui/results';
import { shownAs } from '../../../ui/status';
import type { SloState } from '../monitor';
import { SIGNS, statusName } from './figures';
import { unknownParameters } from './layout';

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

export interface Filter {
  readonly search: string;
  readonly ids: readonly string[];
  readonly labels: readonly string[];
  readonly statuses: readonly StatusFilter[];
  /** A sentence on each part of the address that filters nothing. */
  readonly mistakes: readonly string[];
}

export function parseFilter(query: URLSearchParams): Filter {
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
export function matches({ slo, measured }: SloState, filter: Filter): boolean {
  const labels = [slo.labels, ...measured.map(({ group }) => group)].map(describeLabels);
  const text = [slo.id, slo.name, slo.owner, ...labels].join(' ').toLowerCase();
  const words = filter.search.toLowerCase().split(/\s+/);
  return isSelected(slo, filter) && words.every((word) => text.includes(word));
}

/** While its server fails, an SLO has the status `error` and also keeps the one that it last had. */
export function hasStatus({ results, measured }: SloState, status: StatusFilter): boolean {
  const own = [results[0], measured[0]].map(shownAs);
  return status === 'not_ok' ? own.some((one) => one !== 'ok') : own.includes(status);
}

/** A wall screen that shows the warnings must not lose an SLO because it became critical. */
export function isWorse({ measured }: SloState, { statuses }: Filter): boolean {
  const rank = WORST_TO_BEST.indexOf(shownAs(measured[0]));
  return statuses.some(
    (one) => one !== 'ok' && one !== 'not_ok' && rank < WORST_TO_BEST.indexOf(one),
  );
}

/** The tiles count `matching`. All filters are fields of one form, so that none can undo another. */
export function filterForm(
  slos: readonly Slo[],
  matching: readonly SloState[],
  filter: Filter,
): Markup {
  const tiles = STATUSES.map((status) => {
    const count = matching.filter((state) => hasStatus(state, status)).length;
    const isChosen = filter.statuses.includes(status);
    if (status === 'low_budget' && count === 0 && !isChosen) return undefined;
    const [sign, name] =
      status === 'not_ok' ? ['≠', 'Not OK'] : [SIGNS[status], statusName(status)];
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
