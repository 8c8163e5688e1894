/** The tables of a report, which the terminal, Markdown and HTML all draw. Cells are raw text. */
import { describeDay } from '../../../core/model/calendar';
import { formatTarget } from '../../../core/model/numbers';
import { countText, percentText, resultName, sliText, UNKNOWN } from '../../../ui/results';
import type { Column } from '../../../ui/table';
import {
  type Breakdown,
  type BreakdownPart,
  type DayFigures,
  ownRemaining,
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

function figure<Row>(heading: string, cell: Column<Row>['cell'], expendable?: number): Column<Row> {
  return { heading, cell, align: 'right', expendable };
}

/** The same columns, with every heading and cell made safe for a format. */
export function escaped<Row>(
  columns: readonly Column<Row>[],
  escape: (text: string) => string,
): Column<Row>[] {
  return columns.map((column) => ({
    ...column,
    heading: escape(column.heading),
    cell: (row) => escape(column.cell(row)),
  }));
}

function star(result: PeriodResult, figure: 'left' | 'change'): string {
  return partialFigures(result).includes(figure) ? '*' : '';
}

const ATTAINED = figure<PeriodResult>('Attained', (result) => sliText(result.sli, result));
const TARGET = figure<PeriodResult>('Target', ({ target }) => formatTarget(target), 1);

function leftCell(result: PeriodResult): string {
  return percentText(ownRemaining(result)) + star(result, 'left');
}

function spentCell({ ownBudget, budget: { remaining } }: PeriodResult): string {
  return percentText(ownBudget ? ownBudget.spent : remaining === null ? null : 1 - remaining);
}

/** The figures of the summary. `left` is the one among them that gives the budget left. */
export function summaryOf(results: readonly PeriodResult[]): {
  figures: Column<PeriodResult>[];
  left: Column<PeriodResult>;
} {
  if (hasOwnBudgets(results)) {
    const left = figure('Left at end', leftCell);
    return {
      left,
      figures: [
        figure('Budget spent', spentCell),
        left,
        { ...ATTAINED, expendable: 1 },
        { ...TARGET, expendable: 2 },
      ],
    };
  }
  const left = figure('Budget left', leftCell);
  const change = figure<PeriodResult>(
    'Change',
    (result) => changeText(result) + star(result, 'change'),
    2,
  );
  return { left, figures: [ATTAINED, TARGET, left, change] };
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
    {
      heading: 'Weakest',
      cell: (row): string => {
        const { worst } = row.ownBudget ?? row;
        return worst ? resultName(worst) : UNKNOWN;
      },
      shrinksTo: 12,
      expendable: 2,
    },
  ];
}

export function incidentColumns(result: PeriodResult): Column<ReportedIncident>[] {
  return [
    { heading: 'Began', cell: (incident) => incidentStart(incident, result) },
    { heading: 'Lasted', cell: incidentLength },
    ...counted(
      result,
      figure<ReportedIncident>('Bad', ({ bad }) => countText(bad), 1),
    ),
    figure('Budget spent', ({ cost }) => percentText(cost)),
  ];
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
  return days.slice(
    Math.max(
      0,
      days.findIndex(({ spent }) => spent !== null),
    ),
  );
}

export function dayColumns(result: PeriodResult): Column<DayFigures>[] {
  return [
    { heading: 'Day', cell: ({ date }) => describeDay(date) },
    figure('Attained', ({ sli, spent }) => (spent === null ? 'no data' : sliText(sli, result))),
    ...counted(
      result,
      figure<DayFigures>('Total', ({ total }) => countText(total), 2),
      figure<DayFigures>('Bad', ({ bad }) => countText(bad), 1),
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
