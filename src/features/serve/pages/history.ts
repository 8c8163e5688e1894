/** The two cards of an SLO's page that are computed when somebody looks. */
import { describeLength } from '../../../core/model/duration';
import { describeLabels } from '../../../core/model/labels';
import { formatPercent } from '../../../core/model/numbers';
import type { AlertResult, GapResult, GatedResult, Result } from '../../../core/model/result';
import type { Slo } from '../../../core/model/slo';
import { plural, sentence } from '../../../core/model/text';
import { formatInstant } from '../../../core/model/time';
import {
  type Content,
  type HtmlColumn,
  htmlTable,
  type Markup,
  markup,
} from '../../../ui/html/markup';
import { meter } from '../../../ui/html/plot';
import { GAP_NAMES } from '../../../ui/outages';
import { percentText } from '../../../ui/results';
import { shownAs } from '../../../ui/status';
import {
  calmState,
  nameOf,
  noContributors,
  signalColumns,
  thresholdCell,
  windowCell,
} from '../../inspect';
import type { Contributor, Inspection } from '../../inspect/types';
import { breakdownTable, incidentTable } from '../../report';
import type { PeriodResult, ReportedIncident } from '../../report/types';
import { type Detail, type Range, RANGES } from '../details';
import { budgetChart, burnCharts, maintenanceIn } from './charts';
import { SIGNS, timeIn } from './figures';
import { rangeAround, resultPath } from './range';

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
  const links =
    inspection?.links.map(({ title, url }) => markup`<a href="${url}">${title}</a>`) ?? [];
  const alerts = rules(range.until === undefined ? result : inspection?.results[0]);
  return markup`<section id="burn" class="card recent"><header><h2>Burn${time}</h2>
    <nav class="tabs" aria-label="Range">${tabs}</nav></header>
    <div class="detail"${!inspection && detail.isPending && markup` data-counting`}>
    ${inspection ? [markup`<p class="reason">${inspection.verdict}</p>`, burnCharts(slo, inspection)] : absence(detail)}
    <div class="pair">${inspection && markup`<div>${contributors(inspection)}${comparison(inspection)}</div>`}${alerts}</div>
    ${links.length > 0 && markup`<footer class="links"><span>Open in Prometheus:</span>${links}</footer>`}</div></section>`;
}

export function periodCard(slo: Slo, result: GatedResult, detail: Detail<PeriodResult>): Markup {
  const { value } = detail;
  const linkOf = (one: ReportedIncident): string =>
    `${resultPath(result, rangeAround(one, result))}#burn`;
  const body = value?.burnDown.length
    ? markup`${budgetChart(slo, value)}<div class="pair"><div>${incidentTable(value, linkOf)}${interruptions(slo, result)}</div>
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

function contributors(inspection: Inspection): Markup {
  const { contributors: rows, search, incident, notes } = inspection;
  const columns: HtmlColumn<Contributor>[] = [
    { heading: 'Label', shrinksTo: 1, cell: (one) => [nameOf(one), meter(one.share)] },
    { heading: 'Of errors', align: 'right', cell: ({ share }) => formatPercent(share) },
    { heading: 'Of traffic', align: 'right', cell: (one) => formatPercent(one.trafficShare) },
    {
      heading: 'Failing',
      align: 'right',
      expendable: 1,
      cell: (one) => percentText(one.errorRatio),
    },
  ];
  const nothing =
    incident === null
      ? 'there is no incident in this range'
      : (noContributors(inspection) ?? (incident.outage && 'the service was down as a whole'));
  const remarks = [
    rows.length === 0 && nothing && sentence(nothing),
    ...notes.map(({ message }) => message),
  ].filter(Boolean);
  if (rows.length === 0 && remarks.length === 0) remarks.push('No label points to a cause.');
  return markup`<section class="parts contributors">
    <h4>Where the errors are${search && `, over ${describeLength(search.start, search.end)}`}</h4>
    ${rows.length > 0 && htmlTable(columns, rows)}${remarks.map((text) => markup`<p class="muted none">${text}</p>`)}</section>`;
}

function comparison({ comparison: compared }: Inspection): Content {
  if (compared === null) return undefined;
  const columns = signalColumns(compared);
  return markup`<section><h4>Against earlier days</h4>${htmlTable(columns, compared.signals)}</section>`;
}

function rules({ alerts = [] }: Partial<Result> = {}): Content {
  const state = (alert: AlertResult): Content =>
    alert.firing
      ? markup`<span class="badge ${alert.severity}"><b aria-hidden="true">${SIGNS[alert.severity]}</b>Firing</span>`
      : calmState(alert);
  const windows = (one: AlertResult): Content => [
    windowCell(one, one.window, one.value),
    one.shortWindow && markup`<small>${windowCell(one, one.shortWindow, one.shortValue)}</small>`,
  ];
  const columns: HtmlColumn<AlertResult>[] = [
    { heading: 'State', cell: state },
    {
      heading: 'Fires at',
      shrinksTo: 1,
      cell: (one) => [thresholdCell(one), markup`<small>${one.severity}</small>`],
    },
    { heading: 'Now', align: 'right', cell: windows },
  ];
  return (
    alerts.length > 0 &&
    markup`<section class="rules"><h4>Alert rules</h4>${htmlTable(columns, alerts)}</section>`
  );
}

/** The latest times that the period's figures leave out, or charge for. */
function interruptions(slo: Slo, result: GatedResult): Markup {
  const { period } = result;
  const gaps = period.gaps
    .filter(({ excluded, expected }) => !excluded && !expected)
    .map((gap) => ({ ...gap, what: describeGap(gap) }));
  const planned = maintenanceIn(slo, period).map((one) => {
    const scope = one.labels ? ` of ${describeLabels(one.labels)}` : '';
    return { ...one, what: `Maintenance${scope}${one.reason ? `: ${one.reason}` : ''}` };
  });
  const rows = [...gaps, ...planned].sort((a, b) => b.start.localeCompare(a.start));
  const columns: HtmlColumn<(typeof rows)[number]>[] = [
    { heading: 'Began', cell: ({ start }) => timeIn(result, start) },
    {
      heading: 'Lasted',
      cell: ({ start, end }) =>
        describeLength(start, end) + (end === period.end ? ', ongoing' : ''),
    },
    { heading: 'What', shrinksTo: 1, cell: ({ what }) => what },
  ];
  const more = rows.length - MOST_INTERRUPTIONS;
  const remark = rows.length === 0 ? 'None in this period.' : more > 0 && `And ${more} earlier.`;
  return markup`<section class="interruptions"><h4>Outages and maintenance</h4>
    ${rows.length > 0 && htmlTable(columns, rows.slice(0, MOST_INTERRUPTIONS))}
    ${remark && markup`<p class="muted none">${remark}</p>`}</section>`;
}

function describeGap({ cause, served, chargedEvents }: GapResult): string {
  if (served) return 'Only the scrapes failed';
  const charge = chargedEvents > 0 && `: ${plural(Math.round(chargedEvents), 'bad event')} charged`;
  return GAP_NAMES[cause] + (charge || '');
}
