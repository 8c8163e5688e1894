/** The two cards of an SLO's page that are computed when somebody looks. */
import { parseTimestamp } from '../../../core/model/calendar';
import { describeLength, parseDuration } from '../../../core/model/duration';
import { describeLabels } from '../../../core/model/labels';
import type { GapResult, GatedResult } from '../../../core/model/result';
import type { Slo } from '../../../core/model/slo';
import { listOf, plural } from '../../../core/model/text';
import { ceilTo, formatInstant, MINUTE, secondsOf } from '../../../core/model/time';
import {
  type Content,
  type HtmlColumn,
  link,
  type Markup,
  markup,
  titledTable,
} from '../../../ui/html/markup';
import type { Interval } from '../../../ui/html/plot';
import { GAP_NAMES, spanOfGap } from '../../../ui/results';
import { shownAs } from '../../../ui/status';
import { alertsTable, contributorsTable, signalsTable } from '../../inspect';
import type { Inspection } from '../../inspect/types';
import { breakdownTable, incidentTable, maintenanceIn } from '../../report';
import type { PeriodResult, ReportedIncident } from '../../report/types';
import { type Detail, type Range, RANGES } from '../details';
import { budgetChart, burnCharts } from './charts';
import { sloPath, timeIn, unknownParameters } from './layout';

const MOST_INTERRUPTIONS = 10;

export function recentCard(
  slo: Slo,
  result: GatedResult,
  range: Range,
  detail: Detail<Inspection>,
): Markup {
  const { value: inspection } = detail;
  const tabs = RANGES.map((length) => {
    const path = resultPath(result, { ...range, length });
    return markup`<a href="${path}#burn" aria-current="${String(length === range.length)}">${length === 'auto' ? 'Auto' : length}</a>`;
  });
  const time =
    range.until === undefined
      ? asOf(result, inspection?.evaluatedAt)
      : markup` <small>as it was at ${timeIn(result, formatInstant(range.until))}.
        <a class="now" href="${resultPath(result, { length: 'auto' })}#burn">Back to now</a></small>`;
  const links = inspection?.links.map(({ title, url }) => link(url, title)) ?? [];
  const alerts = alertsTable(range.until === undefined ? result : inspection?.results[0]);
  return markup`<section id="burn" class="card recent"><header><h2>Burn${time}</h2>
    <nav class="tabs" aria-label="Range">${tabs}</nav></header>
    <div class="detail"${!inspection && detail.isPending && markup` data-counting`}>
    ${inspection ? [markup`<p class="reason">${inspection.verdict}</p>`, burnCharts(slo, inspection)] : absence(detail)}
    <div class="pair">${inspection && markup`<div>${contributorsTable(inspection)}${signalsTable(inspection)}</div>`}${alerts}</div>
    ${links.length > 0 && markup`<footer class="links"><span>Open in Prometheus:</span>${links}</footer>`}</div></section>`;
}

export function periodCard(slo: Slo, result: GatedResult, detail: Detail<PeriodResult>): Markup {
  const { value } = detail;
  const linkOf = (one: ReportedIncident): string =>
    `${resultPath(result, rangeAround(one, result))}#burn`;
  const body = value?.burnDown.length
    ? markup`${budgetChart(slo, value)}<div class="pair"><div>${incidentTable(value, linkOf)}${interruptions(result, slo)}</div>
      <div>${value.breakdowns.map(breakdownTable)}</div></div>`
    : absence({ ...detail, failure: value?.reason ?? detail.failure });
  return markup`<article class="card period ${shownAs(result)}">
    <header><h2>The period${asOf(result, value?.period.end)}</h2><p class="muted">${result.period.description}</p></header>
    ${body}</article>`;
}

/** A detail may be from an earlier evaluation than the rest of the page. */
function asOf(result: GatedResult, instant?: string): Content {
  const time = instant && timeIn(result, instant);
  return (
    time && time !== timeIn(result, result.period.end) && markup` <small>as of ${time}</small>`
  );
}

