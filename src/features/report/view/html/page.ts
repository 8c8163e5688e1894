import { dateOf, describeDay, describeZonedTime } from '../../../../core/model/calendar';
import { describeLabels } from '../../../../core/model/labels';
import { formatCount, formatTarget } from '../../../../core/model/numbers';
import { listOf } from '../../../../core/model/text';
import { secondsOf } from '../../../../core/model/time';
import { type HtmlColumn, htmlTable, type Markup, markup, stat } from '../../../../ui/html/markup';
import { meter } from '../../../../ui/html/plot';
import { STYLES } from '../../../../ui/html/styles';
import { countText, percentText, resultName, sliText } from '../../../../ui/results';
import {
  type Breakdown,
  type BreakdownPart,
  ownRemaining,
  type PeriodReport,
  type PeriodResult,
  type ReportedIncident,
  type RollUp,
  type Score,
} from '../../types';
import { isPartial } from '../../verdict';
import {
  breakdownColumns,
  dayColumns,
  daysSinceData,
  incidentColumns,
  LEFT,
  rollUpColumns,
  summaryFigures,
} from '../columns';
import {
  changeText,
  describeScore,
  describeSpan,
  footnotesFor,
  furtherFigures,
  furtherNotes,
  hasOwnBudgets,
  incidentCost,
  labelWords,
  oneLine,
  verdictWord,
} from '../words';
import { burnDownChart, dailyChart } from './charts';

/** One file that loads nothing and runs nothing, so it can be mailed. */
export function renderReportHtml(report: PeriodReport): string {
  const { title, score, results, rollUps, evaluatedAt } = report;
  const made = describeZonedTime(evaluatedAt, undefined, results[0]?.period.timezone);
  const comparison = hasOwnBudgets(results)
    ? markup`A <b>pro-rata</b> budget is what the target allows for the reported time's own events. With less
      than 0% of that left, the objective is missed in that time.`
    : markup`An objective is missed when it attains less than its target. <b>Change</b> compares the
      budget left with that of the period before, in percentage points.`;
  return markup`<!doctype html>
    <html lang="en"><head><meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
    <title>SLO report: ${title}</title>
    <style>${{ source: STYLES }}</style></head>
    <body><main>
    <header class="top"><p class="eyebrow">Service level report</p><h1>${title}</h1>
    <p class="lead">${leadOf(report)}</p></header>
    <section class="card overview" aria-label="Summary">
    ${scoreboard(score)}${htmlTable(overviewColumns(results), results)}
    ${footnotesFor(results).map((text) => markup`<p class="footnote">${text}</p>`)}</section>
    ${rollUps.map(rollUpSection)}
    <h2>Each objective</h2>${results.map(card)}
    <footer class="bottom">
    <p>An objective's <b>budget</b> is the failure that its target allows: at 99.9%, one event in a
    thousand. ${comparison}</p>
    <p>Made by slo at ${made}.</p>
    </footer></main></body></html>\n`.source;
}

/** The whole report in a sentence or three. */
function leadOf({ score, results }: PeriodReport): string {
  const names = (keeps: (result: PeriodResult) => boolean): string =>
    listOf(results.filter(keeps).map(resultName), 3);
  const missed = names(({ verdict }) => verdict === 'missed');
  const unknown = names(({ verdict }) => verdict === 'error' || verdict === 'no_data');
  const ongoing = names(({ incidents }) => incidents.some((incident) => incident.ongoing));
  const soFar = results.some(({ period }) => period.inProgress) ? ' so far' : '';
  return [
    `${describeScore(score, soFar)}.`,
    missed && `${missed} missed the target${hasOwnBudgets(results) ? ' in this time' : soFar}.`,
    ongoing && `In the last hour, an incident was still under way for ${ongoing}.`,
    describeWorstIncident(results),
    unknown && `There is no verdict for ${unknown}.`,
  ]
    .filter(Boolean)
    .join(' ');
}

function describeWorstIncident(results: readonly PeriodResult[]): string | undefined {
  const [worst] = results
    .flatMap((result) => result.incidents.map((incident) => ({ result, incident })))
    .sort((a, b) => (b.incident.cost ?? 0) - (a.incident.cost ?? 0));
  if (worst === undefined) return undefined;
  const { result, incident } = worst;
  const day = describeDay(dateOf(secondsOf(incident.start), result.period.timezone));
  return `The costliest incident, on ${day}, took ${incidentCost(incident)} of the budget of ${resultName(result)}.`;
}

function scoreboard({ met, missed, unknown }: Score): Markup {
  const tiles = [
    ['met', met, 'Met'],
    ['missed', missed, 'Missed'],
    ['no_data', unknown, 'Unknown'],
  ] as const;
  return markup`<dl class="score">${tiles.map(
    ([kind, count, word]) =>
      markup`<div class="${count > 0 ? kind : 'nil'}"><dt>${word}</dt><dd>${count}</dd></div>`,
  )}</dl>`;
}

