/** The page of one SLO: how it stands, what it counts, and its groups. */
import { describeLabels, labelsKey } from '../../../core/model/labels';
import { formatTarget } from '../../../core/model/numbers';
import { isLink } from '../../../core/model/paging';
import { type GatedResult, isUnmeasured, runbookOf } from '../../../core/model/result';
import type { Slo } from '../../../core/model/slo';
import {
  type Content,
  type HtmlColumn,
  htmlTable,
  type Markup,
  markup,
  stat,
} from '../../../ui/html/markup';
import {
  budgetCell,
  burnCell,
  detailsOf,
  problemOf,
  sliCell,
  timeLeftCell,
} from '../../../ui/result-sentences';
import { countStatuses, countText, resultName, UNKNOWN } from '../../../ui/results';
import { shownAs } from '../../../ui/status';
import type { Explanation } from '../../explain/types';
import { oneLine } from '../../report';
import type { Range, SloDetails } from '../details';
import type { SloState } from '../monitor';
import {
  badge,
  budgetMeter,
  describeAge,
  gateLine,
  statusName,
  timeIn,
  waiverText,
} from './figures';
import { periodCard, recentCard } from './history';
import { type Page, sloPath } from './layout';

interface SloView extends SloDetails {
  readonly state: SloState;
  /** The group to show, with the latest figures that there are. */
  readonly result: GatedResult;
  readonly range: Range;
  readonly isStale: boolean;
  readonly explanation?: Explanation;
}

const MOST_GROUPS = 50;

/** A group is named by its labels. Without a name, this is the worst group. */
export function findGroup({ measured }: SloState, name?: string): GatedResult | undefined {
  return name ? measured.find(({ group }) => describeLabels(group) === name) : measured[0];
}

export function sloPage(view: SloView): Page {
  const { state, result, range, inspection, period, explanation } = view;
  const { slo, results, measured } = state;
  const current = measured === results ? result : results[0];
  const group = labelsKey(result.group);
  const own = period.value?.find((one) => labelsKey(one.group) === group);
  const hasFigures = !isUnmeasured(result) && result.period.coverage !== 0;
  const history = [
    recentCard(slo, result, range, inspection),
    periodCard(slo, result, { ...period, value: own }),
  ];
  return {
    title: `${statusName(shownAs(current))} · ${resultName(result)}`,
    isPending: inspection.isPending || period.isPending,
    blocks: [
      heading(slo, result),
      standing(current, result, hasFigures, gateLine(results, view.isStale)),
      ...(hasFigures ? history : []),
      ...(Object.keys(result.group).length > 0 ? [groupsCard(view)] : []),
      ...(explanation ? [definitionCard(slo, explanation)] : []),
    ],
  };
}

function heading({ id, name, description, labels, owner }: Slo, result: GatedResult): Markup {
  const [{ group }, runbook] = [result, runbookOf(result)];
  const chips = Object.entries(labels).map((pair) => {
    const label = pair.join('=');
    return markup`<a class="chip" href="./?${String(new URLSearchParams({ label }))}">${label}</a>`;
  });
  return markup`<div class="heading"><div><a class="back" href="./">All SLOs</a>
    <h1>${name}${describeLabels(group) && markup` <span class="group">${describeLabels(group)}</span>`}</h1>
    ${description && markup`<p class="muted">${oneLine(description)}</p>`}
    <p class="facts"><code>${id}</code>${owner && markup`<span>Owner: <b>${owner}</b></span>`}${chips}</p></div>
    ${runbook && markup`<a class="button" href="${runbook}">Runbook</a>`}</div>`;
}

/** `measured` is older than `current` while the server fails. */
function standing(
  current: GatedResult,
  measured: GatedResult,
  hasFigures: boolean,
  gate: Markup,
): Markup {
  const waiver = waiverText(current);
  const remarks = detailsOf(measured).filter((text) => text !== waiverText(measured));
  return markup`<section class="card standing ${shownAs(current)}" aria-label="Status">
    <header>${badge(current)}${gate}</header>
    <p class="reason">${problemOf(current) ?? current.reason} ${describeAge(current, measured)}</p>
    ${waiver && markup`<p class="notice warning">${waiver}</p>`}
    ${hasFigures && markup`<dl class="stats${current !== measured && ' old'}">${statsOf(measured)}</dl>`}
    ${remarks.length > 0 && markup`<ul class="notes">${remarks.map((text) => markup`<li>${text}</li>`)}</ul>`}</section>`;
}

