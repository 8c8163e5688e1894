import { describeTime, describeZonedTime } from '../../core/model/calendar';
import { sum } from '../../core/model/collections';
import { describeDuration, describeLength } from '../../core/model/duration';
import { formatBurnRate, formatTarget } from '../../core/model/numbers';
import type { IncidentSummary } from '../../core/model/result';
import type { Severity, Slo } from '../../core/model/slo';
import { plural } from '../../core/model/text';
import { floorTo, MINUTE, secondsOf } from '../../core/model/time';
import {
  type Blocks,
  bold,
  coloured,
  type Column,
  conclusion,
  figure,
  group,
  heading,
  notes,
  paragraph,
  table,
  type Text,
} from '../../ui/blocks';
import type { Annotation } from '../../ui/github';
import {
  describeEstimate,
  describeRule,
  GAP_NAMES,
  percentText,
  resultTitle,
  sliText,
  UNKNOWN,
} from '../../ui/results';
import { inColourOf, statusMark, statusWord } from '../../ui/status';
import type { Views } from '../../ui/views';
import type { Backtest, BacktestResult, Episode, TargetReplay } from './types';

interface ViewOptions {
  /** Every episode is listed, and every result has its section. */
  readonly all?: boolean;
  /** Targets that were asked for. */
  readonly target?: readonly number[];
}

/** With more results than this, only those with something to tell have a section. */
const FEW = 3;

export function backtestViews(
  backtest: Backtest,
  slos: readonly Slo[],
  options: ViewOptions,
): Views {
  return {
    blocks: () => blocksOf(backtest, options),
    json: backtest,
    annotations: () => annotationsOf(backtest, slos),
  };
}

function blocksOf({ results }: Backtest, { all = false, target }: ViewOptions): Blocks {
  const isBrief = results.length > FEW && !all && target === undefined;
  const replayed = results.filter(({ status }) => status === 'ok');
  const told = results.filter((result) => !isBrief || hasNews(result));
  return [
    conclusion('SLO backtest'),
    told.map((result) => section(result, isBrief, all)),
    isBrief &&
      replayed.length > 0 && [
        table(OVERVIEW, replayed),
        paragraph('--id compares the targets of one SLO, and --all those of each.'),
      ],
  ];
}

/** What calls for a change to a spec: no history to replay, a missed spend or a missed target. */
function annotationsOf({ results }: Backtest, slos: readonly Slo[]): Annotation[] {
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
  return result.notes.map(({ message }) => message).concat(describeEstimate(result) ?? []);
}

function hasNews(result: BacktestResult): boolean {
  return result.episodes.length + result.uncaught.length + remarksOn(result).length > 0;
}

function section(result: BacktestResult, isBrief: boolean, all: boolean): Blocks {
  const { status, start, end, timezone } = result;
  if (status !== 'ok') {
    const title = heading(3, [statusMark(status), ` ${resultTitle(result)}`]);
    return group('indented', title, paragraph(remarksOn(result).join(' ')));
  }
  const span = `${describeTime(start, undefined, timezone)} to ${describeZonedTime(end, undefined, timezone)}`;
  return [
    group(
      'close',
      heading(3, [resultTitle(result), coloured('dim', ` · ${span}`)]),
      paragraph(summary(result)),
      notes(remarksOn(result)),
    ),
    episodesTable(result, all),
    !isBrief && [targetsTable(result), paragraph(advice(result))],
  ];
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
function episodesTable(result: BacktestResult, all: boolean): Blocks {
  const rows: Row[] = [...result.episodes, ...result.uncaught];
  const shown = rows
    .toSorted((a, b) => (b.cost ?? 0) - (a.cost ?? 0))
    .slice(0, all ? undefined : MOST_ROWS)
    .sort((a, b) => secondsOf(a.start) - secondsOf(b.start));
  const length = (row: Row): string => {
    const text = describeLength(row.start, row.end ?? result.end);
    if (row.end === null) return `${text}+`;
    return 'severity' in row || row.outage ? text : `up to ${text}`;
  };
  const columns: Column<Row>[] = [
    { heading: 'Start', cell: ({ start }) => describeTime(start, undefined, result.timezone) },
    { heading: 'Alert', cell: alert },
    figure('Detected', detection, 1),
    figure('Length', length),
    figure('Cost', ({ cost }) => percentText(cost)),
    { heading: 'First rule', cell: firstRule, shrinksTo: 12, expendable: 2 },
  ];
  const more = rows.length - shown.length;
  const rest = more > 0 && paragraph(`… and ${more} more that cost less. --all lists them.`);
  return group('close', table(columns, shown), rest);
}

function alert(row: Row): Text {
  return 'severity' in row ? inColourOf(row.severity, row.severity) : bold('MISSED');
}

function detection(row: Row): string {
  if (!('severity' in row)) return row.end === null ? 'not yet' : 'never';
  return row.detectionSeconds === null
    ? UNKNOWN
    : `within ${describeDuration(row.detectionSeconds)}`;
}

function firstRule(row: Row): string {
  if (row.outage) return GAP_NAMES[row.outage].toLowerCase();
  if (!('severity' in row)) return `none; burned ${formatBurnRate(row.burnRate)}`;
  return row.rules[0] ? describeRule(row.rules[0]) : '';
}

/** A row for each target of one result. */
function targetsTable(result: BacktestResult): Blocks {
  const role = ({ target }: TargetReplay): string =>
    [target === result.target && 'current', target === result.suggestedTarget && 'suggested']
      .filter(Boolean)
      .join(', ');
  const outcomes = [result, ...result.alternatives].sort((a, b) => b.target - a.target);
  return table([...outcomeColumns(true), { heading: '', cell: role, expendable: 1 }], outcomes);
}

/** A row for each result, under its own target. */
const OVERVIEW: Column<BacktestResult>[] = [
  { heading: 'SLO', cell: resultTitle, shrinksTo: 16 },
  ...outcomeColumns(false),
  figure('Suggested', ({ suggestedTarget: one }) => (one ? formatTarget(one) : UNKNOWN), 1),
];

function outcomeColumns(showsTimeFiring: boolean): Column<TargetReplay>[] {
  const firing = ({ episodes }: TargetReplay, severity: Severity): Text => {
    const own = episodes.filter((episode) => episode.severity === severity);
    const seconds = floorTo(sum(own.map(({ durationSeconds }) => durationSeconds)), MINUTE);
    const time = showsTimeFiring && own.length > 0 && ` (${describeDuration(seconds)})`;
    return [`${own.length}`, time];
  };
  return [
    { heading: 'Target', cell: ({ target }) => formatTarget(target) },
    figure('Budget', ({ remaining }) => percentText(remaining)),
    figure('Critical', (replay) => firing(replay, 'critical')),
    figure('Warning', (replay) => firing(replay, 'warning')),
    figure('Missed', ({ uncaught }) => `${uncaught.length}`, 2),
  ];
}
