import { dateOf, describeDate, describeDay } from '../../../model/calendar';
import type { PeriodReport, PeriodResult, RollUp, Score } from '../../../model/period-report';
import { listOf, plural } from '../../../model/text';
import { secondsOf } from '../../../model/time';
import { percentText } from '../../figures';
import { resultName } from '../../results';
import { rollUpColumns, SUMMARY } from '../columns';
import { footnotesFor, labelWords, restsOnPart } from '../words';
import { badge, card } from './card';
import { meter } from './charts';
import { type HtmlColumn, htmlTable, type Markup, markup } from './markup';
import { STYLES } from './styles';

/** One file that loads nothing and runs nothing, so it can be mailed. */
export function renderReportHtml(report: PeriodReport): string {
  const { title, score, results, rollUps, evaluatedAt } = report;
  const day = describeDate(dateOf(secondsOf(evaluatedAt), 'UTC'));
  // A phone leaves out the change, and with it a footnote that is about nothing else.
  const onlyOfChange = !results.some((result) => restsOnPart(result).includes('left'));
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
    ${scoreboard(score)}${htmlTable(OVERVIEW, results)}
    ${footnotesFor(results).map((text) => markup`<p class="footnote${onlyOfChange && ' wide'}">${text}</p>`)}</section>
    ${rollUps.map(rollUpSection)}
    <h2>Each objective</h2>
    ${results.map(card)}
    <footer class="bottom">
    <p>An objective's <b>budget</b> is the failure that its target allows: at 99.9%, one event in a
    thousand. With less than 0% of it left, the objective is missed. <b>Change</b> compares the
    budget left with that of the period before, in percentage points.</p>
    <p>Made by slo on ${day} at ${evaluatedAt.slice(11, 16)} UTC.</p>
    </footer></main></body></html>\n`.source;
}

/** The whole report in a sentence or three. */
function leadOf({ score, results }: PeriodReport): string {
  const names = (keeps: (result: PeriodResult) => boolean): string =>
    listOf(results.filter(keeps).map(resultName), 3);
  const missed = names(({ verdict }) => verdict === 'missed');
  const unknown = names(({ verdict }) => verdict === 'error' || verdict === 'no_data');
  const ongoing = names(({ incidents }) => incidents.some((incident) => incident.ongoing));
  const partial = results.filter((result) => restsOnPart(result).includes('left'));
  const soFar = results.some(({ period }) => period.inProgress) ? ' so far' : '';
  return [
    `${score.met} of ${plural(results.length, 'objective')} met${soFar}.`,
    missed && `${missed} went over budget.`,
    ongoing && `At the end, an incident was still under way for ${ongoing}.`,
    describeWorstIncident(results),
    unknown && `${unknown} could not be judged.`,
    partial.length > 0 &&
      `Data covers only part of the period for ${plural(partial.length, 'objective')}.`,
  ]
    .filter(Boolean)
    .join(' ');
}

function describeWorstIncident(results: readonly PeriodResult[]): string | undefined {
  const [worst] = results
    .flatMap((result) => result.incidents.map((incident) => ({ result, incident })))
    .sort((a, b) => b.incident.spent - a.incident.spent);
  if (worst === undefined) return undefined;
  const { result, incident } = worst;
  const day = describeDay(dateOf(secondsOf(incident.start), result.period.timezone));
  return `The costliest incident, on ${day}, took ${percentText(incident.spent)} of the budget of ${resultName(result)}.`;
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

const OVERVIEW: readonly HtmlColumn<PeriodResult>[] = [
  {
    heading: 'Objective',
    shrinksTo: 1,
    cell: (result, index) => markup`<a href="#result-${index}">${resultName(result)}</a>`,
  },
  { heading: 'Verdict', cell: badge },
  { ...SUMMARY.attained, expendable: 1 },
  SUMMARY.target,
  {
    ...SUMMARY.left,
    cell: (result) =>
      markup`<span class="left ${result.verdict}">${meter(result.budget.remaining)}<span>${SUMMARY.left.cell(result)}</span></span>`,
  },
  SUMMARY.change,
];

function rollUpSection({ label, rows }: RollUp): Markup {
  return markup`<h2>By ${labelWords(label)}</h2>
    <section class="card roll-up">${htmlTable(rollUpColumns(label), rows)}</section>`;
}
