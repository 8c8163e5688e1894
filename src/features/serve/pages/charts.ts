import { scaleLinear, scaleSymlog } from 'd3-scale';
import { area, line } from 'd3-shape';
import { dateOf, describeMoment, describeZonedTime, wallTime } from '../../../core/model/calendar';
import { chunks, sum, uniqueBy } from '../../../core/model/collections';
import { describeDuration } from '../../../core/model/duration';
import { formatBurnRate, formatCount, formatThreshold } from '../../../core/model/numbers';
import { maintenanceSpans } from '../../../core/model/period';
import { type GatedResult, outagesOf, type Result } from '../../../core/model/result';
import type { Maintenance, Slo } from '../../../core/model/slo';
import { DAY, formatInstant, HOUR, MINUTE, secondsOf } from '../../../core/model/time';
import { gridBoundaries } from '../../../core/model/timeline';
import { type Content, type Markup, markup } from '../../../ui/html/markup';
import {
  band,
  type Chart,
  figureOf,
  type Interval,
  type Plot,
  plotOf,
  rounded,
  timeLabel,
} from '../../../ui/html/plot';
import { percentText } from '../../../ui/results';
import { shownAs } from '../../../ui/status';
import type { HistoryPoint, Inspection } from '../../inspect/types';
import { burnDownChart } from '../../report';
import type { PeriodResult, Trend } from '../../report/types';

type Step = Omit<HistoryPoint, 'remaining'>;
type Point = Interval & { readonly text: string };

/** The budget over the period. The trend is older than the result, which gives the last point. */
export function sparkline(result: GatedResult, trend: Trend['burnDown'] = []): Content {
  const { period, budget } = result;
  const points = [
    ...trend.filter(({ time }) => time >= period.start || time === trend[0]?.time),
    { time: period.end, remaining: budget.remaining },
  ];
  const known = points.flatMap(({ remaining }) => remaining ?? []);
  if (known.length < 2 || budget.remaining === null) return undefined;
  const { x, y } = plotOf(period, scaleLinear([Math.min(0, ...known), 1], [100, 0]), []);
  const places = points.map(({ time, remaining }) => ({
    x: x(time),
    y: remaining === null ? NaN : y(remaining),
  }));
  type Place = (typeof places)[number];
  const [left, top] = [(one: Place): number => one.x, (one: Place): number => one.y];
  const isKnown = (one: Place): boolean => Number.isFinite(one.y);
  return markup`<svg class="spark ${shownAs(result)}" viewBox="0 0 100 100" preserveAspectRatio="none" aria-hidden="true">
    <path class="area" d="${area(left, y(0), top).defined(isKnown).digits(0)(places)}"/>
    <path class="line" d="${line(left, top).defined(isKnown).digits(0)(places)}"/></svg>`;
}

/** The report's chart, with maintenance and a value for each point. */
export function budgetChart(slo: Slo, result: PeriodResult): Markup {
  const { burnDown, period } = result;
  const pointsOf = (ends: PeriodResult['burnDown']): Point[] =>
    ends.map(({ time: end, remaining }, i) => ({
      start: ends[i - 1]?.time ?? period.start,
      end,
      text: `${momentOf(end, period.timezone)}: ${remaining === null ? 'no data' : `${percentText(remaining)} left`}`,
    }));
  const all = burnDown.slice(1);
  const few = inTappableGroups(all).flatMap((group) => group.slice(-1));
  return burnDownChart(result, (plot) =>
    overlayOf(slo, period, plot, [
      markup`<g class="wide">${targets('budget', pointsOf(all), plot)}</g>`,
      markup`<g class="narrow">${targets('budget-narrow', pointsOf(few), plot)}</g>`,
    ]),
  );
}

/** A phone of 320 px has room for this many points that a finger can tell apart. */
const MOST_TAPPABLE = 9;

/** Groups of equal size, counted from the newest. The oldest takes what is left over. */
function inTappableGroups<T>(points: readonly T[]): T[][] {
  const size = Math.ceil(points.length / MOST_TAPPABLE);
  const [first = [], ...rest] = chunks(points.slice(points.length % size), size);
  return [[...points.slice(0, points.length % size), ...first], ...rest];
}

