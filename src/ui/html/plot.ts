/**
 * Charts over time. Places are percentages and text is never scaled, so a chart fits any width
 * without a script.
 */
import { scaleLinear } from 'd3-scale';
import { area, line } from 'd3-shape';
import { describeSpans, instantOf, localTime, wallTime } from '../../core/model/calendar';
import { type GapResult, isOutage, outagesOf } from '../../core/model/result';
import { DAY, formatInstant, HOUR, secondsOf } from '../../core/model/time';
import { gridBoundaries } from '../../core/model/timeline';
import { GAP_NAMES, spanOfGap } from '../results';
import type { Shown } from '../status';
import { type Content, type Markup, markup } from './markup';

export interface Interval {
  readonly start: string;
  readonly end: string;
}

export interface Plot extends Interval {
  readonly timezone?: string;
  readonly x: (time: string) => number;
  readonly y: (value: number) => number;
}

export interface Chart {
  readonly title: string;
  readonly legend?: Content;
  /** For those who cannot see it. */
  readonly summary: string;
  readonly plot: Plot;
  readonly ticks: readonly { readonly value: number; readonly label: string }[];
  readonly gaps: readonly GapResult[];
  readonly background?: Content;
  readonly marks: Content;
}

/** In percent of a chart's width. */
const NARROWEST_BAND = 0.6;
const LABEL_STEPS = [0.25, 0.5, 2, 3, 6, 12, 24, 48, 168, 672].map((hours) => hours * HOUR);
const MOST_LABELS = 5;

/** `up` gives a value's place, from 100 at the bottom to 0 at the top. */
export function plotOf({ start, end, timezone }: Omit<Plot, 'x' | 'y'>, up: Plot['y']): Plot {
  const across = scaleLinear([secondsOf(start), secondsOf(end)], [0, 100]).clamp(true);
  const x: Plot['x'] = (time) => rounded(across(secondsOf(time)));
  return { start, end, timezone, x, y: (value) => rounded(up(value)) };
}

export function rounded(place: number): number {
  return Number(place.toFixed(2));
}

/** The `overlay` lies over the image and is no part of it, so that it can take the focus. */
export function figureOf(chart: Chart, overlay?: Content): Markup {
  const { title, legend, summary, plot, ticks, gaps, background, marks } = chart;
  const grid = ticks.map(({ value, label }) => {
    const y = plot.y(value);
    return markup`<line class="${value === 0 ? 'zero' : 'grid'}" x2="100%" y1="${y}%" y2="${y}%"/>
      <text x="-8" y="${y}%" dy="4" text-anchor="end">${label}</text>`;
  });
  const bandOf = (kind: string, gap: GapResult): Markup =>
    band(
      kind,
      gap,
      plot,
      `${GAP_NAMES[gap.cause]} ${describeSpans([spanOfGap(gap)], plot.timezone)}`,
    );
  const others = gaps.filter((gap) => !isOutage(gap) && !gap.excluded);
  const outages = outagesOf({ gaps }).map((gap) => bandOf('outage', gap));
  return markup`<figure><figcaption><h4>${title}</h4>
    <span class="legend">${outages.length > 0 && markup`<i class="swatch outage"></i>outage `}${legend}</span></figcaption>
    <div class="plot"><svg role="img" aria-label="${summary}">
    ${background}${timeLabels(plot)}${others.map((gap) => bandOf('gap', gap))}${grid}${marks}
    ${outages}</svg>${overlay}</div></figure>`;
}

/** At round times on the zone's clocks: the day at midnight, and else the time. */
function timeLabels({ x, timezone = 'UTC', ...interval }: Plot): Markup[] {
  const { start, end } = spanOfGap(interval);
  const step = LABEL_STEPS.find((one) => one * MOST_LABELS >= end - start) ?? 91 * DAY;
  const walls = { start: wallTime(start, timezone), end: wallTime(end, timezone) };
  return gridBoundaries(walls, step)
    .slice(1, -1)
    .map((wall) => {
      const text = localTime(wall, 'UTC').toFormat(wall % DAY === 0 ? 'd LLL' : 'HH:mm');
      const place = x(formatInstant(instantOf(wall, timezone)));
      return markup`<text class="time" x="${place}%" y="100%" dy="20" text-anchor="${anchorAt(place)}">${text}</text>`;
    });
}

/** A label at either edge must not stick out of the chart. */
function anchorAt(place: number): string {
  if (place < 2) return 'start';
  return place > 96 ? 'end' : 'middle';
}

/** Wide enough to see, however short the time was. */
export function band(kind: string, { start, end }: Interval, { x }: Plot, title: string): Markup {
  const width = Math.max(NARROWEST_BAND, x(end) - x(start));
  return markup`<rect class="${kind}" x="${rounded(Math.min(x(start), 100 - width))}%"
    width="${rounded(width)}%" height="100%"><title>${title}</title></rect>`;
}

/** High enough to see, however small the value is. */
export function bar(
  kind: string,
  { start, end }: Interval,
  value: number,
  { x, y }: Plot,
  title?: string,
): Markup {
  const [width, height] = [x(end) - x(start), Math.max(0.8, 100 - y(value))];
  return markup`<rect class="bar ${kind}" rx="1.5" x="${rounded(x(start) + width * 0.12)}%" y="${rounded(100 - height)}%"
    width="${rounded(width * 0.76)}%" height="${rounded(height)}%">${title && markup`<title>${title}</title>`}</rect>`;
}

type Point = { readonly time: string; readonly remaining: number | null };

/** The budget left as a line over an area, broken where it is not known. */
export function budgetCurve(points: readonly Point[], plot: Plot, digits = 2): Markup {
  const isKnown = ({ remaining }: Point): boolean => remaining !== null;
  const x = ({ time }: Point): number => plot.x(time);
  const y = ({ remaining }: Point): number => plot.y(remaining ?? 0);
  return markup`<svg viewBox="0 0 100 100" preserveAspectRatio="none">
    <path class="area" d="${area(x, plot.y(0), y).defined(isKnown).digits(digits)(points)}"/>
    <path class="line" d="${line(x, y).defined(isKnown).digits(digits)(points)}"/></svg>`;
}

/** A small bar that is `share` full. */
export function meter(share: number | null): Markup {
  const width = rounded(Math.min(1, Math.max(0, share ?? 0)) * 100);
  return markup`<svg class="meter" aria-hidden="true"><rect width="100%" height="100%" rx="3"/>
    <rect class="full" width="${width}%" height="100%" rx="3"/></svg>`;
}

export function budgetBar(status: Shown, remaining: number | null, text: Content): Markup {
  return markup`<span class="left ${status}">${meter(remaining)}<span>${text}</span></span>`;
}
