/** Places are percentages and text is never scaled, so a chart fits any width without a script. */
import { scaleLinear } from 'd3-scale';
import { area, line } from 'd3-shape';
import { describeDay, describeMoment } from '../../../model/calendar';
import { formatPercent, formatTarget } from '../../../model/numbers';
import type { PeriodResult } from '../../../model/period-report';
import { type GapResult, outagesOf } from '../../../model/result';
import { secondsOf } from '../../../model/time';
import { describeSpans } from '../../notes';
import { percentText, sliText, spanOfGap } from '../../results';
import { type Content, type Markup, markup } from './markup';

type Point = PeriodResult['burnDown'][number];

export function burnDownChart(result: PeriodResult): Markup {
  const { burnDown, budget } = result;
  const plot = plotOf(result, Math.min(0, budget.remaining ?? 0), 1);
  const isKnown = ({ remaining }: Point): boolean => remaining !== null;
  const x = ({ time }: Point): number => plot.x(time);
  const y = ({ remaining }: Point): number => plot.y(remaining ?? 0);
  const known = burnDown.filter(isKnown).map(x);
  const marks = markup`
    <line class="pace" x1="${Math.min(...known)}%" x2="${Math.max(...known)}%" y1="${plot.y(1)}%" y2="${plot.y(0)}%"/>
    <svg viewBox="0 0 100 100" preserveAspectRatio="none">
    <path class="area" d="${area(x, plot.y(0), y).defined(isKnown)(burnDown)}"/>
    <path class="line" d="${line(x, y).defined(isKnown)(burnDown)}"/></svg>${pinsOf(result, plot)}`;
  const chart = {
    title: 'Budget left',
    legend: [
      outagesOf(result.period).length > 0 && markup`<i class="swatch outage"></i>outage `,
      markup`<i class="dash"></i>spent evenly`,
    ],
    summary: `The budget went from 100% to ${percentText(budget.remaining)}.`,
    marks,
  };
  return figureOf(chart, plot, result);
}

/** The numbers of the incident table, each where its incident began. The worst is drawn on top. */
function pinsOf({ incidents, burnDown }: PeriodResult, { x, y }: Plot): Markup[] {
  const pins = incidents.map(({ start }, i) => {
    const before = burnDown.findLast(({ time, remaining }) => time <= start && remaining !== null);
    const [left, top] = [x(start), y(before?.remaining ?? 1)];
    return markup`<g class="pin"><circle cx="${left}%" cy="${top}%" r="8"/>
      <text x="${left}%" y="${top}%" dy="3.6" text-anchor="middle">${i + 1}</text></g>`;
  });
  return pins.reverse();
}

export function dailyChart(result: PeriodResult): Markup {
  const { days, target } = result;
  const most = Math.max(...days.map(({ spent }) => spent ?? 0));
  const plot = plotOf(result, 0, Math.max(most, 0.01));
  const bars = days.map(({ start, end, date, spent, sli }) => {
    if (!spent) return undefined;
    const width = plot.x(end) - plot.x(start);
    const height = Math.max(0.8, plot.y(0) - plot.y(spent));
    const kind = sli !== null && sli < target ? 'bar over' : 'bar';
    return markup`<rect class="${kind}" rx="1.5" x="${rounded(plot.x(start) + width * 0.14)}%"
      y="${rounded(100 - height)}%" width="${rounded(width * 0.72)}%" height="${rounded(height)}%">
      <title>${describeDay(date)}: ${sliText(sli, result)}, ${formatPercent(spent)} of the budget</title></rect>`;
  });
  const chart = {
    title: 'Budget spent each day',
    legend: markup`<i class="swatch"></i>below target`,
    summary: `The worst day took ${formatPercent(most)} of the budget.`,
    marks: bars,
  };
  return figureOf(chart, plot, result);
}

/** A small bar that is `share` full. */
export function meter(share: number | null): Markup {
  const width = rounded(Math.min(1, Math.max(0, share ?? 0)) * 100);
  return markup`<svg class="meter" aria-hidden="true"><rect width="100%" height="100%" rx="3"/>
    <rect class="full" width="${width}%" height="100%" rx="3"/></svg>`;
}

