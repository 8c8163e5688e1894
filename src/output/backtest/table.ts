import type { Backtest, BacktestResult, Episode, Outcome } from '../../model/backtest';
import { sum } from '../../model/collections';
import { describeDuration } from '../../model/duration';
import { describeTime, type IncidentSummary, secondsOf } from '../../model/inspection';
import { formatBurnRate, formatPercent, formatSli, formatTarget } from '../../model/numbers';
import type { Severity } from '../../model/slo';
import { plural, printable } from '../../model/text';
import { withoutLogCommands } from '../escape';
import { lengthOf } from '../inspect/sentences';
import { describeRule, resultTitle } from '../results';
import { paintStatus, statusBadge } from '../status';
import { type Style, wrap } from '../style';
import { type Column, renderTable } from '../table';

/** An episode, or a spend that no rule caught. */
type Row = Episode | IncidentSummary;

const UNKNOWN = '–';
const MOST_ROWS = 15;

/** Without `all`, a long list of episodes is cut to the costliest. */
export function renderBacktest({ results }: Backtest, style: Style, all = false): string {
  const sections = results.map((result) => section(result, style, all));
  return withoutLogCommands(`${sections.join('\n\n\n')}\n`);
}

function section(result: BacktestResult, style: Style, all: boolean): string {
  const { chalk, columns } = style;
  const title = chalk.bold(printable(resultTitle(result)));
  const notes = result.notes.map(({ message }) => printable(message));
  if (result.status !== 'ok') {
    return wrap(
      `${statusBadge(result.status, style)} ${title}: ${notes.join(' ')}`,
      columns,
      '  ',
      '',
    );
  }
  const remarks = notes.map((note) => chalk.dim(wrap(note, columns, '  ', '· ')));
  return [
    `${wrap(`${title}  ${chalk.dim(scope(result))}`, columns)}\n${wrap(summary(result), columns)}`,
    episodesTable(result, style, all),
    targetsTable(result, style),
    [wrap(advice(result), columns), ...remarks].join('\n'),
  ]
    .filter(Boolean)
    .join('\n\n');
}

function scope({ start, end }: BacktestResult): string {
  return `${describeTime(start)} to ${describeTime(end)} UTC`;
}

function summary(result: BacktestResult): string {
  const { sli, target, episodes, uncaught } = result;
  if (sli === null) return 'There were no events, so no rule had anything to judge.';
  const counts = (['critical', 'warning'] as const).flatMap((severity) => {
    const { length } = ofSeverity(result, severity);
    return length > 0 ? plural(length, `${severity} episode`) : [];
  });
  const fired = episodes.length > 0 ? counts.join(' and ') : 'No rule would have fired';
  const missed =
    uncaught.length > 0 ? `; ${plural(uncaught.length, 'large spend')} not caught` : '';
  return `SLI ${formatSli(sli, target)} against ${formatTarget(target)}. ${fired}${missed}.`;
}

function ofSeverity({ episodes }: Outcome, severity: Severity): Episode[] {
  return episodes.filter((episode) => episode.severity === severity);
}

function episodesTable(result: BacktestResult, style: Style, all: boolean): string {
  const rows: Row[] = [...result.episodes, ...result.uncaught];
  if (rows.length === 0) return '';
  const shown = rows
    .toSorted((a, b) => (b.cost ?? 0) - (a.cost ?? 0))
    .slice(0, all ? undefined : MOST_ROWS)
    .sort((a, b) => secondsOf(a.start) - secondsOf(b.start));
  const columns: Column<Row>[] = [
    { heading: 'START', cell: ({ start }) => describeTime(start) },
    {
      heading: 'ALERT',
      cell: (row) =>
        'severity' in row
          ? paintStatus(row.severity, row.severity, style)
          : style.chalk.bold('MISSED'),
    },
    { heading: 'DETECTED', align: 'right', cell: detection },
    {
      heading: 'LENGTH',
      align: 'right',
      cell: (row) => lengthOf(row, result.end) + (row.end === null ? '+' : ''),
    },
    {
      heading: 'COST',
      align: 'right',
      cell: ({ cost }) => (cost === null ? UNKNOWN : formatPercent(cost)),
    },
    { heading: 'FIRST RULE', cell: firstRule, shrinksTo: 12, expendable: 1 },
  ];
  const more = rows.length - shown.length;
  const rest = more > 0 ? `\n… and ${more} more that cost less. --all lists them.` : '';
  return renderTable(columns, shown, style) + rest;
}

function detection(row: Row): string {
  if (!('severity' in row)) return 'never';
  return row.detectionSeconds === null ? UNKNOWN : `in ${describeDuration(row.detectionSeconds)}`;
}

function firstRule(row: Row): string {
  if (!('severity' in row)) return `none; burned ${formatBurnRate(row.burnRate)}`;
  return row.rules[0] ? printable(describeRule(row.rules[0])) : '';
}

function targetsTable(result: BacktestResult, style: Style): string {
  const role = ({ target }: Outcome): string =>
    [target === result.target && 'current', target === result.suggestedTarget && 'suggested']
      .filter(Boolean)
      .join(', ');
  const firing = (severity: Severity): Column<Outcome> => ({
    heading: severity.toUpperCase(),
    align: 'right',
    cell: (outcome): string => {
      const lengths = ofSeverity(outcome, severity).map((one) => one.durationSeconds);
      const minutes = Math.round(sum(lengths) / 60);
      return lengths.length === 0 ? '0' : `${lengths.length} (${describeDuration(minutes * 60)})`;
    },
  });
  const columns: Column<Outcome>[] = [
    { heading: 'TARGET', cell: ({ target }) => formatTarget(target) },
    {
      heading: 'BUDGET LEFT',
      align: 'right',
      cell: ({ remaining }) => (remaining === null ? UNKNOWN : formatPercent(remaining)),
    },
    firing('critical'),
    firing('warning'),
    {
      heading: 'MISSED',
      align: 'right',
      cell: ({ uncaught }) => String(uncaught.length),
      expendable: 2,
    },
    { heading: '', cell: role, expendable: 1 },
  ];
  const outcomes = [result, ...result.alternatives].sort((a, b) => b.target - a.target);
  return renderTable(columns, outcomes, style);
}

function advice({ suggestedTarget, target, sli }: BacktestResult): string {
  if (suggestedTarget === null) {
    const cause =
      sli !== null && sli < 0.925
        ? 'it would hardly have held even 90%'
        : 'the history does not support one';
    return `No target to suggest: ${cause}.`;
  }
  const which = suggestedTarget === target ? 'Keep' : 'Suggested target:';
  return `${which} ${formatTarget(suggestedTarget)}, the strictest that left a quarter of its budget.`;
}
