/** The tables of a report. */
import { describeDay } from '../../../core/model/calendar';
import { formatTarget } from '../../../core/model/numbers';
import { type Column as AnyColumn, figure } from '../../../ui/blocks';
import { describeBad } from '../../../ui/outages';
import { countText, percentText, resultName, sliText, UNKNOWN } from '../../../ui/results';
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

/** HTML draws these too, so their cells are plain strings. */
type Column<Row> = AnyColumn<Row, string>;

function star(result: PeriodResult, figure: 'left' | 'change'): string {
  return partialFigures(result).includes(figure) ? '*' : '';
}

const ATTAINED = figure<PeriodResult, string>('Attained', (result) => sliText(result.sli, result));
const TARGET = figure<PeriodResult, string>('Target', ({ target }) => formatTarget(target), 1);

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
  const change = figure<PeriodResult, string>(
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
      heading: 'Least left in',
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
    ...counted(result, figure<ReportedIncident, string>('Bad', incidentBad, 1)),
    figure('Budget spent', (one) => (one.outage && !one.bad ? 'unknown' : percentText(one.cost))),
  ];
}

function incidentBad({ bad, outage }: ReportedIncident): string {
  return outage ? `${bad ? countText(bad) : 'not'} charged` : countText(bad);
}

export function breakdownColumns({ label, parts }: Breakdown): Column<BreakdownPart>[] {
  const traffic = figure<BreakdownPart, string>(
    'Of traffic',
    (part) => percentText(part.trafficShare),
    1,
  );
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
      figure<DayFigures, string>('Total', ({ total }) => countText(total), 2),
      figure<DayFigures, string>(
        'Bad',
        (day) => (day.bad === null ? UNKNOWN : describeBad(day)),
        1,
      ),
    ),
    figure('Budget spent', ({ cost }) => percentText(cost)),
    figure(result.ownBudget ? 'Pro rata left' : 'Budget left', ({ remaining }) =>
      percentText(remaining),
    ),
    ...(result.period.gaps.length > 0
      ? [figure<DayFigures, string>('Data', ({ coverage }) => percentText(coverage))]
      : []),
  ];
}

/** A ready ratio has no event counts. */
function counted<Row>({ unit }: PeriodResult, ...columns: Column<Row>[]): Column<Row>[] {
  return unit === 'ratio' ? [] : columns;
}
