/** The tables of a report. */
import { describeDay } from '../../../core/model/calendar';
import { formatTarget } from '../../../core/model/numbers';
import { type Column, figure } from '../../../ui/blocks';
import {
  countText,
  describeBad,
  percentText,
  resultName,
  sliText,
  UNKNOWN,
} from '../../../ui/results';
import {
  type Breakdown,
  type BreakdownPart,
  type DayFigures,
  ownRemaining,
  ownSpent,
  type PeriodResult,
  type ReportedIncident,
  type RollUpRow,
} from '../types';
import {
  changeText,
  hasOwnBudgets,
  incidentLength,
  incidentStart,
  labelWords,
  partialFigures,
  partName,
} from './words';

function star(result: PeriodResult, figure: 'left' | 'change'): string {
  return partialFigures(result).includes(figure) ? '*' : '';
}

export const LEFT = figure<PeriodResult>(
  'Budget left',
  (one) => percentText(ownRemaining(one)) + star(one, 'left'),
);
const SPENT = figure<PeriodResult>('Budget spent', (one) => percentText(ownSpent(one)));
const ATTAINED = figure<PeriodResult>('Attained', (one) => sliText(one.sli, one));
const TARGET = figure<PeriodResult>('Target', ({ target }) => formatTarget(target), 1);
const CHANGE = figure<PeriodResult>('Change', (one) => changeText(one) + star(one, 'change'), 2);

/** Over a time that is not the SLOs' period, what it took of their own budgets comes first. */
export function summaryFigures(results: readonly PeriodResult[]): Column<PeriodResult>[] {
  return hasOwnBudgets(results)
    ? [SPENT, LEFT, ATTAINED, TARGET]
    : [ATTAINED, TARGET, LEFT, CHANGE];
}

export function rollUpColumns(label: string): Column<RollUpRow>[] {
  return [
    {
      heading: labelWords(label),
      cell: ({ value }) => partName(value ?? '', label),
      shrinksTo: 12,
    },
    figure('Met', ({ met }) => String(met)),
    figure('Missed', ({ missed }) => String(missed)),
    figure('Unknown', ({ unknown }) => String(unknown)),
    figure('Mean left', (row) => percentText((row.ownBudget ?? row).meanRemaining), 1),
    figure('Least left', (row) => percentText((row.ownBudget ?? row).worst?.remaining ?? null)),
    { heading: 'Least left in', cell: leastLeftIn, shrinksTo: 12, expendable: 2 },
  ];
}

function leastLeftIn(row: RollUpRow): string {
  const { worst } = row.ownBudget ?? row;
  return worst ? resultName(worst) : UNKNOWN;
}

export function incidentColumns(
  result: PeriodResult,
  urlOf?: (one: ReportedIncident) => string,
): Column<ReportedIncident>[] {
  return [
    { heading: 'Began', cell: (one) => ({ text: incidentStart(one, result), url: urlOf?.(one) }) },
    { heading: 'Lasted', cell: incidentLength },
    ...counted(result, figure<ReportedIncident>('Bad', incidentBad, 1)),
    figure('Budget spent', (one) => (one.outage && !one.bad ? 'unknown' : percentText(one.cost))),
  ];
}

function incidentBad({ bad, outage }: ReportedIncident): string {
  return outage ? `${bad ? countText(bad) : 'not'} charged` : countText(bad);
}

export function breakdownTitle({ label }: Breakdown): string {
  return `Where the budget went, by ${labelWords(label)}`;
}

export function breakdownColumns({ label, parts }: Breakdown): Column<BreakdownPart>[] {
  const traffic = figure<BreakdownPart>('Of traffic', (part) => percentText(part.trafficShare), 1);
  return [
    { heading: labelWords(label), cell: ({ value }) => partName(value, label), shrinksTo: 16 },
    ...(parts.some(({ trafficShare }) => trafficShare !== null) ? [traffic] : []),
    figure('Of errors', ({ share }) => percentText(share)),
    figure('Budget spent', ({ cost }) => percentText(cost)),
  ];
}

/** The days before a young service's first data would be a page of "no data". */
export function daysSinceData({ days }: PeriodResult): PeriodResult['days'] {
  const first = days.findIndex(({ spent }) => spent !== null);
  return days.slice(Math.max(0, first));
}

export function dayColumns(result: PeriodResult): Column<DayFigures>[] {
  return [
    { heading: 'Day', cell: ({ date }) => describeDay(date) },
    figure('Attained', ({ sli, spent }) => (spent === null ? 'no data' : sliText(sli, result))),
    ...counted(
      result,
      figure<DayFigures>('Total', ({ total }) => countText(total), 2),
      figure<DayFigures>('Bad', describeBad, 1),
    ),
    figure('Budget spent', ({ cost }) => percentText(cost)),
    figure(result.ownBudget ? 'Pro rata left' : 'Budget left', ({ remaining }) =>
      percentText(remaining),
    ),
    ...(result.period.gaps.length > 0
      ? [figure<DayFigures>('Data', ({ coverage }) => percentText(coverage))]
      : []),
  ];
}

/** A ready ratio has no event counts. */
function counted<Row>({ unit }: PeriodResult, ...columns: Column<Row>[]): Column<Row>[] {
  return unit === 'ratio' ? [] : columns;
}
