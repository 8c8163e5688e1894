import type { Backtest, BacktestResult } from '../../model/backtest';
import { describeTime } from '../../model/calendar';
import { formatSli, formatTarget } from '../../model/numbers';
import { plural, printable } from '../../model/text';
import { withoutLogCommands } from '../escape';
import { resultTitle } from '../results';
import { statusBadge } from '../status';
import { type Style, wrap } from '../style';
import { episodesTable } from './episodes';
import { overviewTable, targetsTable } from './outcomes';

interface TableOptions {
  /** Every episode is listed, and every result has its section. */
  readonly all?: boolean;
  /** Targets that were asked for. */
  readonly target?: readonly number[];
}

/** With more results than this, only those with something to tell have a section. */
const FEW = 3;

export function renderBacktest(
  { results }: Backtest,
  style: Style,
  { all = false, target }: TableOptions = {},
): string {
  const isBrief = results.length > FEW && !all && target === undefined;
  const replayed = results.filter(({ status }) => status === 'ok');
  const sections = results
    .filter((result) => !isBrief || hasNews(result))
    .map((result) => section(result, style, { isBrief, all }));
  const hint = wrap(
    '--id compares the targets of one SLO, and --all those of each.',
    style.columns,
  );
  const overview =
    isBrief && replayed.length > 0 ? [`${overviewTable(replayed, style)}\n\n${hint}`] : [];
  return withoutLogCommands(`${[...sections, ...overview].join('\n\n\n')}\n`);
}

function hasNews({ episodes, uncaught, notes }: BacktestResult): boolean {
  return episodes.length + uncaught.length + notes.length > 0;
}

function section(
  result: BacktestResult,
  style: Style,
  { isBrief, all }: { isBrief: boolean; all: boolean },
): string {
  const { chalk, columns } = style;
  const title = chalk.bold(printable(resultTitle(result)));
  const notes = result.notes.map(({ message }) => printable(message));
  if (result.status !== 'ok') {
    const lead = `${statusBadge(result.status, style)} ${title}`;
    return wrap(`${lead}: ${notes.join(' ')}`, columns, '  ', '');
  }
  const scope = chalk.dim(`${describeTime(result.start)} to ${describeTime(result.end)} UTC`);
  const remarks = notes.map((note) => chalk.dim(wrap(note, columns, '  ', '· ')));
  const blocks = [
    [wrap(`${title}  ${scope}`, columns), wrap(summary(result), columns), ...remarks].join('\n'),
    episodesTable(result, style, all),
    ...(isBrief ? [] : [targetsTable(result, style), wrap(advice(result), columns)]),
  ];
  return blocks.filter(Boolean).join('\n\n');
}

function summary({ sli, target, episodes, uncaught }: BacktestResult): string {
  if (sli === null) return 'There were no events, so no rule had anything to judge.';
  const counts = (['critical', 'warning'] as const).flatMap((severity) => {
    const { length } = episodes.filter((episode) => episode.severity === severity);
    return length > 0 ? plural(length, `${severity} episode`) : [];
  });
  const fired = episodes.length > 0 ? counts.join(' and ') : 'No rule would have fired';
  const missed =
    uncaught.length > 0 ? `; ${plural(uncaught.length, 'large spend')} not caught` : '';
  return `SLI ${formatSli(sli, target)} against ${formatTarget(target)}. ${fired}${missed}.`;
}

function advice({ suggestion, suggestedTarget, target }: BacktestResult): string {
  const test = 'would have left a quarter of its budget and allows at least 10 failures';
  const lead = suggestedTarget === target ? 'Keep' : 'Suggested:';
  return {
    strictest: `${lead} ${formatTarget(suggestedTarget ?? target)}, the strictest round target that ${test}.`,
    held: `Keep ${formatTarget(target)}: it was met, though with less than a quarter of its budget to spare or with room for fewer than 10 failures.`,
    too_short: 'No target to suggest: the history is too short.',
    too_quiet: 'No target to suggest: with so few events, even 90% allows fewer than 10 failures.',
    too_bad: 'No target to suggest: even 90% would not have left a quarter of its budget.',
  }[suggestion];
}
