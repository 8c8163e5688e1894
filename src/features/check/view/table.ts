import { groupBy, sum, unique } from '../../../core/model/collections';
import { parseDuration } from '../../../core/model/duration';
import { describeLabels } from '../../../core/model/labels';
import { formatPercent, formatTarget } from '../../../core/model/numbers';
import { type GatedReport, type Result } from '../../../core/model/result';
import { printable } from '../../../core/model/text';
import { withoutLogCommands } from '../../../ui/escape';
import {
  budgetCell,
  burnCell,
  countResults,
  outcomeWord,
  sliCell,
  timeLeftCell,
} from '../../../ui/result-sentences';
import { resultKey } from '../../../ui/results';
import { budgetBar, paintStatus, shownAs, statusBadge, statusWord } from '../../../ui/status';
import { type Style, wrap } from '../../../ui/style';
import { type Column, renderTable } from '../../../ui/table';
import { digestOf, type Remark, type Row } from './digest';

export interface TableOptions {
  /** Every group gets a row, however many there are. */
  readonly all?: boolean;
  /** A status that differs from this report's is marked. */
  readonly previous?: GatedReport;
  /** For a short screen: the outcome comes first, then the sentences, and the notes last. */
  readonly urgentFirst?: boolean;
}

const COLOURED_AS = { passed: 'ok', failed: 'critical', unknown: 'error' } as const;

export function renderCheckTable(
  report: GatedReport,
  style: Style,
  { all, previous, urgentFirst }: TableOptions = {},
): string {
  const { rows, problems, details } = digestOf(report, all);
  const before = new Map(previous?.results.map((result) => [resultKey(result), result.status]));
  const hasChanged = (result: Result): boolean =>
    previous !== undefined && before.get(resultKey(result)) !== result.status;
  const table = renderTable(columnsOf(rows, hasChanged, style), rows, style);
  const sentences = problems.map((remark) => problemLine(remark, style)).join('\n');
  const notes = details.map((remark) => detail(remark, style)).join('\n');
  const outcome = footer(report, style);
  const blocks = urgentFirst
    ? [outcome, sentences, table, notes]
    : [table, sentences, notes, outcome];
  return withoutLogCommands(`${blocks.filter(Boolean).join('\n\n')}\n`);
}

function problemLine({ subject, text, worst }: Remark, style: Style): string {
  const lead = `${statusBadge(shownAs(worst), style)} ${style.chalk.bold(printable(subject))}`;
  return hanging(`${lead}: ${printable(text)}`, style);
}

function detail({ subject, text }: Remark, style: Style): string {
  return style.chalk.dim(hanging(printable(`· ${subject}: ${text}`), style));
}

function hanging(text: string, { columns }: Style): string {
  return wrap(text, columns, '  ', '');
}

function footer(report: GatedReport, style: Style): string {
  const { gate, results, evaluatedAt } = report;
  const outcome = paintStatus(COLOURED_AS[gate.outcome], `${outcomeWord(report)}:`, style);
  const periods = unique(results.map(({ period }) => period.description));
  const fromLedger = sum(results.map((result) => result.fromLedger)) / results.length;
  const facts = [
    `As of ${evaluatedAt}`,
    ...(periods.length === 1 ? periods.map(printable) : []),
    ...(fromLedger > 0 ? [`${formatPercent(fromLedger)} from the ledger`] : []),
  ];
  return [
    hanging(`${style.chalk.bold(outcome)} ${countResults(report)}`, style),
    style.chalk.dim(hanging(facts.join(' · '), style)),
  ].join('\n');
}

/** From this width on there is room for signs and a longer bar; below `CRAMPED`, for no bar. */
const ROOMY = 100;
const CRAMPED = 70;
const MOST_WINDOWS = 7;

export function columnsOf(
  rows: readonly Row[],
  hasChanged: (result: Result) => boolean,
  style: Style,
): Column<Row>[] {
  const results = rows.flatMap((row) => (row.kind === 'result' ? row.result : []));
  const spare = (rank: number): number | undefined => (style.columns < CRAMPED ? rank : undefined);
  return [
    { heading: 'STATUS', cell: ofResult((result) => status(result, hasChanged(result), style)) },
    { heading: 'SLO', cell: nameOf, spills: true, shrinksTo: Math.floor(style.columns * 0.4) },
    { ...figure('SLI', sliCell), expendable: spare(-2) },
    { ...figure('TARGET', ({ target }) => formatTarget(target)), expendable: spare(-1) },
    figure('BUDGET\nLEFT', budget(results, style)),
    ...burnColumns(results, style),
    figure('TIME\nLEFT', timeLeftCell),
  ];
}

function ofResult(cell: (result: Result) => string): Column<Row>['cell'] {
  return (row) => (row.kind === 'result' ? cell(row.result) : '');
}

function figure(heading: string, cell: (result: Result) => string): Column<Row> {
  return { heading, cell: ofResult(cell), align: 'right' };
}

function status(result: Result, hasChanged: boolean, style: Style): string {
  const status = shownAs(result);
  const word = paintStatus(status, statusWord(status), style);
  const text = style.columns >= ROOMY ? statusBadge(status, style) : word;
  return hasChanged ? style.chalk.inverse(`${text}*`) : text;
}

function nameOf(row: Row): string {
  if (row.kind === 'heading') return printable(row.text);
  const indent = row.inGroup ? '  ' : '';
  if (row.kind === 'rest') return indent + row.text;
  return indent + printable(row.inGroup ? describeLabels(row.result.group) : row.result.id);
}

function budget(results: readonly Result[], style: Style): (result: Result) => string {
  const width = results.reduce((most, result) => Math.max(most, budgetCell(result).length), 0);
  return (result) => {
    const { remaining } = result.budget;
    if (remaining === null || style.columns < CRAMPED) return budgetCell(result);
    const bar = budgetBar(remaining, style.columns >= ROOMY ? 10 : 4, style);
    return `${bar} ${budgetCell(result).padStart(width)}`;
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

function burnColumns(results: readonly Result[], style: Style): Column<Row>[] {
  const ranked = rankedWindows(results);
  return ranked
    .slice(0, MOST_WINDOWS)
    .sort((a, b) => (parseDuration(a) ?? 0) - (parseDuration(b) ?? 0))
    .map((window) => ({
      ...figure(`BURN\n${window}`, (result) => burn(result, window, style)),
      expendable: ranked.indexOf(window) || undefined,
    }));
}

/** Painted where the window is part of a rule that fires. */
function burn(result: Result, window: string, style: Style): string {
  const severities = result.alerts
    .filter((alert) => alert.firing && alert.kind !== 'immediate')
    .filter((alert) => alert.window === window || alert.shortWindow === window)
    .map(({ severity }) => severity);
  const severity = severities.includes('critical') ? 'critical' : severities[0];
  const text = burnCell(result, window);
  return severity ? paintStatus(severity, text, style) : text;
}