function overviewColumns(results: readonly PeriodResult[]): HtmlColumn<PeriodResult>[] {
  const withMeter = (result: PeriodResult): Markup =>
    markup`<span class="left ${result.verdict}">${meter(ownRemaining(result))}<span>${LEFT.cell(result)}</span></span>`;
  return [
    {
      heading: 'Objective',
      shrinksTo: 1,
      cell: (result, index) => markup`<a href="#result-${index}">${resultName(result)}</a>`,
    },
    { heading: 'Verdict', cell: badge },
    ...summaryFigures(results).map((one) =>
      one === LEFT ? { ...one, cell: withMeter } : { ...one, expendable: 1 },
    ),
  ];
}

function rollUpSection({ label, rows }: RollUp): Markup {
  return markup`<h2>By ${labelWords(label)}</h2>
    <section class="card roll-up">${htmlTable(rollUpColumns(label), rows)}</section>`;
}

/** The terminal's signs would turn into emoji on a phone. */
const SIGNS = { met: '✓', missed: '✕', no_data: '?', error: '?' };

function badge(result: PeriodResult): Markup {
  const { verdict } = result;
  return markup`<span class="badge ${verdict}"><b aria-hidden="true">${SIGNS[verdict]}</b>${verdictWord(result)}</span>`;
}

/** All there is to say of one result. */
function card(result: PeriodResult, index: number): Markup {
  const { description, labels, id, verdict } = result;
  const origin = [id, describeLabels(labels), describeSpan(result)].filter(Boolean).join(' · ');
  const remarks = [...furtherFigures(result), ...furtherNotes(result)];
  const hasHistory = result.days.length > 0;
  const days = htmlTable(dayColumns(result), daysSinceData(result));
  return markup`<article id="result-${index}" class="card ${verdict}">
    <header><div><h3>${resultName(result)}</h3>
    ${description && markup`<p class="muted">${oneLine(description)}</p>`}</div>${badge(result)}</header>
    <p class="reason">${result.reason}</p>
    ${hasHistory && history(result)}
    ${remarks.length > 0 && markup`<ul class="notes">${remarks.map((text) => markup`<li>${text}</li>`)}</ul>`}
    <footer>${hasHistory && markup`<details><summary>Day by day</summary>${days}</details>`}<p class="origin">${origin}</p></footer>
    </article>\n`;
}

function history(result: PeriodResult): Markup {
  const tables = [incidentTable(result), ...result.breakdowns.map(breakdownTable)];
  return markup`<dl class="stats">${statsOf(result)}</dl>
    <div class="pair">${burnDownChart(result)}${result.days.length > 2 && dailyChart(result)}</div>
    <div class="pair">${tables}</div>`;
}

function statsOf(result: PeriodResult): Markup[] {
  const { sli, target, budget, bad, total, charged, previous, period, unit, ownBudget } = result;
  const noun = unit === 'slices' ? 'time slices' : 'events';
  const before = previous
    ? `from ${percentText(previous.remaining)} left${isPartial(previous) ? ', on partial data' : ''}`
    : 'no figures to compare with';
  const allowed =
    budget.allowedBad === null
      ? 'of the errors allowed'
      : `of ${formatCount(budget.allowedBad)} bad ${noun} allowed`;
  const attained = stat('Attained', sliText(sli, result), `target ${formatTarget(target)}`);
  const among = `of ${countText(total)}${charged ? `; ${countText(charged)} charged for outages` : ''}`;
  const counts =
    unit === 'ratio'
      ? stat('Data covers', percentText(period.coverage), 'of the period')
      : stat(`Bad ${noun}`, countText(bad), among);
  if (ownBudget) {
    return [
      stat('Budget spent', percentText(ownBudget.spent), `of the ${ownBudget.period} budget`),
      stat('Budget left', percentText(ownBudget.remaining), 'at the end'),
      attained,
      counts,
    ];
  }
  return [
    attained,
    stat('Budget left', percentText(budget.remaining), allowed),
    counts,
    stat('Since the period before', changeText(result), before),
  ];
}

/** With `linkOf`, the start of each incident is a link. */
export function incidentTable(
  result: PeriodResult,
  linkOf?: (one: ReportedIncident) => string,
): Markup {
  const pin: HtmlColumn<ReportedIncident> = {
    heading: '#',
    cell: (_, index) => markup`<span class="pin">${index + 1}</span>`,
  };
  const columns = incidentColumns(result).map((column, i): HtmlColumn<ReportedIncident> =>
    linkOf && i === 0
      ? { ...column, cell: (one) => markup`<a href="${linkOf(one)}">${column.cell(one)}</a>` }
      : column,
  );
  const body =
    result.incidents.length > 0
      ? htmlTable([pin, ...columns], result.incidents)
      : markup`<p class="muted none">No incident took 2% of the budget or more.</p>`;
  return markup`<section class="incidents"><h4>Worst incidents <small>${result.period.timezone}</small></h4>${body}</section>`;
}

export function breakdownTable(breakdown: Breakdown): Markup {
  const columns = breakdownColumns(breakdown).map((column): HtmlColumn<BreakdownPart> => {
    if (column.align) return column;
    return { ...column, cell: (part) => [column.cell(part), meter(part.share)] };
  });
  return markup`<section class="parts"><h4>Where the budget went, by ${labelWords(breakdown.label)}</h4>
    ${htmlTable(columns, breakdown.parts)}</section>`;
}
