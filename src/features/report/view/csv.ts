import { unique } from '../../../core/model/collections';
import { describeLabels, labelValue } from '../../../core/model/labels';
import { printable } from '../../../core/model/text';
import { outageSeconds, spanOfGap } from '../../../ui/results';
import {
  type DayFigures,
  ownRemaining,
  ownSpent,
  type PeriodReport,
  type PeriodResult,
} from '../types';
import { describeMaintenance, describeWaivers } from './words';

type Value = string | number | null | undefined;
type Fields<Row> = Readonly<Record<string, (row: Row) => Value>>;

const IDENTITY: Fields<PeriodResult> = {
  id: ({ id }) => id,
  name: ({ name }) => name,
  group: ({ group }) => describeLabels(group),
  target: ({ target }) => (Number.isNaN(target) ? null : target),
};

const FIGURES: Fields<PeriodResult> = {
  verdict: ({ verdict }) => verdict,
  start: ({ period }) => period.start,
  end: ({ period }) => period.end,
  coverage: ({ period }) => period.coverage,
  total: ({ total }) => total,
  bad: ({ bad }) => bad,
  sli: ({ sli }) => sli,
  budget_remaining: ({ budget }) => budget.remaining,
  previous_sli: ({ previous }) => previous?.sli,
  previous_budget_remaining: ({ previous }) => previous?.remaining,
  budget_change: ({ change }) => change?.remaining,
  worst_incident_start: ({ incidents }) => incidents[0]?.start,
  worst_incident_end: ({ incidents }) => incidents[0]?.end,
  worst_incident_spent: ({ incidents }) => incidents[0]?.spent,
  top_cause: ({ breakdowns: [first] }) =>
    first?.parts[0] && `${first.label}=${first.parts[0].value ?? ''}`,
  top_cause_spent: ({ breakdowns }) => breakdowns[0]?.parts[0]?.spent,
  reason: ({ reason }) => reason,
  unit: ({ unit }) => unit,
  outage_seconds: ({ period }) => outageSeconds(period),
  own_budget_spent: ownSpent,
  own_budget_remaining: ownRemaining,
  worst_incident_cost: ({ incidents }) => incidents[0]?.cost,
  maintenance: (result) => describeMaintenance(result).join(' '),
  waivers: (result) => describeWaivers(result).join(' '),
  charged: ({ bad, charged = 0 }) => (bad === null ? null : charged),
  left_out: ({ leftOut }) => leftOut?.join(' '),
};

const DAILY: Fields<PeriodResult & { readonly day: DayFigures }> = {
  date: ({ day }) => day.date,
  coverage: ({ day }) => day.coverage,
  total: ({ day }) => day.total,
  bad: ({ day }) => day.bad,
  sli: ({ day }) => day.sli,
  budget_spent: ({ day }) => day.spent,
  budget_remaining: ({ day }) => day.remaining,
  unit: ({ unit }) => unit,
  outage_seconds: ({ period, day }) => outageSeconds(period, spanOfGap(day)),
  own_budget_spent: ({ day }) => day.cost,
  maintenance: (row) => describeMaintenance(row, spanOfGap(row.day)).join(' '),
  waivers: (row) => describeWaivers(row, spanOfGap(row.day)).join(' '),
  charged: ({ day }) => (day.bad === null ? null : day.charged),
};

/** A row for each result. */
export function renderReportCsv({ results }: PeriodReport): string {
  return csvOf({ ...IDENTITY, ...FIGURES, ...labelFields(results) }, results);
}

/** A row for each day of each result. */
export function renderDailyCsv({ results }: PeriodReport): string {
  const rows = results.flatMap((result) => result.days.map((day) => ({ ...result, day })));
  return csvOf({ ...IDENTITY, ...DAILY, ...labelFields(results) }, rows);
}

/** Each label gets a column of its own, for a pivot table. */
function labelFields(results: readonly PeriodResult[]): Fields<PeriodResult> {
  const names = unique(results.flatMap(({ labels }) => Object.keys(labels))).sort();
  return Object.fromEntries(
    names.map((name) => [`label_${name}`, ({ labels }): string => labelValue(labels, name)]),
  );
}

function csvOf<Row>(fields: Fields<Row>, rows: readonly Row[]): string {
  const values = rows.map((row) => Object.values(fields).map((read) => read(row)));
  return [Object.keys(fields), ...values].map((row) => `${row.map(cellOf).join(',')}\n`).join('');
}

/** A spreadsheet would run text that starts like a formula, unless an apostrophe comes first. */
function cellOf(value: Value): string {
  if (typeof value !== 'string') return String(value ?? '');
  const text = printable(value).replace(/(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'");
  return /^[\w.-]*$/.test(text) ? text : `"${text.replaceAll('"', '""')}"`;
}