const MOST_DATES = 6;
/** In percent of a chart's width. */
const NARROWEST_GAP = 0.6;

interface Plot {
  readonly x: (time: string) => number;
  readonly y: (share: number) => number;
  readonly ticks: readonly number[];
}

function plotOf({ period }: PeriodResult, low: number, high: number): Plot {
  const across = scaleLinear([secondsOf(period.start), secondsOf(period.end)], [0, 100]);
  const up = scaleLinear([low, high], [100, 0]).nice(4);
  return {
    x: (time) => rounded(across(secondsOf(time))),
    y: (share) => rounded(up(share)),
    ticks: up.ticks(4),
  };
}

function rounded(place: number): number {
  return Number(place.toFixed(2));
}

interface Chart {
  readonly title: string;
  readonly legend: Content;
  /** For those who cannot see it. */
  readonly summary: string;
  readonly marks: Content;
}

function figureOf(chart: Chart, plot: Plot, result: PeriodResult): Markup {
  const grid = plot.ticks.map((tick) => {
    const y = plot.y(tick);
    return markup`<line class="${tick === 0 ? 'zero' : 'grid'}" x2="100%" y1="${y}%" y2="${y}%"/>
      <text x="-8" y="${y}%" dy="4" text-anchor="end">${formatTarget(tick)}</text>`;
  });
  return markup`<figure>
    <figcaption><h4>${chart.title}</h4><span class="legend">${chart.legend}</span></figcaption>
    <div class="plot"><svg role="img" aria-label="${chart.summary}">
    ${emptyBands(result, plot)}${gapBands(result, plot, 'no_samples')}${grid}${datesOf(result, plot)}${chart.marks}
    ${gapBands(result, plot, 'targets_down')}</svg></div></figure>`;
}

function datesOf({ days, period }: PeriodResult, { x }: Plot): Markup[] {
  const label = (place: number, text: string): Markup => {
    const anchor = place === 0 ? 'start' : place > 96 ? 'end' : 'middle';
    return markup`<text x="${place}%" y="100%" dy="20" text-anchor="${anchor}">${text}</text>`;
  };
  if (days.length < 3) {
    const moment = (time: string): string => describeMoment(secondsOf(time), period.timezone);
    return [label(0, moment(period.start)), label(100, moment(period.end))];
  }
  const step = Math.ceil(days.length / MOST_DATES);
  const every = step > 4 ? Math.ceil(step / 7) * 7 : step;
  return days
    .filter((_, i) => i % every === 0)
    .map(({ start, end, date }) => label(rounded((x(start) + x(end)) / 2), describeDay(date)));
}

/** A band for each gap of one cause, wide enough to see however short it was. */
function gapBands({ period }: PeriodResult, { x }: Plot, cause: GapResult['cause']): Markup[] {
  return period.gaps
    .filter((gap) => gap.cause === cause && !gap.excluded)
    .map((gap) => {
      const width = Math.max(NARROWEST_GAP, x(gap.end) - x(gap.start));
      const [kind, words] =
        gap.cause === 'targets_down' ? ['outage', 'Every target was down'] : ['gap', 'No samples'];
      return markup`<rect class="${kind}" x="${rounded(Math.min(x(gap.start), 100 - width))}%"
        width="${rounded(width)}%" height="100%"><title>${words} ${describeSpans([spanOfGap(gap)])}</title></rect>`;
    });
}

/** A shaded band over each run of steps without data, such as the time before the first sample. */
function emptyBands({ burnDown }: PeriodResult, { x }: Plot): Markup[] {
  const gaps: { from: number; to: number }[] = [];
  for (const [i, { time, remaining }] of burnDown.entries()) {
    const before = burnDown[i - 1];
    if (remaining !== null || before === undefined) continue;
    const last = gaps.at(-1);
    if (last?.to === x(before.time)) last.to = x(time);
    else gaps.push({ from: x(before.time), to: x(time) });
  }
  return gaps.map(({ from, to }) => {
    const words = markup`<text x="${rounded((from + to) / 2)}%" y="50%" dy="-4" text-anchor="middle">no data</text>`;
    return markup`<rect class="gap" x="${from}%" width="${rounded(to - from)}%" height="100%">
      <title>No data</title></rect>${to - from > 18 && words}`;
  });
}
