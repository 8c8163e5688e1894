import { scaleLinear } from 'd3-scale';
import { dateOf, describeDay, describeZonedTime } from '../../../core/model/calendar';
import { describeLabels } from '../../../core/model/labels';
import { formatCount, formatPercent, formatTarget } from '../../../core/model/numbers';
import { listOf } from '../../../core/model/text';
import { secondsOf } from '../../../core/model/time';
import {
  badge,
  type HtmlColumn,
  htmlTable,
  link,
  type Markup,
  markup,
  noteList,
  stat,
  titledTable,
} from '../../../ui/html/markup';
import {
  bar,
  budgetBar,
  budgetCurve,
  type Chart,
  figureOf,
  meter,
  type Plot,
  plotOf,
} from '../../../ui/html/plot';
import { STYLES } from '../../../ui/html/styles';
import { countText, percentText, resultName, sliText } from '../../../ui/results';
import type { Shown } from '../../../ui/status';
import {
  type Breakdown,
  type BreakdownPart,
  ownRemaining,
  type PeriodReport,
  type PeriodResult,
  type ReportedIncident,
  type Score,
} from '../types';
import { isPartial } from '../verdict';
import {
  breakdownColumns,
  breakdownTitle,
  dayColumns,
  daysSinceData,
  incidentColumns,
  LEFT,
  rollUpColumns,
  summaryFigures,
} from './columns';
import {
  budgetName,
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
  SHOWN_AS,
  verdictWord,
} from './words';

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
    ${rollUps.map(
      ({ label, rows }) => markup`<h2>By ${labelWords(label)}</h2>
    <section class="card roll-up">${htmlTable(rollUpColumns(label), rows)}</section>`,
    )}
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
  const tile = (word: string, count: number, status: Shown): Markup =>
    markup`<div class="${count > 0 ? status : 'nil'}"><dt>${word}</dt><dd>${count}</dd></div>`;
  return markup`<dl class="score">${tile('Met', met, 'ok')}${tile('Missed', missed, 'exhausted')}${tile('Unknown', unknown, 'no_data')}</dl>`;
}

function overviewColumns(results: readonly PeriodResult[]): HtmlColumn<PeriodResult>[] {
  const withBar = (one: PeriodResult): Markup =>
    budgetBar(SHOWN_AS[one.verdict], ownRemaining(one), LEFT.cell(one));
  return [
    { heading: 'Objective', shrinksTo: 1, cell: (one, i) => link(`#result-${i}`, resultName(one)) },
    { heading: 'Verdict', cell: (one) => badge(SHOWN_AS[one.verdict], verdictWord(one)) },
    ...summaryFigures(results).map((one) =>
      one === LEFT ? { ...one, cell: withBar } : { ...one, expendable: 1 },
    ),
  ];
}

