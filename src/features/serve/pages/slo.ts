/** The page of one SLO: how it stands, and its groups. */
import { describeLabels, labelsKey } from '../../../core/model/labels';
import { formatTarget } from '../../../core/model/numbers';
import {
  type GatedResult,
  isUnmeasured,
  runbookOf,
  type WindowResult,
} from '../../../core/model/result';
import type { Slo } from '../../../core/model/slo';
import { listOf } from '../../../core/model/text';
import {
  type Content,
  type HtmlColumn,
  htmlTable,
  type Markup,
  markup,
  stat,
} from '../../../ui/html/markup';
import { budgetCell, burnCell, detailsOf, problemOf, sliCell } from '../../../ui/result-sentences';
import { countStatuses, countText, resultName, UNKNOWN } from '../../../ui/results';
import { shownAs } from '../../../ui/status';
import { oneLine } from '../../report';
import type { Range, SloDetails } from '../details';
import type { Monitor, SloState } from '../monitor';
import { definitionCard } from './definition';
import {
  badge,
  budgetMeter,
  describeAge,
  gateLine,
  statusName,
  timeIn,
  timeLeft,
  warningsOf,
} from './figures';
import { periodCard, recentCard } from './history';
import type { Page } from './layout';
import { resultPath } from './range';

interface SloView extends SloDetails {
  readonly monitor: Monitor;
  readonly state: SloState;
  /** The group to show, with the latest figures that there are. */
  readonly result: GatedResult;
  readonly range: Range;
}

const MOST_GROUPS = 50;

/** A group is named by its labels. Without a name, this is the worst group. */
export function findGroup({ measured }: SloState, name?: string): GatedResult | undefined {
  return name ? measured.find(({ group }) => describeLabels(group) === name) : measured[0];
}

export function sloPage(view: SloView): Page {
  const { state, result, range, inspection, period } = view;
  const { slo, results, measured } = state;
  const current = measured === results ? result : results[0];
  const group = labelsKey(result.group);
  const own = period.value?.find((one) => labelsKey(one.group) === group);
  const hasFigures = !isUnmeasured(result) && result.period.coverage !== 0;
  return {
    title: `${statusName(shownAs(current))} · ${resultName(result)}`,
    isPending: inspection.isPending || period.isPending,
    ...(hasFigures && { asOf: result.period.end }),
    timezone: result.period.timezone,
    body: [
      heading(slo, result),
      standing(view, current, hasFigures),
      hasFigures && recentCard(slo, result, range, inspection),
      hasFigures && periodCard(slo, result, { ...period, value: own }),
      Object.keys(result.group).length > 0 && groupsCard(view),
      definitionCard(slo, result),
    ],
  };
}

function heading(slo: Slo, result: GatedResult): Markup {
  const { id, name, description, labels, owner } = slo;
  const [group, runbook] = [describeLabels(result.group), runbookOf(result)];
  const chips = Object.entries(labels).map((pair) => {
    const label = pair.join('=');
    return markup`<a class="chip" href="./?${String(new URLSearchParams({ label }))}">${label}</a>`;
  });
  return markup`<div class="heading"><div><a class="back" href="./">All SLOs</a>
    <h1>${name}${group && markup` <span class="group">${group}</span>`}</h1>
    ${description && markup`<p class="muted">${oneLine(description)}</p>`}
    <p class="facts"><code>${id}</code>${owner && markup`<span>Owner: <b>${owner}</b></span>`}${chips}
    <span class="zone">Times in ${result.period.timezone ?? 'UTC'}</span></p>${howToAdd(slo, runbook)}</div>
    ${runbook && markup`<a class="button" href="${runbook}">Runbook</a>`}</div>`;
}

function howToAdd({ owner, format, indicator, location }: Slo, runbook?: string): Content {
  const missing = [...(owner ? [] : ['owner']), ...(runbook ? [] : ['runbook'])];
  if (missing.length === 0 || indicator.kind === 'unsupported') return undefined;
  const keys = listOf(missing.map((key) => `${key}:`));
  const place = format === 'slo' ? `in ${location.file}` : 'under defaults: in the config file';
  return markup`<p class="hint">No ${missing.join(' or ')}. Add ${keys} ${place}.</p>`;
}

