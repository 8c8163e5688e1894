import { describeTime, describeZonedTime } from '../../core/model/calendar';
import { sum } from '../../core/model/collections';
import { describeDuration, describeLength } from '../../core/model/duration';
import { formatBurnRate, formatTarget } from '../../core/model/numbers';
import type { IncidentSummary } from '../../core/model/result';
import type { Severity, Slo } from '../../core/model/slo';
import { plural, printable } from '../../core/model/text';
import { floorTo, MINUTE, secondsOf } from '../../core/model/time';
import { escapeMarkdown, withoutLogCommands } from '../../ui/escape';
import type { Annotation } from '../../ui/github';
import {
  describeEstimate,
  describeGaps,
  describeRule,
  percentText,
  resultTitle,
  sliText,
  UNKNOWN,
} from '../../ui/results';
import { paintStatus, statusBadge, statusEmoji, statusWord } from '../../ui/status';
import { PLAIN, type Style, wrap } from '../../ui/style';
import { type Column, escapedMarkdownTable, renderTable } from '../../ui/table';
import type { Backtest, BacktestResult, Episode, TargetReplay } from './types';

interface BacktestOptions {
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
  { all = false, target }: BacktestOptions = {},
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

export function renderBacktestMarkdown(
  { results }: Backtest,
  { all = false, target }: BacktestOptions = {},
): string {
  const isBrief = results.length > FEW && !all && target === undefined;
  const replayed = results.filter(({ status }) => status === 'ok');
  const sections = results
    .filter((result) => !isBrief || hasNews(result))
    .flatMap((result) => {
      const title = `### ${escapeMarkdown(resultTitle(result))}`;
      const remarks = remarksOn(result).map((remark) => `- ${escapeMarkdown(remark)}`);
      if (result.status !== 'ok') return [title, statusEmoji(result.status), remarks.join('\n')];
      const [start, end] = [result.start, result.end].map((time) =>
        describeZonedTime(time, undefined, result.timezone),
      );
      return [
        title,
        `From ${start} to ${end}. ${summary(result)}`,
        remarks.join('\n'),
        episodesTable(result, PLAIN, all, escapedMarkdownTable).replace('\n…', '\n\n…'),
        ...(isBrief ? [] : [targetsTable(result, PLAIN, escapedMarkdownTable), advice(result)]),
      ];
    });
  const overview =
    isBrief && replayed.length > 0 && overviewTable(replayed, PLAIN, escapedMarkdownTable);
  return `${['## SLO backtest', overview, ...sections].filter(Boolean).join('\n\n')}\n`;
}

/** What calls for a change to a spec: no history to replay, a missed spend or a missed target. */
export function backtestAnnotations({ results }: Backtest, slos: readonly Slo[]): Annotation[] {
  return results.flatMap((result): Annotation | [] => {
    const { location } = slos.find(({ id }) => id === result.id) ?? {};
    if (result.status !== 'ok') {
      const title = `${statusWord(result.status)}: ${resultTitle(result)}`;
      return { level: 'error', title, message: remarksOn(result).join(' '), location };
    }
    if (result.uncaught.length === 0 && (result.remaining ?? 0) >= 0) return [];
    const message = [summary(result), advice(result), ...remarksOn(result)].join(' ');
    return { level: 'warning', title: `BACKTEST: ${resultTitle(result)}`, message, location };
  });
}

function remarksOn(result: BacktestResult): string[] {
  const notes = result.notes.map(({ message }) => message);
  const further = [describeGaps(result, result.notes), describeEstimate(result)];
  return [...notes, ...further.filter((text) => text !== undefined)];
}

function hasNews(result: BacktestResult): boolean {
  return result.episodes.length + result.uncaught.length + remarksOn(result).length > 0;
}

function section(
  result: BacktestResult,
  style: Style,
  { isBrief, all }: { isBrief: boolean; all: boolean },
): string {
  const { chalk, columns } = style;
  const title = chalk.bold(printable(resultTitle(result)));
  const notes = remarksOn(result).map(printable);
  if (result.status !== 'ok') {
    const lead = `${statusBadge(result.status, style)} ${title}`;
    return wrap(`${lead}: ${notes.join(' ')}`, columns, '  ', '');
  }
  const scope = chalk.dim(
    `${describeTime(result.start, undefined, result.timezone)} to ${describeZonedTime(result.end, undefined, result.timezone)}`,
  );
  const remarks = notes.map((note) => chalk.dim(wrap(note, columns, '  ', '· ')));
  const blocks = [
    [wrap(`${title}  ${scope}`, columns), wrap(summary(result), columns), ...remarks].join('\n'),
    episodesTable(result, style, all),
    ...(isBrief ? [] : [targetsTable(result, style), wrap(advice(result), columns)]),
  ];
  return blocks.filter(Boolean).join('\n\n');
}

function summary({ sli, target, unit, episodes, uncaught }: BacktestResult): string {
  if (sli === null) return 'There were no events, so no rule had anything to judge.';
  const counts = (['critical', 'warning'] as const).flatMap((severity) => {
    const { length } = episodes.filter((episode) => episode.severity === severity);
    return length > 0 ? plural(length, `${severity} episode`) : [];
  });
  const fired = episodes.length > 0 ? counts.join(' and ') : 'No rule would have fired';
  const missed =
    uncaught.length > 0 ? `; ${plural(uncaught.length, 'large spend')} not caught` : '';
  return `SLI ${sliText(sli, { target, unit })} against ${formatTarget(target)}. ${fired}${missed}.`;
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

/** An episode, or a spend that no rule caught. */
type Row = Episode | IncidentSummary;

const MOST_ROWS = 15;

/** Without `all`, a long list is cut to the costliest. */
export function episodesTable(
  result: BacktestResult,
  style: Style,
  all: boolean,
  draw = renderTable,
): string {
  const rows: Row[] = [...result.episodes, ...result.uncaught];
  if (rows.length === 0) return '';
  const shown = rows
    .toSorted((a, b) => (b.cost ?? 0) - (a.cost ?? 0))
    .slice(0, all ? undefined : MOST_ROWS)
    .sort((a, b) => secondsOf(a.start) - secondsOf(b.start));
  const length = ({ start, end }: Row): string =>
    describeLength(start, end ?? result.end) + (end === null ? '+' : '');
  const columns: Column<Row>[] = [
    { heading: 'START', cell: ({ start }) => describeTime(start, undefined, result.timezone) },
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
  return draw(columns, shown, style) + rest;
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

/** A row for each target of one result. */
export function targetsTable(result: BacktestResult, style: Style, draw = renderTable): string {
  const role = ({ target }: TargetReplay): string =>
    [target === result.target && 'current', target === result.suggestedTarget && 'suggested']
      .filter(Boolean)
      .join(', ');
  const outcomes = [result, ...result.alternatives].sort((a, b) => b.target - a.target);
  const columns = [...outcomeColumns(timeFiring), { heading: '', cell: role, expendable: 1 }];
  return draw(columns, outcomes, style);
}

/** A row for each result, under its own target. */
export function overviewTable(
  results: readonly BacktestResult[],
  style: Style,
  draw = renderTable,
): string {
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
  return draw(columns, results, style);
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