/** The styles show one of the two: every step or, on a phone, a few longer ones. */
export function burnCharts(slo: Slo, { history, results: [result] }: Inspection): Content {
  if (history.length === 0) return undefined;
  return markup`<div class="wide">${burnChart('burn', slo, result, history)}</div>
    <div class="narrow">${burnChart('burn-narrow', slo, result, inTappableGroups(history).map(joined))}</div>`;
}

/** A ready ratio has no event counts, so each of its steps weighs the same. */
function joined(steps: readonly Step[]): Step {
  const add = (of: (step: Step) => number | null): number => sum(steps.map((one) => of(one) ?? 0));
  const weightOf = ({ burnRate, total }: Step): number => (burnRate === null ? 0 : (total ?? 1));
  const weight = add(weightOf);
  return {
    start: steps[0]?.start ?? '',
    end: steps.at(-1)?.end ?? '',
    isGap: steps.every(({ isGap }) => isGap),
    bad: add(({ bad }) => bad),
    total: add(({ total }) => total),
    charged: add(({ charged }) => charged),
    burnRate: weight > 0 ? add((one) => (one.burnRate ?? 0) * weightOf(one)) / weight : null,
  };
}

/** In percent of a chart's height. */
const LABEL_HEIGHT = 6.5;

/** The burn rate of each step against the thresholds. The scale is logarithmic, to fit 1× and 500×. */
function burnChart(name: string, slo: Slo, result: Result, history: readonly Step[]): Content {
  const [first, last] = [history[0], history.at(-1)];
  if (first === undefined || last === undefined) return undefined;
  const { timezone = 'UTC' } = result.period;
  const range = { start: first.start, end: last.end, timezone };
  const thresholds = thresholdsOf(result);
  const peak = Math.max(...history.map(({ burnRate }) => burnRate ?? 0));
  const top = 1.3 * Math.max(1, peak, ...thresholds.map(({ value }) => value));
  const up = scaleSymlog([0, top], [100, 0]);
  const ticks = [0, 1, 10, 100, 1000, 10_000].filter((value) => value <= top);
  const plot = plotOf(
    range,
    up,
    ticks.map((value) => ({ value, label: formatThreshold(value) })),
  );

  const bars = history.map(({ start, end, burnRate, isGap }) => {
    if (isGap) return band('gap', { start, end }, plot, 'No data');
    if (!burnRate) return undefined;
    const [width, height] = [plot.x(end) - plot.x(start), Math.max(0.8, 100 - plot.y(burnRate))];
    const reached = thresholds.find(({ value }) => burnRate >= value)?.severity;
    return markup`<rect class="bar ${reached}" x="${rounded(plot.x(start) + width * 0.1)}%"
      y="${rounded(100 - height)}%" width="${rounded(width * 0.8)}%" height="${rounded(height)}%"/>`;
  });
  const lines = thresholds.map(({ value, severity, window }, i) => {
    const y = plot.y(value);
    // Where there is no room between two lines, the table of rules names the lower one.
    const hasRoom = i === 0 || y - plot.y(thresholds[i - 1]?.value ?? 0) > LABEL_HEIGHT;
    const label = markup`<text x="4" y="${y}%" dy="-3">${severity}: ${formatThreshold(value)} over ${window}</text>`;
    return markup`<g class="threshold ${severity}"><line x2="100%" y1="${y}%" y2="${y}%"/>${hasRoom && label}</g>`;
  });
  const gaps = result.period.gaps.filter(({ end }) => end > range.start);
  const points = history.map((point) => ({ ...point, text: describePoint(point, timezone) }));
  const { legend, overlay } = overlayOf(slo, range, plot, targets(name, points, plot));
  const step = Math.min(...history.map(({ start, end }) => secondsOf(end) - secondsOf(start)));
  const chart = {
    title: `Burn rate, in steps of ${describeDuration(step)}`,
    legend: [legend, outagesOf({ gaps }).length > 0 && markup`<i class="swatch outage"></i>outage`],
    summary: `The highest burn rate was ${formatBurnRate(peak)}.`,
    marks: [bars, lines],
    overlay,
  };
  return figureOf(chart, plot, gaps, timeLabels(range, timezone, plot));
}

