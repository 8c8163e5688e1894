import { scaleLinear, scaleSymlog } from 'd3-scale';
import { dateOf, describeMoment, describeZonedTime } from '../../../core/model/calendar';
import { chunks, uniqueBy } from '../../../core/model/collections';
import { describeDuration } from '../../../core/model/duration';
import { formatBurnRate, formatThreshold } from '../../../core/model/numbers';
import type { GatedResult, Result } from '../../../core/model/result';
import type { Slo } from '../../../core/model/slo';
import { secondsOf } from '../../../core/model/time';
import { type Content, type Markup, markup } from '../../../ui/html/markup';
import {
  band,
  bar,
  budgetCurve,
  type Chart,
  figureOf,
  type Interval,
  type Plot,
  plotOf,
  rounded,
} from '../../../ui/html/plot';
import { describeCounts, percentText, spanOfGap } from '../../../ui/results';
import { shownAs } from '../../../ui/status';
import { joinedPoints } from '../../inspect';
import type { HistoryPoint, Inspection } from '../../inspect/types';
import { burnDownChart, maintenanceIn } from '../../report';
import type { PeriodResult, Trend } from '../../report/types';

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
  const plot = plotOf(period, scaleLinear([Math.min(0, ...known), 1], [100, 0]));
  return markup`<svg class="spark ${shownAs(result)}" aria-hidden="true">${budgetCurve(points, plot, 0)}</svg>`;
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
  const chart = burnDownChart(result);
  return withOverlay(chart, slo, [
    markup`<g class="wide">${targets('budget', pointsOf(all), chart.plot)}</g>`,
    markup`<g class="narrow">${targets('budget-narrow', pointsOf(few), chart.plot)}</g>`,
  ]);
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
    <div class="narrow">${burnChart('burn-narrow', slo, result, inTappableGroups(history).map(joinedPoints))}</div>`;
}

/** In percent of a chart's height. */
const LABEL_HEIGHT = 6.5;

/** The burn rate of each step against the thresholds. The scale is logarithmic, to fit 1× and 500×. */
function burnChart(name: string, slo: Slo, result: Result, steps: readonly HistoryPoint[]): Markup {
  const { timezone = 'UTC', gaps } = result.period;
  const thresholds = thresholdsOf(result);
  const peak = Math.max(...steps.map(({ burnRate }) => burnRate ?? 0));
  const top = 1.3 * Math.max(1, peak, ...thresholds.map(({ value }) => value));
  const plot = plotOf({ ...joinedPoints(steps), timezone }, scaleSymlog([0, top], [100, 0]));
  const bars = steps.map(({ burnRate, isGap, ...step }) => {
    if (!burnRate) return isGap && band('gap', step, plot, 'No data');
    return bar(
      thresholds.find(({ value }) => burnRate >= value)?.severity ?? '',
      step,
      burnRate,
      plot,
    );
  });
  const lines = thresholds.map(({ value, severity, window }, i) => {
    const y = plot.y(value);
    // Where there is no room between two lines, the table of rules names the lower one.
    const hasRoom = i === 0 || y - plot.y(thresholds[i - 1]?.value ?? 0) > LABEL_HEIGHT;
    const label = markup`<text x="4" y="${y}%" dy="-3">${severity}: ${formatThreshold(value)} over ${window}</text>`;
    return markup`<g class="threshold ${severity}"><line x2="100%" y1="${y}%" y2="${y}%"/>${hasRoom && label}</g>`;
  });
  const shortest = Math.min(...steps.map(({ start, end }) => secondsOf(end) - secondsOf(start)));
  const ticks = [0, 1, 10, 100, 1000, 10_000].filter((value) => value <= top);
  const chart = {
    title: `Burn rate, in steps of ${describeDuration(shortest)}`,
    summary: `The highest burn rate was ${formatBurnRate(peak)}.`,
    plot,
    ticks: ticks.map((value) => ({ value, label: formatThreshold(value) })),
    gaps: gaps.filter(({ end }) => end > plot.start),
    marks: [bars, lines],
  };
  const points = steps.map((step) => ({ ...step, text: describeStep(step, timezone) }));
  return withOverlay(chart, slo, targets(name, points, plot));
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

function describeStep(step: HistoryPoint, zone: string): string {
  const { start, end, isGap, burnRate } = step;
  const rate = burnRate === null ? 'no events' : formatBurnRate(burnRate);
  const isSameDay = dateOf(secondsOf(start), zone) === dateOf(secondsOf(end), zone);
  const until = isSameDay ? describeZonedTime(end, end, zone) : momentOf(end, zone);
  const figures = [isGap ? 'no data' : rate, describeCounts(step)].filter(Boolean).join(', ');
  return `${describeMoment(secondsOf(start), zone)} to ${until}: ${figures}`;
}

/** A chart is one stop of the Tab key, at its newest point. The script moves on with the arrows. */
function targets(name: string, points: readonly Point[], { x }: Plot): Markup[] {
  return points.map(({ start, end, text }, i) => {
    return markup`<rect class="point" id="${name}-${secondsOf(start)}" role="img" aria-label="${text}"
      tabindex="${i === points.length - 1 ? 0 : -1}" x="${x(start)}%" width="${rounded(x(end) - x(start))}%" height="100%"/>`;
  });
}

function withOverlay(chart: Chart, slo: Slo, points: Content): Markup {
  const bands = maintenanceIn(slo, spanOfGap(chart.plot))
    .flatMap(({ times }) => times)
    .map((time) => band('maintenance', time, chart.plot, 'Maintenance'));
  const key = bands.length > 0 && markup`<i class="swatch maintenance"></i>maintenance `;
  const overlay = markup`<svg class="overlay" role="group" aria-label="Values. The arrow keys move between them.">${bands}${points}</svg>`;
  return figureOf({ ...chart, legend: [key, chart.legend] }, overlay);
}