/** All there is to say of one result. */
function card(result: PeriodResult, index: number): Markup {
  const { description, labels, id, verdict, days, breakdowns } = result;
  const origin = [id, describeLabels(labels), describeSpan(result)].filter(Boolean).join(' · ');
  const history =
    days.length > 0 &&
    markup`<dl class="stats">${statsOf(result)}</dl>
    <div class="pair">${figureOf(burnDownChart(result))}${days.length > 2 && figureOf(dailyChart(result))}</div>
    <div class="pair">${incidentTable(result)}${breakdowns.map(breakdownTable)}</div>`;
  const byDay = htmlTable(dayColumns(result), daysSinceData(result));
  return markup`<article id="result-${index}" class="card ${SHOWN_AS[verdict]}">
    <header><div><h3>${resultName(result)}</h3>
    ${description && markup`<p class="muted">${oneLine(description)}</p>`}</div>${badge(SHOWN_AS[verdict], verdictWord(result))}</header>
    <p class="reason">${result.reason}</p>
    ${history}${noteList([...furtherFigures(result), ...furtherNotes(result)])}
    <footer>${history && markup`<details><summary>Day by day</summary>${byDay}</details>`}<p class="origin">${origin}</p></footer>
    </article>\n`;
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

/** With `urlOf`, the start of each incident is a link. */
export function incidentTable(
  result: PeriodResult,
  urlOf?: (one: ReportedIncident) => string,
): Markup {
  const { incidents, period } = result;
  const pin = (_: unknown, index: number): Markup => markup`<span class="pin">${index + 1}</span>`;
  const columns = [{ heading: '#', cell: pin }, ...incidentColumns(result, urlOf)];
  const title = markup`Worst incidents <small>${period.timezone}</small>`;
  const none = incidents.length === 0 && 'No incident took 2% of the budget or more.';
  return titledTable('incidents', title, columns, incidents, none);
}

export function breakdownTable(breakdown: Breakdown): Markup {
  const columns = breakdownColumns(breakdown).map((column): HtmlColumn<BreakdownPart> => {
    if (column.align) return column;
    return { ...column, cell: (part) => [column.cell(part), meter(part.share)] };
  });
  return titledTable('parts', breakdownTitle(breakdown), columns, breakdown.parts);
}

export function burnDownChart(result: PeriodResult): Chart {
  const { burnDown, budget, total, target } = result;
  const frame = frameOf(result, Math.min(0, budget.remaining ?? 0), 1);
  const { x, y } = frame.plot;
  const known = burnDown.filter(({ remaining }) => remaining !== null).map(({ time }) => x(time));
  // Of a calendar period that is under way, only a part of the budget is due so far.
  const due = budget.allowedBad ? ((total ?? 0) * (1 - target)) / budget.allowedBad : 1;
  const pace = markup`<line class="pace" x1="${Math.min(...known)}%" x2="${Math.max(...known)}%"
    y1="${y(1)}%" y2="${y(1 - Math.min(1, due))}%"/>`;
  return {
    ...frame,
    title: result.ownBudget ? 'Pro-rata budget left' : 'Budget left',
    legend: markup`<i class="dash"></i>spent evenly`,
    summary: `The ${budgetName(result)} went from 100% to ${percentText(budget.remaining)}.`,
    marks: [pace, budgetCurve(burnDown, frame.plot), pinsOf(result, frame.plot)],
  };
}

/** The numbers of the incident table, each where its incident began. The worst is drawn on top. */
function pinsOf({ incidents, burnDown }: PeriodResult, { x, y }: Plot): Markup[] {
  const pins = incidents.map(({ start }, i) => {
    const before = burnDown.findLast(({ time, remaining }) => time <= start && remaining !== null);
    const [left, top] = [x(start), y(before?.remaining ?? 1)];
    return markup`<g class="pin"><circle cx="${left}%" cy="${top}%" r="8"/>
      <text x="${left}%" y="${top}%" dy="3.6" text-anchor="middle">${i + 1}</text></g>`;
  });
  return pins.reverse();
}

function dailyChart(result: PeriodResult): Chart {
  const { days, target } = result;
  const most = Math.max(...days.map(({ cost }) => cost ?? 0));
  const frame = frameOf(result, 0, Math.max(most, 0.01));
  const bars = days.map(({ date, cost, sli, ...day }) => {
    const title = `${describeDay(date)}: ${sliText(sli, result)}, ${percentText(cost)} of the budget`;
    return !!cost && bar((sli ?? 1) < target ? 'over' : '', day, cost, frame.plot, title);
  });
  return {
    ...frame,
    title: 'Budget spent each day',
    legend: markup`<i class="swatch"></i>below target`,
    summary: `The worst day took ${formatPercent(most)} of the budget.`,
    marks: bars,
  };
}

function frameOf(
  { period, burnDown }: PeriodResult,
  low: number,
  high: number,
): Pick<Chart, 'plot' | 'ticks' | 'gaps' | 'background'> {
  const up = scaleLinear([low, high], [100, 0]).nice(4);
  const plot = plotOf(period, up);
  const ticks = up.ticks(4).map((value) => ({ value, label: formatTarget(value) }));
  // The time before the first sample is no gap, but has no data either.
  const first = burnDown.findIndex(({ remaining }) => remaining !== null);
  const width = plot.x(burnDown[first - 1]?.time ?? period.start);
  const words = markup`<text x="${width / 2}%" y="50%" dy="-4" text-anchor="middle">no data</text>`;
  const blank = markup`<rect class="gap" width="${width}%" height="100%"/>${width > 18 && words}`;
  return { plot, ticks, gaps: period.gaps, background: width > 0 && blank };
}