/** `current` is newer than the view's result while the server fails. */
function standing(view: SloView, current: GatedResult, hasFigures: boolean): Markup {
  const { monitor, state, result, range } = view;
  const { length } = state.results;
  const linkTo = (one: GatedResult): Markup =>
    markup`<a href="${resultPath(one, range)}">${describeLabels(one.group)}</a>`;
  const gate =
    length > 1
      ? gateLine(monitor, `all ${length} groups`, state.results, linkTo)
      : gateLine(monitor, 'this SLO', state.results);
  const remarks = detailsOf(result).filter((text) => !warningsOf(result).includes(text));
  return markup`<section id="status" class="card standing ${shownAs(current)}" aria-label="Status">
    <header>${badge(current)}${gate}</header>
    <p class="reason">${problemOf(current) ?? current.reason} ${describeAge(current, result)}</p>
    ${warningsOf(current).map((text) => markup`<p class="notice warning">${text}</p>`)}
    ${hasFigures && markup`<dl class="stats${current !== result && ' old'}">${statsOf(result)}</dl>`}
    ${remarks.length > 0 && markup`<ul class="notes">${remarks.map((text) => markup`<li>${text}</li>`)}</ul>`}</section>`;
}

function statsOf(result: GatedResult): Markup[] {
  const { budget, target, period, windows } = result;
  const hour = windows.find(({ window }) => window === '1h');
  const basis = [
    period.description,
    budget.basis && ", of the whole period's expected traffic",
    budget.provisional && '; provisional, on little data',
  ];
  const rate = hour?.burnRate
    ? `at the last hour's ${burnCell(result, '1h')}`
    : 'no bad event was counted in the last hour';
  return [
    stat('Budget left', budgetCell(result), basis),
    stat(`SLI, target ${formatTarget(target)}`, sliCell(result), countsOf(result)),
    stat('Burn rate, last hour', burnCell(result, '1h') || UNKNOWN, hour && countsOf(hour)),
    budget.recoversAt
      ? stat(
          'Budget back by',
          timeIn(result, budget.recoversAt),
          'if errors return to their usual level',
        )
      : stat(
          'Time left',
          timeLeft(result),
          budget.hoursToExhaustion === 0 ? 'the budget is spent' : rate,
        ),
  ];
}

function countsOf({
  bad,
  total,
  charged,
}: Pick<WindowResult, 'bad' | 'total' | 'charged'>): Content {
  if (bad === null || total === null) return undefined;
  const counts = total > 0 ? `${countText(bad)} bad of ${countText(total)}` : 'none counted';
  return charged ? `${counts}; ${countText(charged)} of them charged for outages` : counts;
}

function groupsCard({ state: { measured }, result, range }: SloView): Markup {
  const link = (one: GatedResult): Markup => {
    return markup`<a href="${resultPath(one, range)}" aria-current="${String(one === result)}">${describeLabels(one.group)}</a>`;
  };
  const columns: HtmlColumn<GatedResult>[] = [
    { heading: 'Status', cell: badge },
    { heading: 'Group', shrinksTo: 1, cell: link },
    { heading: 'Budget left', align: 'right', cell: budgetMeter },
    { heading: 'Burn, 1h', align: 'right', cell: (one) => burnCell(one, '1h'), expendable: 1 },
    { heading: 'SLI', align: 'right', cell: sliCell, expendable: 1 },
  ];
  const rest = measured.slice(MOST_GROUPS);
  return markup`<section id="groups" class="card groups"><h2>Groups</h2>${htmlTable(columns, measured.slice(0, MOST_GROUPS))}
    ${rest.length > 0 && markup`<p class="muted">The others: ${countStatuses(rest)}.</p>`}</section>`;
}
