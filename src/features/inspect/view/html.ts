/** The tables of an inspection, for the pages of `slo serve`. */
import { describeLength } from '../../../core/model/duration';
import type { AlertResult, Result } from '../../../core/model/result';
import { sentence } from '../../../core/model/text';
import {
  badge,
  type Content,
  type HtmlColumn,
  type Markup,
  markup,
  titledTable,
} from '../../../ui/html/markup';
import { meter } from '../../../ui/html/plot';
import { nameOf } from '../clusters';
import type { Contributor, Inspection } from '../types';
import { noContributors } from './screen';
import { calmState, CONTRIBUTOR_FIGURES, signalColumns, thresholdCell, windowCell } from './tables';

export function contributorsTable(inspection: Inspection): Markup {
  const { contributors: rows, search, incident, notes } = inspection;
  const columns: HtmlColumn<Contributor>[] = [
    { heading: 'Label', shrinksTo: 1, cell: (one) => [nameOf(one), meter(one.share)] },
    ...CONTRIBUTOR_FIGURES,
  ];
  const why =
    incident === null
      ? 'there is no incident in this range'
      : (noContributors(inspection) ?? (incident.outage && 'the service was down as a whole'));
  const nothing = why ? sentence(why) : notes.length === 0 && 'No label points to a cause.';
  const remarks = [rows.length === 0 && nothing, ...notes.map(({ message }) => message)];
  const title = [
    'Where the errors are',
    search && `, over ${describeLength(search.start, search.end)}`,
  ];
  return titledTable('parts contributors', title, columns, rows, ...remarks);
}

export function signalsTable({ comparison: past }: Inspection): Content {
  return past && titledTable('signals', 'Against earlier days', signalColumns(past), past.signals);
}

export function alertsTable({ alerts = [] }: Partial<Result> = {}): Content {
  const state = (alert: AlertResult): Content =>
    alert.firing ? badge(alert.severity, 'Firing') : calmState(alert);
  const windows = (one: AlertResult): Content => [
    windowCell(one, one.window, one.value),
    one.shortWindow && markup`<small>${windowCell(one, one.shortWindow, one.shortValue)}</small>`,
  ];
  const rule = (one: AlertResult): Content =>
    markup`${thresholdCell(one)}<small>${one.severity}</small>`;
  const columns: HtmlColumn<AlertResult>[] = [
    { heading: 'State', cell: state },
    { heading: 'Fires at', shrinksTo: 1, cell: rule },
    { heading: 'Now', align: 'right', cell: windows },
  ];
  return alerts.length > 0 && titledTable('rules', 'Alert rules', columns, alerts);
}
