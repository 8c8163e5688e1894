import type { BacktestResult, Episode } from '../../model/backtest';
import { describeTime } from '../../model/calendar';
import { describeDuration, describeLength } from '../../model/duration';
import { formatBurnRate } from '../../model/numbers';
import type { IncidentSummary } from '../../model/result';
import { printable } from '../../model/text';
import { secondsOf } from '../../model/time';
import { percentText, UNKNOWN } from '../figures';
import { describeRule } from '../results';
import { paintStatus } from '../status';
import type { Style } from '../style';
import { type Column, renderTable } from '../table';

/** An episode, or a spend that no rule caught. */
type Row = Episode | IncidentSummary;

const MOST_ROWS = 15;

/** Without `all`, a long list is cut to the costliest. */
export function episodesTable(result: BacktestResult, style: Style, all: boolean): string {
  const rows: Row[] = [...result.episodes, ...result.uncaught];
  if (rows.length === 0) return '';
  const shown = rows
    .toSorted((a, b) => (b.cost ?? 0) - (a.cost ?? 0))
    .slice(0, all ? undefined : MOST_ROWS)
    .sort((a, b) => secondsOf(a.start) - secondsOf(b.start));
  const length = ({ start, end }: Row): string =>
    describeLength(start, end ?? result.end) + (end === null ? '+' : '');
  const columns: Column<Row>[] = [
    { heading: 'START', cell: ({ start }) => describeTime(start) },
    { heading: 'ALERT', cell: (row) => alert(row, style) },
    { heading: 'DETECTED', align: 'right', cell: detection, expendable: 1 },
    { heading: 'LENGTH', align: 'right', cell: length },
    {
      heading: 'COST',
      align: 'right',
      cell: ({ cost }) => percentText(cost),
    },
    { heading: 'FIRST RULE', cell: firstRule, shrinksTo: 12, expendable: 2 },
  ];
  const more = rows.length - shown.length;
  const rest = more > 0 ? `\n… and ${more} more that cost less. --all lists them.` : '';
  return renderTable(columns, shown, style) + rest;
}

function alert(row: Row, style: Style): string {
  return 'severity' in row
    ? paintStatus(row.severity, row.severity, style)
    : style.chalk.bold('MISSED');
}

function detection(row: Row): string {
  if (!('severity' in row)) return row.end === null ? 'not yet' : 'never';
  return row.detectionSeconds === null ? UNKNOWN : `in ${describeDuration(row.detectionSeconds)}`;
}

function firstRule(row: Row): string {
  if (!('severity' in row)) return `none; burned ${formatBurnRate(row.burnRate)}`;
  return row.rules[0] ? printable(describeRule(row.rules[0])) : '';
}
