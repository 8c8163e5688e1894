/** The page of one SLO: how it stands, its groups, and what it counts. */
import { describeLabels, labelsKey } from '../../../core/model/labels';
import { formatTarget } from '../../../core/model/numbers';
import { isLink } from '../../../core/model/paging';
import {
  type GatedResult,
  isUnmeasured,
  runbookOf,
  type WindowResult,
} from '../../../core/model/result';
import type { Slo } from '../../../core/model/slo';
import { listOf } from '../../../core/model/text';
import { secondsOf } from '../../../core/model/time';
import {
  badge,
  type Content,
  type HtmlColumn,
  htmlTable,
  link,
  type Markup,
  markup,
  noteList,
  stat,
} from '../../../ui/html/markup';
import { budgetCell, burnCell, detailsOf, problemOf, sliCell } from '../../../ui/result-sentences';
import { countStatuses, describeCounts, resultName, UNKNOWN } from '../../../ui/results';
import { shownAs, statusName } from '../../../ui/status';
import { explainAll, whatCounts } from '../../explain';
import { oneLine } from '../../report';
import type { Range, SloDetails } from '../details';
import type { Monitor, SloState } from '../monitor';
import { periodCard, recentCard, resultPath } from './history';
import {
  budgetLeft,
  describeAge,
  gateLine,
  type Page,
  timeIn,
  timeLeft,
  warningsOf,
} from './layout';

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
    link(resultPath(one, range), describeLabels(one.group));
  const gate =
    length > 1
      ? gateLine(monitor, `all ${length} groups`, [state], linkTo)
      : gateLine(monitor, 'this SLO', [state]);
  const remarks = detailsOf(result).filter((text) => !warningsOf(result).includes(text));
  return markup`<section id="status" class="card standing ${shownAs(current)}" aria-label="Status">
    <header>${badge(shownAs(current))}${gate}</header>
    <p class="reason">${problemOf(current) ?? current.reason} ${describeAge(current, result)}</p>
    ${warningsOf(current).map((text) => markup`<p class="notice warning">${text}</p>`)}
    ${hasFigures && markup`<dl class="stats${current !== result && ' old'}">${statsOf(result)}</dl>`}
    ${noteList(remarks)}</section>`;
}

function statsOf(result: GatedResult): Markup[] {
  const { budget, target, period, windows } = result;
  const { recoversAt, hoursToExhaustion } = budget;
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
    recoversAt
      ? stat('Budget back by', timeIn(result, recoversAt), 'if errors return to their usual level')
      : stat('Time left', timeLeft(result), hoursToExhaustion === 0 ? 'the budget is spent' : rate),
  ];
}

function countsOf(counts: GatedResult | WindowResult): Content {
  return counts.total === 0 ? 'none counted' : describeCounts(counts);
}

function groupsCard({ state: { measured }, result, range }: SloView): Markup {
  const name = (one: GatedResult): Markup =>
    markup`<a href="${resultPath(one, range)}" aria-current="${String(one === result)}">${describeLabels(one.group)}</a>`;
  const columns: HtmlColumn<GatedResult>[] = [
    { heading: 'Status', cell: (one) => badge(shownAs(one)) },
    { heading: 'Group', shrinksTo: 1, cell: name },
    { heading: 'Budget left', align: 'right', cell: budgetLeft },
    { heading: 'Burn, 1h', align: 'right', cell: (one) => burnCell(one, '1h'), expendable: 1 },
    { heading: 'SLI', align: 'right', cell: sliCell, expendable: 1 },
  ];
  const rest = measured.slice(MOST_GROUPS);
  return markup`<section id="groups" class="card groups"><h2>Groups</h2>${htmlTable(columns, measured.slice(0, MOST_GROUPS))}
    ${rest.length > 0 && markup`<p class="muted">The others: ${countStatuses(rest)}.</p>`}</section>`;
}

type Term = readonly [name: string, lines: readonly Content[]];

/** What the SLO counts, in the words of `slo explain`. */
function definitionCard(slo: Slo, { annotations = {}, period }: GatedResult): Content {
  const [explanation] = explainAll([slo], secondsOf(period.end), period).slos;
  if (explanation === undefined) return undefined;
  const { objective, sources, documentation, queries, location } = explanation;
  const code = (text: string): Markup =>
    markup`<pre>${text.split('\n').map((line) => markup`${line}\n`)}</pre>`;
  const terms = (entries: readonly Term[]): Markup[] =>
    entries.flatMap(([term, lines]) =>
      lines.length > 0
        ? markup`<dt>${term}</dt><dd>${lines.map((line) => markup`<div>${line}</div>`)}</dd>`
        : [],
    );
  const annotation = (text: string): Content => (isLink(text) ? link(text, text) : oneLine(text));
  const prose = terms([
    ['Objective', objective],
    ...whatCounts(explanation),
    ...Object.entries(annotations).map(([name, text]): Term => [name, [annotation(text)]]),
    ['Spec', [markup`<code>${location.file}:${location.line}</code>`]],
  ]);
  const promql = terms([
    ...Object.entries(sources).map(([name, lines]): Term => [name, lines.map(code)]),
    ...queries
      .slice(0, 1)
      .map((one): Term => [`Error ratio, ${one.window}`, [code(one.errorRatio)]]),
  ]);
  const passages = terms(documentation.map((one) => [one.heading, one.lines.map(oneLine)]));
  const fold = (id: string, title: string, items: readonly Markup[]): Content =>
    items.length > 0 &&
    markup`<details id="${id}"><summary>${title}</summary><dl class="terms">${items}</dl></details>`;
  return markup`<section id="definition" class="card definition"><h2>What counts</h2><dl class="terms">${prose}</dl>
    ${fold('promql', 'Selectors and PromQL', promql)}${fold('documentation', 'More from the spec', passages)}</section>`;
}
