import { describeLabels } from '../../../model/labels';
import { formatCount, formatTarget } from '../../../model/numbers';
import type {
  Breakdown,
  BreakdownPart,
  ReportedIncident,
  PeriodResult,
} from '../../../model/period-report';
import { countText, percentText, sliText } from '../../figures';
import { resultName } from '../../results';
import { breakdownColumns, dayColumns, incidentColumns } from '../columns';
import {
  changeText,
  describeSpan,
  furtherNotes,
  isPartial,
  labelWords,
  oneLine,
  particulars,
  verdictWord,
} from '../words';
import { burnDownChart, dailyChart, meter } from './charts';
import { type Content, type HtmlColumn, htmlTable, type Markup, markup } from './markup';

/** The terminal's signs would turn into emoji on a phone. */
const SIGNS = { met: '✓', missed: '✕', no_data: '?', error: '?' };

export function badge(result: PeriodResult): Markup {
  const { verdict } = result;
  return markup`<span class="badge ${verdict}"><b aria-hidden="true">${SIGNS[verdict]}</b>${verdictWord(result)}</span>`;
}

/** All there is to say of one result. */
export function card(result: PeriodResult, index: number): Markup {
  const { description, labels, id, verdict } = result;
  const origin = [id, describeLabels(labels), describeSpan(result)].filter(Boolean).join(' · ');
  const remarks = [...particulars(result), ...furtherNotes(result)];
  const hasHistory = result.days.length > 0;
  return markup`<article id="result-${index}" class="card ${verdict}">
    <header><div><h3>${resultName(result)}</h3>
    ${description && markup`<p class="muted">${oneLine(description)}</p>`}</div>${badge(result)}</header>
    <p class="reason">${result.reason}</p>
    ${hasHistory && history(result)}
    ${remarks.length > 0 && markup`<ul class="notes">${remarks.map((text) => markup`<li>${text}</li>`)}</ul>`}
    <footer>${hasHistory && dailyTable(result)}<p class="origin">${origin}</p></footer>
    </article>\n`;
}

function history(result: PeriodResult): Markup {
  const tables = [incidentTable(result), ...result.breakdowns.map(breakdownTable)];
  return markup`<dl class="stats">${statsOf(result)}</dl>
    <div class="pair">${burnDownChart(result)}${result.days.length > 2 && dailyChart(result)}</div>
    <div class="pair">${tables}</div>`;
}

function statsOf(result: PeriodResult): Markup[] {
  const { sli, target, budget, bad, total, previous, period, unit } = result;
  const stat = (name: string, value: string, aside: Content): Markup =>
    markup`<div><dt>${name}</dt><dd><strong>${value}</strong><small>${aside}</small></dd></div>`;
  const noun = unit === 'slices' ? 'time slices' : 'events';
  const before = previous
    ? `from ${percentText(previous.remaining)} left${isPartial(previous) ? ', on partial data' : ''}`
    : 'no figures to compare with';
  const allowed =
    budget.allowedBad === null
      ? 'of the errors allowed'
      : `of ${formatCount(budget.allowedBad)} bad ${noun} allowed`;
  return [
    stat('Attained', sliText(sli, target), `target ${formatTarget(target)}`),
    stat('Budget left', percentText(budget.remaining), allowed),
    unit === 'ratio'
      ? stat('Data covers', percentText(period.coverage), 'of the period')
      : stat(`Bad ${noun}`, countText(bad), `of ${countText(total)}`),
    stat('Since the period before', changeText(result), before),
  ];
}

function incidentTable(result: PeriodResult): Markup {
  const pin: HtmlColumn<ReportedIncident> = {
    heading: '#',
    cell: (_, index) => markup`<span class="pin">${index + 1}</span>`,
  };
  const body =
    result.incidents.length > 0
      ? htmlTable([pin, ...incidentColumns(result)], result.incidents)
      : markup`<p class="muted none">No incident stands out from the usual errors.</p>`;
  return markup`<section class="incidents"><h4>Worst incidents</h4>${body}</section>`;
}

function breakdownTable(breakdown: Breakdown): Markup {
  const columns = breakdownColumns(breakdown).map((column): HtmlColumn<BreakdownPart> => {
    if (column.align) return column;
    return { ...column, cell: (part) => [column.cell(part), meter(part.share)] };
  });
  return markup`<section class="parts"><h4>Where the budget went, by ${labelWords(breakdown.label)}</h4>
    ${htmlTable(columns, breakdown.parts)}</section>`;
}

function dailyTable(result: PeriodResult): Markup {
  return markup`<details><summary>Day by day</summary>${htmlTable(dayColumns(result), result.days)}</details>`;
}