type Threshold = Pick<Result['alerts'][number], 'severity' | 'window'> & { readonly value: number };

/** As burn rates, highest first. */
function thresholdsOf({ alerts, target }: Result): Threshold[] {
  const all = alerts.flatMap(({ kind, severity, window, threshold }) => {
    const value = kind === 'rate_based' ? threshold / (1 - target) : threshold;
    return kind === 'immediate' ? [] : { severity, window, value: Number(value.toPrecision(4)) };
  });
  return uniqueBy(all.toReversed(), ({ value }) => String(value)).sort((a, b) => b.value - a.value);
}

/** `20 May 14:05 UTC+2`. */
function momentOf(instant: string, zone: string): string {
  const day = describeMoment(secondsOf(instant), zone).slice(0, -6);
  return `${day} ${describeZonedTime(instant, instant, zone)}`;
}

function describePoint(
  { start, end, isGap, burnRate, bad, total, charged }: Step,
  zone: string,
): string {
  const rate = isGap ? 'no data' : burnRate === null ? 'no events' : formatBurnRate(burnRate);
  const counts = bad !== null && total ? `, ${formatCount(bad)} bad of ${formatCount(total)}` : '';
  const charge = charged ? `, ${formatCount(charged)} of them charged` : '';
  const isSameDay = dateOf(secondsOf(start), zone) === dateOf(secondsOf(end), zone);
  const until = isSameDay ? describeZonedTime(end, end, zone) : momentOf(end, zone);
  return `${describeMoment(secondsOf(start), zone)} to ${until}: ${rate}${counts}${charge}`;
}

const LABEL_STEPS = [15 * MINUTE, ...[2, 3, 6, 12].map((n) => n * HOUR), DAY, 2 * DAY, 7 * DAY];
const MOST_LABELS = 5;

/** At round times on the zone's clocks: the day at midnight, and else the time. */
function timeLabels(range: Interval, timezone: string, { x }: Plot): Markup[] {
  const [start, end] = [secondsOf(range.start), secondsOf(range.end)];
  const step = LABEL_STEPS.find((one) => one * MOST_LABELS >= end - start) ?? 28 * DAY;
  const offset = wallTime(end, timezone) - end;
  const walls = gridBoundaries({ start: start + offset, end: end + offset }, step).slice(1, -1);
  return walls.map((wall) => {
    const moment = describeMoment(wall, 'UTC');
    const text = wall % DAY === 0 ? moment.slice(0, -6) : moment.slice(-5);
    return timeLabel(x(formatInstant(wall - offset)), text);
  });
}

export function maintenanceIn(slo: Slo, { start, end }: Interval): (Interval & Maintenance)[] {
  const within = { start: secondsOf(start), end: secondsOf(end) };
  return slo.maintenance.flatMap((entry) =>
    maintenanceSpans(entry, within).map((span) => ({
      ...entry,
      start: formatInstant(span.start),
      end: formatInstant(span.end),
    })),
  );
}

/** A chart is one stop of the Tab key, at its newest point. The script moves on with the arrows. */
function targets(name: string, points: readonly Point[], { x }: Plot): Markup[] {
  return points.map(({ start, end, text }, i) => {
    return markup`<rect class="point" id="${name}-${secondsOf(start)}" role="img" aria-label="${text}"
      tabindex="${i === points.length - 1 ? 0 : -1}" x="${x(start)}%" width="${rounded(x(end) - x(start))}%" height="100%"/>`;
  });
}

function overlayOf(
  slo: Slo,
  range: Interval,
  plot: Plot,
  points: Content,
): Pick<Chart, 'legend' | 'overlay'> {
  const bands = maintenanceIn(slo, range).map((one) =>
    band('maintenance', one, plot, 'Maintenance'),
  );
  return {
    legend: bands.length > 0 && markup`<i class="swatch maintenance"></i>maintenance `,
    overlay: markup`<svg class="overlay" role="group" aria-label="Values. The arrow keys move between them.">${bands}${points}</svg>`,
  };
}
