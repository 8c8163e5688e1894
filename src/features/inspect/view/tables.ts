/** The tables of an inspection, for the terminal and for Markdown. */
import { describeLength } from '../../../core/model/duration';
import { describeLabels } from '../../../core/model/labels';
import {
  formatBurnRate,
  formatCount,
  formatPercent,
  formatTarget,
  formatThreshold,
} from '../../../core/model/numbers';
import type { AlertResult } from '../../../core/model/result';
import { printable } from '../../../core/model/text';
import { percentText, UNKNOWN } from '../../../ui/results';
import { paintStatus } from '../../../ui/status';
import type { Style } from '../../../ui/style';
import type { Column } from '../../../ui/table';
import type { Contributor, Inspection, PastSignalValue, Signal, SignalValue } from '../types';

export type DrawTable = <Row>(columns: readonly Column<Row>[], rows: readonly Row[]) => string;

const MOST_PLACES = 10;

/** A rule whose state differs from `previous` is marked. */
export function rulesTable(
  { results: [{ alerts }] }: Inspection,
  draw: DrawTable,
  style: Style,
  previous?: Inspection,
): string {
  if (alerts.length === 0) return '';
  const state = (alert: AlertResult): string => {
    const was = previous?.results[0].alerts[alerts.indexOf(alert)];
    const mark = was && was.firing !== alert.firing ? ' *' : '';
    return alert.firing
      ? paintStatus(alert.severity, `FIRING${mark}`, style)
      : calmState(alert) + mark;
  };
  const columns: Column<AlertResult>[] = [
    { heading: 'RULE', cell: ({ severity }) => severity, expendable: 1 },
    { heading: 'STATE', cell: state },
    { heading: 'WINDOW', align: 'right', cell: (one) => windowCell(one, one.window, one.value) },
    {
      heading: 'SHORT WINDOW',
      align: 'right',
      cell: (one) => (one.shortWindow ? windowCell(one, one.shortWindow, one.shortValue) : ''),
    },
    { heading: 'FIRES AT', cell: thresholdCell, shrinksTo: 12, expendable: 2 },
  ];
  return draw(columns, alerts);
}

export function calmState({ heldBack, value }: AlertResult): string {
  return heldBack ? 'held back' : value === null ? 'no events' : 'quiet';
}

export function windowCell(
  { kind, threshold }: AlertResult,
  window: string,
  value: number | null,
): string {
  const format = { burn_rate: formatBurnRate, rate_based: formatPercent, immediate: formatCount };
  return `${value === null ? UNKNOWN : format[kind](value, threshold)} in ${window.padEnd(3)}`;
}

export function thresholdCell({ kind, threshold, condition = 'event' }: AlertResult): string {
  if (kind === 'immediate') return printable(`any: ${condition}`);
  return kind === 'burn_rate' ? formatThreshold(threshold) : `${formatTarget(threshold)} errors`;
}

/** What stands out or, with `--by`, every value. */
export function placesTable(inspection: Inspection, draw: DrawTable): string {
  const { contributors, search } = inspection;
  const rows = search?.breakdown.length ? search.breakdown : contributors;
  if (search === null || rows.length === 0) return '';
  const standing = new Set(contributors.map(nameOf));
  const mark = (one: Contributor): string =>
    rows !== contributors && standing.has(nameOf(one)) ? ' ◀' : '';
  const columns: Column<Contributor>[] = [
    {
      heading: `WHERE, in ${describeLength(search.start, search.end)}`,
      cell: (one) => printable(nameOf(one)) + mark(one),
      shrinksTo: 16,
    },
    { heading: 'OF ERRORS', align: 'right', cell: ({ share }) => formatPercent(share) },
    { heading: 'OF TRAFFIC', align: 'right', cell: (one) => formatPercent(one.trafficShare) },
    {
      heading: 'FAILING',
      expendable: 1,
      align: 'right',
      cell: ({ errorRatio }) => percentText(errorRatio),
    },
  ];
  const table = draw(columns, rows.slice(0, MOST_PLACES));
  const more = rows.length - MOST_PLACES;
  return more > 0 ? `${table}\n\n… and ${formatCount(more)} more, in --output json.` : table;
}

export function nameOf({ label, value }: Contributor): string {
  return describeLabels({ [label]: value });
}

export function comparisonTable({ comparison }: Inspection, draw: DrawTable, style: Style): string {
  if (comparison === null) return '';
  const { window, histogram, signals } = comparison;
  const figure = ({ name }: Signal, shown: SignalValue | null): string => {
    if (shown === null) return UNKNOWN;
    return (shown.isLowerBound ? '>' : '') + formatSignal(name, shown.value, histogram ?? '');
  };
  const past = (heading: string, key: 'yesterday' | 'lastWeek'): Column<Signal> => ({
    heading,
    expendable: key === 'lastWeek' ? 1 : undefined,
    cell: (signal) => figure(signal, signal[key]) + changeMark(signal, signal[key], style),
  });
  const columns: Column<Signal>[] = [
    { heading: `LAST ${window}`, cell: ({ name }) => name },
    { heading: 'NOW', cell: (signal) => figure(signal, signal.now) },
    past('YESTERDAY', 'yesterday'),
    past('LAST WEEK', 'lastWeek'),
  ];
  return draw(columns, signals);
}

function formatSignal(name: Signal['name'], value: number, histogram: string): string {
  if (name === 'errors') return formatPercent(value);
  if (name === 'rate') {
    const units = [
      ['s', 1],
      ['min', 60],
      ['h', 3600],
    ] as const;
    const [unit, seconds] = units.find(([, length]) => value * length >= 1) ?? units[2];
    return `${formatCount(value * seconds)}/${unit}`;
  }
  const isMilliseconds = /(milliseconds|_ms)$/.test(histogram);
  if (!isMilliseconds && !histogram.endsWith('seconds')) return formatCount(value);
  const milliseconds = Number((isMilliseconds ? value : value * 1000).toPrecision(3));
  return milliseconds < 1000
    ? `${formatCount(milliseconds)}ms`
    : `${formatCount(milliseconds / 1000)}s`;
}

/** How the figure has moved since then: `(now ▲3×)`. */
function changeMark(
  { name, now }: Signal,
  before: PastSignalValue | null,
  { chalk }: Style,
): string {
  if (!before?.change || now === null) return '';
  const isUp = before.change === 'up';
  const factor = now.value / before.value;
  const size = !isUp ? formatPercent(1 - factor) : factor < Infinity ? formatBurnRate(factor) : '';
  const paint = name === 'rate' ? chalk.yellow : isUp ? chalk.red : chalk.green;
  return ` ${paint(`(now ${isUp ? '▲' : '▼'}${size})`)}`;
}
