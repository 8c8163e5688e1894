import { describeLength } from '../../../core/model/duration';
import {
  formatBurnRate,
  formatCount,
  formatPercent,
  formatTarget,
  formatThreshold,
} from '../../../core/model/numbers';
import type { AlertResult } from '../../../core/model/result';
import {
  type Blocks,
  coloured,
  type Column,
  figure,
  paragraph,
  table,
  type Text,
} from '../../../ui/blocks';
import { percentText, UNKNOWN } from '../../../ui/results';
import { inColourOf } from '../../../ui/status';
import { nameOf } from '../clusters';
import type {
  Contributor,
  Inspection,
  PastSignalValue,
  Signal,
  SignalComparison,
  SignalValue,
} from '../types';

const MOST_PLACES = 10;

/** A rule whose state differs from `previous` is marked. */
export function rulesTable({ results: [{ alerts }] }: Inspection, previous?: Inspection): Blocks {
  const state = (alert: AlertResult): Text => {
    const was = previous?.results[0].alerts[alerts.indexOf(alert)];
    const word = alert.firing ? inColourOf(alert.severity, 'FIRING') : calmState(alert);
    return [word, was && was.firing !== alert.firing && ' *'];
  };
  const columns: Column<AlertResult>[] = [
    { heading: 'Rule', cell: ({ severity }) => severity, expendable: 1 },
    { heading: 'State', cell: state },
    figure('Window', (one) => windowCell(one, one.window, one.value)),
    figure('Short window', (one) =>
      one.shortWindow ? windowCell(one, one.shortWindow, one.shortValue) : '',
    ),
    { heading: 'Fires at', cell: thresholdCell, shrinksTo: 12, expendable: 2 },
  ];
  return table(columns, alerts);
}

export function calmState({ heldBack, value }: AlertResult): string {
  if (heldBack) return 'held back';
  return value === null ? 'no events' : 'quiet';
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
  if (kind === 'immediate') return `any: ${condition}`;
  return kind === 'burn_rate' ? formatThreshold(threshold) : `${formatTarget(threshold)} errors`;
}

export const CONTRIBUTOR_FIGURES: Column<Contributor>[] = [
  figure('Of errors', ({ share }) => formatPercent(share)),
  figure('Of traffic', ({ trafficShare }) => formatPercent(trafficShare)),
  figure('Failing', ({ errorRatio }) => percentText(errorRatio), 1),
];

/** What stands out or, with `--by`, every value. */
export function placesTable({ contributors, search }: Inspection): Blocks {
  if (search === null) return undefined;
  const rows = search.breakdown.length > 0 ? search.breakdown : contributors;
  const standing = new Set(rows === contributors ? [] : contributors.map(nameOf));
  const columns: Column<Contributor>[] = [
    {
      heading: `Where, in ${describeLength(search.start, search.end)}`,
      cell: (one) => nameOf(one) + (standing.has(nameOf(one)) ? ' ◀' : ''),
      shrinksTo: 16,
    },
    ...CONTRIBUTOR_FIGURES,
  ];
  const more = rows.length - MOST_PLACES;
  return [
    table(columns, rows.slice(0, MOST_PLACES)),
    more > 0 && paragraph(`… and ${formatCount(more)} more, in --output json.`),
  ];
}

/** For the rows of `comparison.signals`. */
export function signalColumns({ window, histogram }: SignalComparison): Column<Signal>[] {
  const value = ({ name }: Signal, shown: SignalValue | null): string => {
    if (shown === null) return UNKNOWN;
    return (shown.isLowerBound ? '>' : '') + formatSignal(name, shown.value, histogram ?? '');
  };
  const past = (signal: Signal, then: PastSignalValue | null): Text => [
    value(signal, then),
    changeMark(signal, then),
  ];
  return [
    { heading: `Last ${window}`, cell: ({ name }) => name },
    { heading: 'Now', cell: (signal) => value(signal, signal.now) },
    { heading: 'Yesterday', cell: (signal) => past(signal, signal.yesterday) },
    { heading: 'Last week', cell: (signal) => past(signal, signal.lastWeek), expendable: 1 },
  ];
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
function changeMark({ name, now }: Signal, before: PastSignalValue | null): Text {
  if (!before?.change || now === null) return '';
  const factor = now.value / before.value;
  if (before.change === 'down') {
    return coloured(name === 'rate' ? 'yellow' : 'green', ` (now ▼${formatPercent(1 - factor)})`);
  }
  const size = factor < Infinity ? formatBurnRate(factor) : '';
  return coloured(name === 'rate' ? 'yellow' : 'red', ` (now ▲${size})`);
}