function absence({ isPending, failure }: Detail<unknown>): Markup {
  const content = isPending
    ? markup`<i class="spinner"></i>Counting…`
    : (failure ?? 'This will be counted once the server answers.');
  return markup`<p class="absent muted">${content}</p>`;
}

/** The latest times that the period's figures leave out, or charge for. */
function interruptions(result: GatedResult, slo: Slo): Markup {
  const { period } = result;
  const gaps = period.gaps
    .filter(({ excluded, expected }) => !excluded && !expected)
    .map((gap) => ({ ...gap, what: describeGap(gap) }));
  const planned = maintenanceIn(slo, spanOfGap(period)).flatMap(({ labels, reason, times }) => {
    const scope = describeLabels(labels) && ` of ${describeLabels(labels)}`;
    return times.map((one) => ({
      ...one,
      what: `Maintenance${scope}${reason ? `: ${reason}` : ''}`,
    }));
  });
  const rows = [...gaps, ...planned].sort((a, b) => b.start.localeCompare(a.start));
  const length = ({ start, end }: Interval): string =>
    describeLength(start, end) + (end === period.end ? ', ongoing' : '');
  const columns: HtmlColumn<(typeof rows)[number]>[] = [
    { heading: 'Began', cell: ({ start }) => timeIn(result, start) },
    { heading: 'Lasted', cell: length },
    { heading: 'What', shrinksTo: 1, cell: ({ what }) => what },
  ];
  const [latest, more] = [rows.slice(0, MOST_INTERRUPTIONS), rows.length - MOST_INTERRUPTIONS];
  const remark = rows.length === 0 ? 'None in this period.' : more > 0 && `And ${more} earlier.`;
  return titledTable('interruptions', 'Outages and maintenance', columns, latest, remark);
}

function describeGap({ cause, served, chargedEvents }: GapResult): string {
  if (served) return 'Only the scrapes failed';
  const charge = chargedEvents > 0 && `: ${plural(Math.round(chargedEvents), 'bad event')} charged`;
  return GAP_NAMES[cause] + (charge || '');
}

/** The time that the burn chart shows, as it is written in the page's address. */
export function parseRange(
  query: URLSearchParams,
  { period }: GatedResult,
): { range: Range; mistakes: string[] } {
  const [word, time] = [query.get('range') || 'auto', query.get('until')];
  const length = RANGES.find((one) => one === word);
  const until = parseTimestamp(time ?? '', period.timezone) ?? NaN;
  const isInPeriod = until > secondsOf(period.start) && until <= secondsOf(period.end);
  return {
    range: { length: length ?? 'auto', until: isInPeriod ? until : undefined },
    mistakes: [
      ...unknownParameters(query, ['group', 'range', 'until']),
      ...(length ? [] : [`"${word}" is not a range. They are ${listOf(RANGES)}.`]),
      ...(time && !isInPeriod
        ? [`until must be a time within the period, such as ${period.end}.`]
        : []),
    ],
  };
}

export function resultPath({ id, group }: GatedResult, { length, until }: Range): string {
  return sloPath(id, {
    group: describeLabels(group),
    range: length === 'auto' ? '' : length,
    until: until === undefined ? '' : formatInstant(until),
  });
}

/** The shortest range that has the incident in its middle, with calm time on both sides. */
function rangeAround({ start, end }: ReportedIncident, { period }: GatedResult): Range {
  const lasted = secondsOf(end) - secondsOf(start);
  const length = RANGES.find((one) => (parseDuration(one) ?? 0) >= 2 * lasted) ?? '30d';
  const after = Math.max(0, (parseDuration(length) ?? 0) - lasted) / 2;
  const until = ceilTo(secondsOf(end) + after, 5 * MINUTE);
  return { length, until: until < secondsOf(period.end) ? until : undefined };
}
