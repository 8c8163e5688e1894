import { ceilTo, DAY, formatInstant, HOUR, MINUTE, type Span } from '../../model/time';
import type { Style } from '../style';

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
export const GUTTER = 9;

export const MARKS = { gap: '░', idle: '·', onset: '▲' } as const;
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

/** The axis and its times, in UTC. A tick at midnight shows the date. */
export function drawTimeAxis(
  span: Span,
  width: number,
  onset: number | null,
  { chalk }: Style,
): string[] {
  const secondsPerCell = (span.end - span.start) / width;
  const cellOf = (time: number): number =>
    Math.min(width - 1, Math.floor((time - span.start) / secondsPerCell));
  const step = TICK_STEPS.find((each) => each >= secondsPerCell * CELLS_PER_TICK) ?? 364 * DAY;
  const line = Array.from({ length: width }, () => '─');
  let times = '';
  for (let time = ceilTo(span.start, step); time <= span.end; time += step) {
    line[cellOf(time)] = '┬';
    times = times.padEnd(GUTTER + Math.min(cellOf(time) - 2, width - 5)) + tickLabel(time);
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
