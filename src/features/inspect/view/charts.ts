import { describeZonedTime, instantOf, wallTime } from '../../../core/model/calendar';
import { sum, unique } from '../../../core/model/collections';
import { describeLength } from '../../../core/model/duration';
import { formatCompact, formatPercent } from '../../../core/model/numbers';
import type { Result } from '../../../core/model/result';
import {
  ceilTo,
  clipSpans,
  DAY,
  formatInstant,
  HOUR,
  MINUTE,
  overlap,
  secondsOf,
  type Span,
} from '../../../core/model/time';
import { GAP_NAMES } from '../../../ui/outages';
import { spanOfGap } from '../../../ui/results';
import { budgetColour } from '../../../ui/status';
import { type Style, wrap } from '../../../ui/style';
import type { HistoryPoint, Inspection } from '../types';

const WIDEST = 150;
const ROWS = { burn: 4, brief: 3, budget: 3 };

/** The burn rate above the budget, on one time axis. A brief chart has only the burn rate. */
export function drawCharts(inspection: Inspection, style: Style, isBrief = false): string {
  const { history, onset, evaluatedAt, results } = inspection;
  const { timezone } = results[0].period;
  const [first] = history;
  if (first === undefined) return '';
  const width = Math.min(WIDEST, style.columns - GUTTER);
  const span = { start: secondsOf(first.start), end: secondsOf(evaluatedAt) };
  const cells = spread(history, span, width);
  const burns = cells.map(burnOf);
  const budgets = cells.map(budgetOf);
  const inView = results[0].period.gaps.filter((gap) => overlap(spanOfGap(gap), span) > 0);
  const gaps = inView.map(spanOfGap);
  const causes = unique(inView.map(({ cause }) => GAP_NAMES[cause].toLowerCase()));
  const legend = [
    `since ${describeZonedTime(first.start, evaluatedAt, timezone)}, in means of ${describeLength(first.start, cells[0]?.at(-1)?.end ?? first.end)}`,
    onset !== null && onset >= first.start && `${MARKS.onset} onset`,
    (burns.includes('gap') || gaps.length > 0) &&
      `${MARKS.gap} ${causes.join(', ') || 'no samples'}`,
    burns.includes('idle') && `${MARKS.idle} no events`,
  ];
  const title = (name: string, facts: string): string =>
    wrap(`${style.chalk.bold(name)}  ${style.chalk.dim(facts)}`, style.columns);
  return [
    title('Burn rate', legend.filter(Boolean).join('   ')),
    ...burnChart(burns, results[0], isBrief ? ROWS.brief : ROWS.burn, style),
    ...(isBrief ? [] : [title('Budget left', courseOf(history)), ...budgetChart(budgets, style)]),
    ...drawTimeAxis(span, width, onset === null ? null : secondsOf(onset), style, gaps, timezone),
  ].join('\n');
}

/** The points under each cell: several when the screen is narrow, a shared one when it is wide. */
function spread(history: readonly HistoryPoint[], span: Span, width: number): HistoryPoint[][] {
  const cellOf = (instant: string): number =>
    ((secondsOf(instant) - span.start) / (span.end - span.start)) * width;
  const placed = history.map((point) => ({
    point,
    from: cellOf(point.start),
    to: cellOf(point.end),
  }));
  return Array.from({ length: width }, (_, cell) => {
    const middle = cell + 0.5;
    const isUnder = ({ from, to }: (typeof placed)[number]): boolean =>
      Math.floor((from + to) / 2) === cell || (from <= middle && middle < to);
    return placed.filter(isUnder).map(({ point }) => point);
  });
}

function burnOf(points: readonly HistoryPoint[]): Bar {
  const busy = points.filter(({ burnRate }) => burnRate !== null);
  if (busy.length === 0) return points.some(({ isGap }) => isGap) ? 'gap' : 'idle';
  const weightOf = ({ total }: HistoryPoint): number => total ?? 1;
  return sum(busy.map((one) => (one.burnRate ?? 0) * weightOf(one))) / sum(busy.map(weightOf));
}

function budgetOf(points: readonly HistoryPoint[]): Bar {
  return burnOf(points) === 'gap' ? 'gap' : (points.at(-1)?.remaining ?? 'idle');
}

function numbersIn(bars: readonly Bar[]): number[] {
  return bars.filter((bar) => typeof bar === 'number');
}

