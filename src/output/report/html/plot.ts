/**
 * The frame of a chart. Places are percentages and text is never scaled, so a chart fits any width
 * without a script.
 */
import { scaleLinear } from 'd3-scale';
import { describeDay, describeMoment } from '../../../model/calendar';
import { formatTarget } from '../../../model/numbers';
import type { PeriodResult } from '../../../model/period-report';
import { secondsOf } from '../../../model/time';
import { type Content, type Markup, markup } from './markup';

const MOST_DATES = 6;

export interface Plot {
  readonly x: (time: string) => number;
  readonly y: (share: number) => number;
  readonly ticks: readonly number[];
}

export function plotOf({ period }: PeriodResult, low: number, high: number): Plot {
  const across = scaleLinear([secondsOf(period.start), secondsOf(period.end)], [0, 100]);
  const up = scaleLinear([low, high], [100, 0]).nice(4);
  return {
    x: (time) => rounded(across(secondsOf(time))),
    y: (share) => rounded(up(share)),
    ticks: up.ticks(4),
  };
}

export function rounded(place: number): number {
  return Number(place.toFixed(2));
}

interface Chart {
  readonly title: string;
  readonly legend: Content;
  /** For those who cannot see it. */
  readonly summary: string;
  readonly marks: Content;
}

export function figureOf(chart: Chart, plot: Plot, result: PeriodResult): Markup {
  const grid = plot.ticks.map((tick) => {
    const y = plot.y(tick);
    return markup`<line class="${tick === 0 ? 'zero' : 'grid'}" x2="100%" y1="${y}%" y2="${y}%"/>
      <text x="-8" y="${y}%" dy="4" text-anchor="end">${formatTarget(tick)}</text>`;
  });
  return markup`<figure>
    <figcaption><h4>${chart.title}</h4><span class="legend">${chart.legend}</span></figcaption>
    <div class="plot"><svg role="img" aria-label="${chart.summary}">
    ${gapsOf(result, plot)}${grid}${datesOf(result, plot)}${chart.marks}</svg></div></figure>`;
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

/** A shaded band wherever there is no data. */
function gapsOf({ burnDown }: PeriodResult, { x }: Plot): Markup[] {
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
