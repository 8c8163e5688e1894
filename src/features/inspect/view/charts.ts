import { describeZonedTime, instantOf, localTime, wallTime } from '../../../core/model/calendar';
import { sum, unique } from '../../../core/model/collections';
import { describeLength } from '../../../core/model/duration';
import { formatCompact, formatPercent } from '../../../core/model/numbers';
import type { GapResult, Result } from '../../../core/model/result';
import { ceilTo, DAY, HOUR, MINUTE, overlap, secondsOf, type Span } from '../../../core/model/time';
import type { Colour } from '../../../ui/blocks';
import { GAP_NAMES, spanOfGap } from '../../../ui/results';
import { budgetColour } from '../../../ui/status';
import { type Style, wrap } from '../../../ui/style';
import type { HistoryPoint, Inspection } from '../types';

const WIDEST = 150;

type Gap = Span & Pick<GapResult, 'cause'>;

/** The burn rate above the budget, on one time axis. A brief chart has only the burn rate. */
export function drawCharts(inspection: Inspection, style: Style, isBrief = false): string {
  const { history, onset, evaluatedAt, results } = inspection;
  const { timezone } = results[0].period;
  const [first] = history;
  if (first === undefined) return '';
  const width = Math.min(WIDEST, style.columns - GUTTER);
  const span = { start: secondsOf(first.start), end: secondsOf(evaluatedAt) };
  const cells = spread(history, span, width).map(joinedPoints);
  const gaps = results[0].period.gaps
    .map((gap) => ({ ...spanOfGap(gap), cause: gap.cause }))
    .filter((gap) => overlap(gap, span) > 0);
  const cellGaps = cells.map((cell) => causeOfGap(cell, gaps));
  const causes = unique([
    ...cellGaps.flatMap((cause) => cause ?? []),
    ...gaps.map(({ cause }) => cause),
  ]);
  const legend = [
    `since ${describeZonedTime(first.start, evaluatedAt, timezone)}, in means of ${describeLength(first.start, cells[0]?.end || first.end)}`,
    onset !== null && onset >= first.start && `${MARKS.onset} onset`,
    ...causes.map((cause) => `${MARKS[cause]} ${GAP_NAMES[cause].toLowerCase()}`),
    cells.some(({ isGap, burnRate }) => !isGap && burnRate === null) && `${MARKS.idle} no events`,
  ];
  const barsOf = (figure: 'burnRate' | 'remaining'): Bar[] =>
    cells.map((cell, i) => cellGaps[i] ?? cell[figure] ?? 'idle');
  const title = (name: string, facts: string): string =>
    wrap(`${style.chalk.bold(name)}  ${style.chalk.dim(facts)}`, style.columns);
  return [
    title('Burn rate', legend.filter(Boolean).join('   ')),
    ...drawChart(burnChart(barsOf('burnRate'), results[0], isBrief), style),
    ...(isBrief
      ? []
      : [
          title('Budget left', courseOf(history)),
          ...drawChart(budgetChart(barsOf('remaining')), style),
        ]),
    ...drawTimeAxis(span, width, onset === null ? null : secondsOf(onset), style, gaps, timezone),
  ].join('\n');
}

/** No gap is listed for the time before the first sample, or before the period. */
function causeOfGap(cell: HistoryPoint, gaps: readonly Gap[]): Gap['cause'] | undefined {
  if (!cell.isGap) return undefined;
  return gaps.find((gap) => overlap(gap, spanOfGap(cell)) > 0)?.cause ?? 'no_samples';
}

/** The points under each cell: several when the screen is narrow, a shared one when it is wide. */
function spread(history: readonly HistoryPoint[], span: Span, width: number): HistoryPoint[][] {
  const cellOf = (instant: string): number =>
    ((secondsOf(instant) - span.start) / (span.end - span.start)) * width;
  const placed = history.map((one) => ({ ...one, from: cellOf(one.start), to: cellOf(one.end) }));
  return Array.from({ length: width }, (_, cell) =>
    placed.filter(
      ({ from, to }) =>
        Math.floor((from + to) / 2) === cell || (from <= cell + 0.5 && cell + 0.5 < to),
    ),
  );
}

/** Points in a row as one. A ready ratio has no event counts, so each of its points weighs the same. */
export function joinedPoints(points: readonly HistoryPoint[]): HistoryPoint {
  const add = (of: (one: HistoryPoint) => number | null): number =>
    sum(points.map((one) => of(one) ?? 0));
  const weightOf = (one: HistoryPoint): number => (one.burnRate === null ? 0 : (one.total ?? 1));
  const weight = add(weightOf);
  return {
    start: points[0]?.start ?? '',
    end: points.at(-1)?.end ?? '',
    isGap: weight === 0 && points.some(({ isGap }) => isGap),
    total: add(({ total }) => total),
    bad: add(({ bad }) => bad),
    charged: add(({ charged }) => charged),
    burnRate: weight > 0 ? add((one) => (one.burnRate ?? 0) * weightOf(one)) / weight : null,
    remaining: points.at(-1)?.remaining ?? null,
  };
}

function courseOf(history: readonly HistoryPoint[]): string {
  const known = history.flatMap(({ remaining }) => remaining ?? []);
  const [first, last] = [known[0], known.at(-1)];
  if (first === undefined || last === undefined) return '';
  return `${formatPercent(first)} → ${formatPercent(last)}`;
}