function courseOf(history: readonly HistoryPoint[]): string {
  const known = history.flatMap(({ remaining }) => remaining ?? []);
  const [first, last] = [known[0], known.at(-1)];
  if (first === undefined || last === undefined) return '';
  return `${formatPercent(first)} → ${formatPercent(last)}`;
}

function burnChart(bars: readonly Bar[], { alerts }: Result, rows: number, style: Style): string[] {
  const { red, yellow, green } = style.chalk;
  const paging = alerts.filter(
    ({ kind, severity }) => kind === 'burn_rate' && severity === 'critical',
  );
  const pagesAt = Math.min(...paging.map(({ threshold }) => threshold));
  return drawChart(
    {
      bars,
      rows,
      // Room for a burn rate of 2 keeps a healthy service's noise looking small.
      range: [0, roundedUp(Math.max(2, ...numbersIn(bars)))],
      format: (rate) => `${formatCompact(rate)}×`,
      paint: (rate, text) => (rate >= pagesAt ? red : rate > 1 ? yellow : green)(text),
    },
    style,
  );
}

function budgetChart(bars: readonly Bar[], style: Style): string[] {
  const least = Math.min(0, ...numbersIn(bars));
  return drawChart(
    {
      bars,
      rows: ROWS.budget,
      range: [least < 0 ? -roundedUp(Math.max(0.1, -least)) : 0, 1],
      format: (share) => `${formatCompact(share * 100)}%`,
      paint: (share, text) => style.chalk[budgetColour(share)](text),
    },
    style,
  );
}

/** The next of 1, 1.5, 2, 3, 5 and 8 times a power of ten. */
function roundedUp(value: number): number {
  const power = 10 ** Math.floor(Math.log10(value));
  return ([1, 1.5, 2, 3, 5, 8].find((step) => step * power >= value) ?? 10) * power;
}

/** `idle` has data but no events, and `gap` has no data. */
export type Bar = number | 'idle' | 'gap';

interface Chart {
  readonly bars: readonly Bar[];
  readonly rows: number;
  /** The values at the bottom and at the top. */
  readonly range: readonly [low: number, high: number];
  readonly format: (value: number) => string;
  readonly paint: (value: number, text: string) => string;
}

/** The cells left of the bars: a value and the axis. */
const GUTTER = 9;

const MARKS = { gap: '░', idle: '·', onset: '▲' } as const;
const EIGHTHS = ' ▁▂▃▄▅▆▇█';

export function drawChart(chart: Chart, { chalk }: Style): string[] {
  const { bars, rows, range, format, paint } = chart;
  const [low, high] = range;
  const cell = (bar: Bar, row: number): string => {
    if (bar === 'gap') return chalk.dim(MARKS.gap);
    if (bar === 'idle') return row === 0 ? chalk.dim(MARKS.idle) : ' ';
    // Even the lowest value leaves a mark, so that it cannot be taken for missing data.
    const eighths = Math.max(1, Math.round(((bar - low) / (high - low)) * rows * 8)) - row * 8;
    return eighths > 0 ? paint(bar, EIGHTHS.charAt(Math.min(8, eighths))) : ' ';
  };
  return Array.from({ length: rows }, (_, line) => {
    const row = rows - 1 - line;
    const value = line === 0 ? high : row === 0 ? low : undefined;
    const axis = (value === undefined ? '│' : `${format(value)} ┤`).padStart(GUTTER);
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
  gaps: readonly Span[] = [],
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
    times = times.padEnd(GUTTER + Math.min(cellOf(time) - 2, width - 5)) + tickLabel(wall);
  }
  // A gap that is shorter than a bar, or that was charged, shows only here.
  for (const { start, end } of clipSpans(gaps, span)) {
    line.fill(MARKS.gap, cellOf(start), cellOf(end - 1) + 1);
  }
  if (onset !== null && onset >= span.start) {
    line[cellOf(onset)] = chalk.reset.bold(MARKS.onset);
  }
  const axis = line.map((cell) => (cell.length === 1 ? chalk.dim(cell) : cell)).join('');
  return [chalk.dim('└'.padStart(GUTTER)) + axis, chalk.dim(times)];
}

function tickLabel(time: number): string {
  const instant = formatInstant(time);
  return time % DAY === 0 ? instant.slice(5, 10) : instant.slice(11, 16);
}
