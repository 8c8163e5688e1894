import { groupBy, sum, unique } from '../../core/model/collections';
import { parseDuration } from '../../core/model/duration';
import { describeLabels } from '../../core/model/labels';
import { formatPercent, formatTarget } from '../../core/model/numbers';
import { type GatedReport, loudestOf, type Result } from '../../core/model/result';
import {
  type Blocks,
  bold,
  coloured,
  type Column,
  conclusion,
  figure,
  list,
  notes,
  table,
  type Text,
} from '../../ui/blocks';
import {
  budgetCell,
  burnCell,
  countResults,
  sliCell,
  timeLeftCell,
} from '../../ui/result-sentences';
import { resultKey, resultTitle } from '../../ui/results';
import {
  budgetMeter,
  inColourOf,
  OUTCOME_SHOWN_AS,
  OUTCOME_WORDS,
  shownAs,
  statusMark,
} from '../../ui/status';
import { digestOf, type Row } from './digest';

interface TableOptions {
  /** The terminal's width. Markdown has none. */
  readonly columns?: number;
  /** Every group gets a row, however many there are. */
  readonly all?: boolean;
  /** A status that differs from this report's is marked. */
  readonly previous?: GatedReport;
  /** For a short screen: the outcome comes first, then the sentences, and the notes last. */
  readonly urgentFirst?: boolean;
}

/** From this width on there is room for signs and a longer bar; below `CRAMPED`, for no bar. */
const ROOMY = 100;
const CRAMPED = 70;
const MOST_WINDOWS = 7;

export function checkBlocks(report: GatedReport, options: TableOptions): Blocks {
  const { rows, problems, details } = digestOf(report, options.all);
  const shown = rows.filter(({ kind }) => options.columns !== undefined || kind !== 'heading');
  const figures = table(columnsOf(shown, options), shown);
  const sentences = list(
    problems.map(({ subject, text, worst }) => {
      return [statusMark(shownAs(worst)), ' ', bold(`${subject}:`), ` ${text}`];
    }),
  );
  const remarks = notes(
    details.map(({ subject, text }) => `${subject}: ${text}`),
    'Notes',
  );
  return options.urgentFirst
    ? [outcomeOf(report), sentences, figures, remarks]
    : [figures, sentences, remarks, outcomeOf(report)];
}

function outcomeOf(report: GatedReport): Blocks {
  const { gate, results, evaluatedAt } = report;
  const word = OUTCOME_WORDS[gate.outcome];
  const periods = unique(results.map(({ period }) => period.description));
  const fromLedger = sum(results.map((result) => result.fromLedger)) / results.length;
  return conclusion(
    `SLO check: ${word.toLowerCase()}`,
    [bold(inColourOf(OUTCOME_SHOWN_AS[gate.outcome], `${word}:`)), ` ${countResults(report)}`],
    coloured('dim', [
      `As of ${evaluatedAt}`,
      periods.length === 1 && ` · ${periods[0]}`,
      fromLedger > 0 && ` · ${formatPercent(fromLedger)} from the ledger`,
    ]),
  );
}

/** Markdown cannot drop the columns that do not fit, so it has only one burn rate. */
function columnsOf(rows: readonly Row[], { columns, previous }: TableOptions): Column<Row>[] {
  const room = columns ?? ROOMY;
  const results = rows.flatMap((row) => (row.kind === 'result' ? row.result : []));
  const windows = rankedWindows(results).slice(0, columns ? MOST_WINDOWS : 1);
  const burns = windows
    .toSorted((a, b) => (parseDuration(a) ?? 0) - (parseDuration(b) ?? 0))
    .map((one) => figure(`Burn\n${one}`, ofResult(burn(one)), windows.indexOf(one) || undefined));
  const spare = (rank: number): number | undefined => (room < CRAMPED ? rank : undefined);
  const target = ofResult((result) => formatTarget(result.target));
  const name = (row: Row): string => nameOf(row, columns !== undefined);
  return [
    { heading: 'Status', cell: ofResult(status(room, previous)) },
    { heading: 'SLO', cell: name, spills: true, shrinksTo: Math.floor(room * 0.4) },
    figure('SLI', ofResult(sliCell), spare(-2)),
    figure('Target', target, spare(-1)),
    figure('Budget\nleft', ofResult(budget(results, room))),
    ...burns,
    figure('Time\nleft', ofResult(timeLeftCell)),
  ];
}

type Cell = (result: Result) => Text;

function ofResult(cell: Cell): Column<Row>['cell'] {
  return (row) => row.kind === 'result' && cell(row.result);
}

function status(room: number, previous?: GatedReport): Cell {
  const before = new Map(previous?.results.map((result) => [resultKey(result), result.status]));
  return (result) => {
    const mark = statusMark(shownAs(result));
    const text = room >= ROOMY ? mark : { ...mark, sign: undefined };
    const hasChanged = previous && before.get(resultKey(result)) !== result.status;
    return hasChanged ? coloured('inverse', [text, '*']) : text;
  };
}

function nameOf(row: Row, hasHeadings: boolean): string {
  if (row.kind !== 'result') return row.text;
  return row.inGroup && hasHeadings
    ? `  ${describeLabels(row.result.group)}`
    : resultTitle(row.result);
}

function budget(results: readonly Result[], room: number): Cell {
  const width = results.reduce((most, result) => Math.max(most, budgetCell(result).length), 0);
  return (result) => {
    const { remaining } = result.budget;
    if (remaining === null || room < CRAMPED) return budgetCell(result);
    return [budgetMeter(remaining, room >= ROOMY ? 10 : 4), budgetCell(result).padStart(width + 1)];
  };
}

/** Where only some fit: now, then what fires, then the slower burns, then the commonest. */
function rankedWindows(results: readonly Result[]): string[] {
  const uses = groupBy(
    results.flatMap(({ windows }) => windows),
    ({ window }) => window,
  );
  const commonest = [...uses].sort(([, a], [, b]) => b.length - a.length).map(([window]) => window);
  const firing = results.flatMap(({ alerts }) => alerts.find((one) => one.firing)?.window ?? []);
  return unique(['1h', '5m', ...firing, '6h', '3d', ...commonest]).filter((one) => uses.has(one));
}

/** Coloured where the window is part of a rule that fires. */
function burn(window: string): Cell {
  return (result) => {
    const rules = result.alerts.filter(
      (alert) => alert.kind !== 'immediate' && [alert.window, alert.shortWindow].includes(window),
    );
    const [loudest, text] = [loudestOf(rules), burnCell(result, window)];
    return loudest ? inColourOf(loudest.severity, text) : text;
  };
}
