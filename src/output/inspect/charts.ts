import { describeTime } from '../../model/calendar';
import { sum } from '../../model/collections';
import { describeLength } from '../../model/duration';
import type { HistoryPoint, Inspection } from '../../model/inspection';
import { formatCompact, formatPercent } from '../../model/numbers';
import type { Result } from '../../model/result';
import { secondsOf, type Span } from '../../model/time';
import { paintBudget } from '../status';
import { type Style, wrap } from '../style';
import { type Bar, drawChart, drawTimeAxis, GUTTER, MARKS } from './plot';

const WIDEST = 150;
const ROWS = { burn: 4, budget: 3 };

/** The burn rate above the budget, on one time axis. */
export function drawCharts(inspection: Inspection, style: Style): string {
  const { history, onset, evaluatedAt, results } = inspection;
  const [first] = history;
  if (first === undefined) return '';
  const width = Math.min(WIDEST, style.columns - GUTTER);
  const span = { start: secondsOf(first.start), end: secondsOf(evaluatedAt) };
  const cells = spread(history, span, width);
  const burns = cells.map(burnOf);
  const budgets = cells.map(budgetOf);
  const legend = [
    `since ${describeTime(first.start, evaluatedAt)} UTC, in means of ${describeLength(first.start, cells[0]?.at(-1)?.end ?? first.end)}`,
    onset !== null && onset >= first.start && `${MARKS.onset} onset`,
    burns.includes('gap') && `${MARKS.gap} no data`,
    burns.includes('idle') && `${MARKS.idle} no events`,
  ];
  const title = (name: string, facts: string): string =>
    wrap(`${style.chalk.bold(name)}  ${style.chalk.dim(facts)}`, style.columns);
  return [
    title('Burn rate', legend.filter(Boolean).join('   ')),
    ...burnChart(burns, results[0], style),
    title('Budget left', courseOf(history)),
    ...budgetChart(budgets, style),
    ...drawTimeAxis(span, width, onset === null ? null : secondsOf(onset), style),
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

function burnChart(bars: readonly Bar[], { alerts }: Result, style: Style): string[] {
  const { red, yellow, green } = style.chalk;
  const paging = alerts.filter(
    ({ kind, severity }) => kind === 'burn_rate' && severity === 'critical',
  );
  const pagesAt = Math.min(...paging.map(({ threshold }) => threshold));
  return drawChart(
    {
      bars,
      rows: ROWS.burn,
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
      paint: (share, text) => paintBudget(share, text, style),
    },
    style,
  );
}

/** The next of 1, 1.5, 2, 3, 5 and 8 times a power of ten. */
function roundedUp(value: number): number {
  const power = 10 ** Math.floor(Math.log10(value));
  return ([1, 1.5, 2, 3, 5, 8].find((step) => step * power >= value) ?? 10) * power;
}