function statsOf(result: GatedResult): Markup[] {
  const { budget, bad, total, target, period, windows } = result;
  const { recoversAt, basis } = budget;
  const counts = (badCount: number | null, of: number | null): Content =>
    badCount !== null && of !== null && `${countText(badCount)} bad of ${countText(of)}`;
  const hour = windows.find(({ window }) => window === '1h');
  const otherBasis = basis && "; of the whole period's expected traffic";
  return [
    stat('Budget left', budgetCell(result), [period.description, otherBasis]),
    stat(`SLI, target ${formatTarget(target)}`, sliCell(result), counts(bad, total)),
    stat(
      'Burn rate, last hour',
      burnCell(result, '1h') || UNKNOWN,
      hour && counts(hour.bad, hour.total),
    ),
    recoversAt
      ? stat('Budget back by', timeIn(result, recoversAt), 'if errors return to their usual level')
      : stat('Time left', timeLeftCell(result), "at the last hour's rate"),
  ];
}

function groupsCard({ state: { slo, measured }, result, range }: SloView): Markup {
  const link = (one: GatedResult): Markup => {
    const group = describeLabels(one.group);
    const path = sloPath(slo.id, { group, range: range === 'auto' ? '' : range });
    return markup`<a href="${path}" aria-current="${String(one === result)}">${group}</a>`;
  };
  const columns: HtmlColumn<GatedResult>[] = [
    { heading: 'Status', cell: badge },
    { heading: 'Group', shrinksTo: 1, cell: link },
    { heading: 'Budget left', align: 'right', cell: budgetMeter },
    { heading: 'Burn, 1h', align: 'right', cell: (one) => burnCell(one, '1h'), expendable: 1 },
    { heading: 'SLI', align: 'right', cell: sliCell, expendable: 1 },
  ];
  const rest = measured.slice(MOST_GROUPS);
  return markup`<section class="card groups"><h2>Groups</h2>${htmlTable(columns, measured.slice(0, MOST_GROUPS))}
    ${rest.length > 0 && markup`<p class="muted">The others: ${countStatuses(rest)}.</p>`}</section>`;
}

function definitionCard({ annotations = {} }: Slo, explanation: Explanation): Markup {
  const { objective, counting, sources, documentation, queries, location } = explanation;
  const code = (text: string): Markup =>
    markup`<pre>${text.split('\n').map((line) => markup`${line}\n`)}</pre>`;
  const terms = (pairs: readonly (readonly [string, readonly Content[]])[]): Markup[] =>
    pairs
      .filter(([, lines]) => lines.length > 0)
      .map(
        ([term, lines]) =>
          markup`<dt>${term}</dt><dd>${lines.map((line) => markup`<div>${line}</div>`)}</dd>`,
      );
  const prose = terms([
    ['Objective', objective],
    ...Object.entries(counting),
    ...Object.entries(annotations).map(
      ([name, text]) =>
        [name, [isLink(text) ? markup`<a href="${text}">${text}</a>` : oneLine(text)]] as const,
    ),
    ['Spec', [markup`<code>${location.file}:${location.line}</code>`]],
  ]);
  const promql = terms([
    ...Object.entries(sources).map(([name, lines]) => [name, lines.map(code)] as const),
    ...queries
      .slice(0, 1)
      .map(({ window, errorRatio }) => [`Error ratio, ${window}`, [code(errorRatio)]] as const),
  ]);
  const passages = terms(
    documentation.map(({ heading: term, lines }) => [term, lines.map(oneLine)]),
  );
  const fold = (id: string, title: string, items: readonly Markup[]): Content =>
    items.length > 0 &&
    markup`<details id="${id}"><summary>${title}</summary><dl class="terms">${items}</dl></details>`;
  return markup`<section class="card definition"><h2>What counts</h2><dl class="terms">${prose}</dl>
    ${fold('promql', 'Selectors and PromQL', promql)}${fold('documentation', 'More from the spec', passages)}</section>`;
}
