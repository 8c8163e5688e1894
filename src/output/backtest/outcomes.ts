import type { BacktestResult, TargetReplay } from '../../model/backtest';
import { sum } from '../../model/collections';
import { describeDuration } from '../../model/duration';
import { formatTarget } from '../../model/numbers';
import type { Severity } from '../../model/slo';
import { printable } from '../../model/text';
import { floorTo, MINUTE } from '../../model/time';
import { percentText, UNKNOWN } from '../figures';
import { resultTitle } from '../results';
import type { Style } from '../style';
import { type Column, renderTable } from '../table';

/** A row for each target of one result. */
export function targetsTable(result: BacktestResult, style: Style): string {
  const role = ({ target }: TargetReplay): string =>
    [target === result.target && 'current', target === result.suggestedTarget && 'suggested']
      .filter(Boolean)
      .join(', ');
  const outcomes = [result, ...result.alternatives].sort((a, b) => b.target - a.target);
  const columns = [...outcomeColumns(timeFiring), { heading: '', cell: role, expendable: 1 }];
  return renderTable(columns, outcomes, style);
}

/** A row for each result, under its own target. */
export function overviewTable(results: readonly BacktestResult[], style: Style): string {
  const columns: Column<BacktestResult>[] = [
    { heading: 'SLO', cell: (result) => printable(resultTitle(result)), shrinksTo: 16 },
    ...outcomeColumns(() => ''),
    {
      heading: 'SUGGESTED',
      align: 'right',
      cell: ({ suggestedTarget: target }) => (target === null ? UNKNOWN : formatTarget(target)),
      expendable: 1,
    },
  ];
  return renderTable(columns, results, style);
}

function outcomeColumns(detail: (lengths: number[]) => string): Column<TargetReplay>[] {
  const firing = (severity: Severity): Column<TargetReplay> => ({
    heading: severity.toUpperCase(),
    align: 'right',
    cell: ({ episodes }): string => {
      const own = episodes.filter((episode) => episode.severity === severity);
      return `${own.length}${detail(own.map(({ durationSeconds }) => durationSeconds))}`;
    },
  });
  const left = ({ remaining }: TargetReplay): string => percentText(remaining);
  return [
    { heading: 'TARGET', cell: ({ target }) => formatTarget(target) },
    { heading: 'BUDGET', align: 'right', cell: left },
    firing('critical'),
    firing('warning'),
    { heading: 'MISSED', align: 'right', cell: (one) => `${one.uncaught.length}`, expendable: 2 },
  ];
}

function timeFiring(lengths: number[]): string {
  return lengths.length === 0 ? '' : ` (${describeDuration(floorTo(sum(lengths), MINUTE))})`;
}
