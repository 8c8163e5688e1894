/** The tables of a report, which the terminal, Markdown and HTML all draw. Cells are raw text. */
import { describeDay } from '../../model/calendar';
import { formatTarget } from '../../model/numbers';
import type {
  Breakdown,
  BreakdownPart,
  DayFigures,
  PeriodResult,
  ReportedIncident,
  RollUpRow,
} from '../../model/period-report';
import { countText, percentText, resultName, sliText, UNKNOWN } from '../results';
import type { Column } from '../table';
import {
  changeText,
  incidentLength,
  incidentStart,
  labelWords,
  partName,
  partialFigures,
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

export const SUMMARY = {
  attained: figure<PeriodResult>('Attained', (result) => sliText(result.sli, result)),
  target: figure<PeriodResult>('Target', ({ target }) => formatTarget(target), 1),
  left: figure<PeriodResult>(
    'Budget left',
    (result) => percentText(result.budget.remaining) + star(result, 'left'),
  ),
  change: figure<PeriodResult>(
    'Change',
    (result) => changeText(result) + star(result, 'change'),
    2,
  ),
};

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
    figure('Mean left', ({ meanRemaining }) => percentText(meanRemaining), 1),
    figure('Least left', ({ worst }) => percentText(worst?.remaining ?? null)),
    {
      heading: 'Weakest',
      cell: ({ worst }) => (worst ? resultName(worst) : UNKNOWN),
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
    figure('Budget spent', ({ spent }) => percentText(spent)),
  ];
}

export function breakdownColumns({ label, parts }: Breakdown): Column<BreakdownPart>[] {
  const traffic = figure<BreakdownPart>('Of traffic', (part) => percentText(part.trafficShare), 1);
  return [
    { heading: labelWords(label), cell: ({ value }) => partName(value, label), shrinksTo: 16 },
    ...(parts.some(({ trafficShare }) => trafficShare !== null) ? [traffic] : []),
    figure('Of errors', ({ share }) => percentText(share)),
    figure('Budget spent', ({ spent }) => percentText(spent)),
  ];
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
    figure('Budget spent', ({ spent }) => percentText(spent)),
    figure('Budget left', ({ remaining }) => percentText(remaining)),
    ...(result.period.gaps.length > 0
      ? [figure<DayFigures>('Data', ({ coverage }) => percentText(coverage))]
      : []),
  ];
}

/** A ready ratio has no event counts. */
function counted<Row>({ unit }: PeriodResult, ...columns: Column<Row>[]): Column<Row>[] {
  return unit === 'ratio' ? [] : columns;
}
