/**
 * The frame of a chart over time. Places are percentages and text is never scaled, so a chart fits
 * any width without a script.
 */
import { scaleLinear } from 'd3-scale';
import { describeSpans } from '../../core/model/calendar';
import { type GapResult, isOutage } from '../../core/model/result';
import { secondsOf } from '../../core/model/time';
import { GAP_NAMES } from '../outages';
import { spanOfGap } from '../results';
import { type Content, type Markup, markup } from './markup';

export interface Plot {
  readonly x: (time: string) => number;
  readonly y: (value: number) => number;
  readonly timezone?: string;
  readonly ticks: readonly { readonly value: number; readonly label: string }[];
}

export interface Chart {
  readonly title: string;
  readonly legend: Content;
  /** For those who cannot see it. */
  readonly summary: string;
  readonly marks: Content;
  /** Lies over the image and is no part of it, so that it can take the focus. */
  readonly overlay?: Content;
}

export interface Interval {
  readonly start: string;
  readonly end: string;
  readonly timezone?: string;
}

/** In percent of a chart's width. */
const NARROWEST_BAND = 0.6;

/** `up` gives a value's place, from 100 at the bottom to 0 at the top. */
export function plotOf(
  { start, end, timezone }: Interval,
  up: Plot['y'],
  ticks: Plot['ticks'],
): Plot {
  const across = scaleLinear([secondsOf(start), secondsOf(end)], [0, 100]).clamp(true);
  return {
    x: (time) => rounded(across(secondsOf(time))),
    y: (value) => rounded(up(value)),
    ticks,
    timezone,
  };
}

export function rounded(place: number): number {
  return Number(place.toFixed(2));
}

export function figureOf(
  chart: Chart,
  plot: Plot,
  gaps: readonly GapResult[],
  background: Content,
): Markup {
  const grid = plot.ticks.map(({ value, label }) => {
    const y = plot.y(value);
    return markup`<line class="${value === 0 ? 'zero' : 'grid'}" x2="100%" y1="${y}%" y2="${y}%"/>
      <text x="-8" y="${y}%" dy="4" text-anchor="end">${label}</text>`;
  });
  return markup`<figure>
    <figcaption><h4>${chart.title}</h4><span class="legend">${chart.legend}</span></figcaption>
    <div class="plot"><svg role="img" aria-label="${chart.summary}">
    ${background}${gapBands(gaps, plot, 'gap')}${grid}${chart.marks}
    ${gapBands(gaps, plot, 'outage')}</svg>${chart.overlay}</div></figure>`;
}

export function timeLabel(place: number, text: string): Markup {
  const anchor = place < 2 ? 'start' : place > 96 ? 'end' : 'middle';
  return markup`<text class="time" x="${place}%" y="100%" dy="20" text-anchor="${anchor}">${text}</text>`;
}

/** Wide enough to see, however short the time was. */
export function band(kind: string, { start, end }: Interval, { x }: Plot, title: string): Markup {
  const width = Math.max(NARROWEST_BAND, x(end) - x(start));
  return markup`<rect class="${kind}" x="${rounded(Math.min(x(start), 100 - width))}%"
    width="${rounded(width)}%" height="100%"><title>${title}</title></rect>`;
}

function gapBands(gaps: readonly GapResult[], plot: Plot, kind: 'gap' | 'outage'): Markup[] {
  return gaps
    .filter((gap) => isOutage(gap) === (kind === 'outage') && !gap.excluded)
    .map((gap) => {
      const when = describeSpans([spanOfGap(gap)], plot.timezone);
      return band(kind, gap, plot, `${GAP_NAMES[gap.cause]} ${when}`);
    });
}

/** A small bar that is `share` full. */
export function meter(share: number | null): Markup {
  const width = rounded(Math.min(1, Math.max(0, share ?? 0)) * 100);
  return markup`<svg class="meter" aria-hidden="true"><rect width="100%" height="100%" rx="3"/>
    <rect class="full" width="${width}%" height="100%" rx="3"/></svg>`;
}