function burnChart(bars: readonly Bar[], { alerts }: Result, isBrief: boolean): Chart {
  const paging = alerts.filter((one) => one.kind === 'burn_rate' && one.severity === 'critical');
  const pagesAt = Math.min(...paging.map(({ threshold }) => threshold));
  return {
    bars,
    rows: isBrief ? 3 : 4,
    // Room for a burn rate of 2 keeps a healthy service's noise looking small.
    range: [0, roundedUp(Math.max(2, ...bars.filter((bar) => typeof bar === 'number')))],
    format: (rate) => `${formatCompact(rate)}×`,
    colourOf: (rate): Colour => {
      if (rate >= pagesAt) return 'red';
      return rate > 1 ? 'yellow' : 'green';
    },
  };
}

function budgetChart(bars: readonly Bar[]): Chart {
  const least = Math.min(0, ...bars.filter((bar) => typeof bar === 'number'));
  return {
    bars,
    rows: 3,
    range: [least < 0 ? -roundedUp(Math.max(0.1, -least)) : 0, 1],
    format: (share) => `${formatCompact(share * 100)}%`,
    colourOf: budgetColour,
  };
}

/** The next of 1, 1.5, 2, 3, 5 and 8 times a power of ten. */
function roundedUp(value: number): number {
  const power = 10 ** Math.floor(Math.log10(value));
  return ([1, 1.5, 2, 3, 5, 8].find((step) => step * power >= value) ?? 10) * power;
}

/** `idle` has data but no events, and a gap's cause stands where there is no data. */
export type Bar = number | 'idle' | Gap['cause'];

interface Chart {
  readonly bars: readonly Bar[];
  readonly rows: number;
  /** The values at the bottom and at the top. */
  readonly range: readonly [low: number, high: number];
  readonly format: (value: number) => string;
  readonly colourOf: (value: number) => Colour;
}

/** The cells left of the bars: a value and the axis. */
const GUTTER = 9;

const MARKS = {
  targets_down: '░',
  no_targets: '▒',
  no_samples: '╎',
  idle: '·',
  onset: '▲',
} as const;
const EIGHTHS = ' ▁▂▃▄▅▆▇█';

export function drawChart(chart: Chart, { chalk }: Style): string[] {
  const { bars, rows, range, format, colourOf } = chart;
  const [low, high] = range;
  const cell = (bar: Bar, row: number): string => {
    if (bar === 'idle') return row === 0 ? chalk.dim(MARKS.idle) : ' ';
    if (typeof bar === 'string') return chalk.dim(MARKS[bar]);
    // Even the lowest value leaves a mark, so that it cannot be taken for missing data.
    const eighths = Math.max(1, Math.round(((bar - low) / (high - low)) * rows * 8)) - row * 8;
    return eighths > 0 ? chalk[colourOf(bar)](EIGHTHS.charAt(Math.min(8, eighths))) : ' ';
  };
  return Array.from({ length: rows }, (_, line) => {
    const row = rows - 1 - line;
    const value = row === 0 ? low : high;
    const axis = (line === 0 || row === 0 ? `${format(value)} ┤` : '│').padStart(GUTTER);
    return (chalk.dim(axis) + bars.map((bar) => cell(bar, row)).join('')).trimEnd();
  });
}

const TICK_STEPS = [
  ...[1, 5, 10, 15, 30].map((minutes) => minutes * MINUTE),
  ...[1, 2, 3, 6, 12].map((hours) => hours * HOUR),
  ...[1, 2, 7, 14, 28, 91].map((days) => days * DAY),
];
const CELLS_PER_TICK = 9;

/** The axis and its times. A tick at midnight shows the date. */
export function drawTimeAxis(
  span: Span,
  width: number,
  onset: number | null,
  { chalk }: Style,
  gaps: readonly Gap[] = [],
  timezone = 'UTC',
): string[] {
  const secondsPerCell = (span.end - span.start) / width;
  const cellOf = (time: number): number =>
    Math.min(width - 1, Math.floor((time - span.start) / secondsPerCell));
  const step = TICK_STEPS.find((each) => each >= secondsPerCell * CELLS_PER_TICK) ?? 364 * DAY;
  const line = Array.from({ length: width }, () => '─');
  let times = '';
  const last = wallTime(span.end, timezone);
  for (let wall = ceilTo(wallTime(span.start, timezone), step); wall <= last; wall += step) {
    const time = Math.max(span.start, instantOf(wall, timezone));
    line[cellOf(time)] = '┬';
    const label = localTime(wall, 'UTC').toFormat(wall % DAY === 0 ? 'MM-dd' : 'HH:mm');
    times = times.padEnd(GUTTER + Math.min(cellOf(time) - 2, width - 5)) + label;
  }
  // A gap that is shorter than a bar, or that was charged, shows only here.
  for (const { start, end, cause } of gaps) {
    line.fill(MARKS[cause], cellOf(Math.max(start, span.start)), cellOf(end - 1) + 1);
  }
  if (onset !== null && onset >= span.start) {
    line[cellOf(onset)] = chalk.reset.bold(MARKS.onset);
  }
  const axis = line.map((cell) => (cell.length === 1 ? chalk.dim(cell) : cell)).join('');
  return [chalk.dim('└'.padStart(GUTTER)) + axis, chalk.dim(times)];
}
