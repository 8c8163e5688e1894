// Building blocks for the shop's metrics: targets, traffic, incidents and latency.
import type { Labels } from '../../core/model/labels';
import { DAY, floorTo, HOUR, MINUTE, type Span, WEEK } from '../../core/model/time';
import type { CounterSeries, GaugeSeries, NativeHistogramSeries, Schedule } from './series';

/** Enough for a rolling 30 days, and for the longest calendar month. */
const HISTORY_LENGTH = 32 * DAY;

/** Whole events in the `elapsed` seconds up to `time`. Deterministic, so series can share it. */
export type Events = (time: number, elapsed: number) => number;

/** A figure as it is at `time`: a share of some events, a latency, or a gauge's value. */
export type Level = (time: number) => number;

/** A process that Prometheus scrapes. */
export interface Target extends Schedule {
  readonly labels: Labels;
  readonly restarts: readonly number[];
}

/** Scraped sparsely in the past, which keeps the demo quick, and closely from six hours ago on. */
export function target(labels: Labels, now: number, restarts: readonly number[] = []): Target {
  const recent = floorTo(now - 6 * HOUR, 5 * MINUTE) - 1;
  const interval = (time: number): number => (time < recent ? 150 : 30);
  return { labels, restarts, from: recent - HISTORY_LENGTH, to: Infinity, interval };
}

export function counter(on: Target, metric: string, labels: Labels, events: Events): CounterSeries {
  return { ...on, kind: 'counter', metric, labels: { ...on.labels, ...labels }, events };
}

/** A counter for each value of one more label. */
export function countersBy(
  label: string,
  on: Target,
  metric: string,
  labels: Labels,
  flows: Readonly<Record<string, Events>>,
): CounterSeries[] {
  return Object.entries(flows).map(([value, events]) =>
    counter(on, metric, { ...labels, [label]: value }, events),
  );
}

export function gauge(on: Target, metric: string, labels: Labels, value: Level): GaugeSeries {
  return { ...on, kind: 'gauge', metric, labels: { ...on.labels, ...labels }, value };
}

/** Values from 0 to 1 that look random, but depend only on the name and the time. */
export function noise(name: string): Level {
  let seed = 0;
  for (const byte of Buffer.from(name)) seed = Math.imul(seed, 31) + byte;
  return (time) => {
    let bits = Math.imul(time ^ seed, 0x9e3779b1);
    bits = Math.imul(bits ^ (bits >>> 15), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  };
}

/** How busy the shop is, around 1: most at 18:00 UTC, least at 06:00, and more at weekends. */
export function seasonality(time: number): number {
  const daily = Math.cos((2 * Math.PI * (time - 18 * HOUR)) / DAY);
  // The epoch was a Thursday, so three days later is the middle of a weekend.
  const weekly = Math.cos((2 * Math.PI * (time - 3 * DAY)) / WEEK);
  return 1 + 0.4 * daily + 0.08 * weekly;
}

/** Events that follow the shop's seasonality. */
export function traffic(name: string, perSecond: number): Events {
  const random = noise(name);
  return (time, elapsed) =>
    Math.floor(
      perSecond * elapsed * seasonality(time) * (0.94 + 0.12 * random(time)) + random(-time),
    );
}

/** Subsets of one name round alike, so that a lower histogram bucket never exceeds a higher one. */
export function subset(name: string, whole: Events, share: Level | number): Events {
  const random = noise(`part of ${name}`);
  const shareAt = typeof share === 'number' ? (): number => share : share;
  return (time, elapsed) => Math.floor(whole(time, elapsed) * shareAt(time) + random(time));
}

export function without(whole: Events, taken: Events): Events {
  return (time, elapsed) => whole(time, elapsed) - taken(time, elapsed);
}

/** A subset, and the rest. */
export function split(name: string, whole: Events, share: Level | number): [Events, Events] {
  const part = subset(name, whole, share);
  return [part, without(whole, part)];
}

/** A time of trouble, and what some figure is while it lasts. */
interface Incident extends Span {
  readonly level: number;
}

export function incident(start: number, length: number, level: number): Incident {
  return { start, end: start + length, level };
}

/** `usual`, except during an incident. */
export function usually(usual: number, ...incidents: readonly Incident[]): Level {
  return (time) => incidents.find(({ start, end }) => time > start && time <= end)?.level ?? usual;
}

interface Timings {
  /** Seeds the noise. */
  readonly name: string;
  readonly requests: Events;
  /** In seconds. */
  readonly median: Level;
}

/** Latencies are log-logistic: a tight body and a long tail, with a mean a fifth above the median. */
const MEAN_OVER_MEDIAN = 1.2;

function fasterThan(bound: number, { name, requests, median }: Timings): Events {
  const random = noise(`latency of ${name}`);
  return subset(name, requests, (time) => {
    const ratio = (median(time) * (0.95 + 0.1 * random(time))) / bound;
    return 1 / (1 + ratio * ratio * ratio);
  });
}

export function classicHistogram(
  on: Target,
  metric: string,
  labels: Labels,
  timings: Timings & { readonly bounds: readonly number[] },
): CounterSeries[] {
  const { requests, median, bounds } = timings;
  const buckets = Object.fromEntries(bounds.map((le) => [le, fasterThan(le, timings)]));
  const seconds: Events = (time, elapsed) =>
    requests(time, elapsed) * median(time) * MEAN_OVER_MEDIAN;
  return [
    ...countersBy('le', on, `${metric}_bucket`, labels, { ...buckets, '+Inf': requests }),
    counter(on, `${metric}_count`, labels, requests),
    counter(on, `${metric}_sum`, labels, seconds),
  ];
}

/** Buckets that end at 1/32 s, 1/16 s and so on. One more, up to 4 s, takes the rest. */
const POWERS = [-5, -4, -3, -2, -1, 0, 1] as const;

export function nativeHistogram(
  on: Target,
  metric: string,
  timings: Timings,
): NativeHistogramSeries {
  const upTo = [...POWERS.map((power) => fasterThan(2 ** power, timings)), timings.requests];
  const observations = (time: number, elapsed: number): number[] =>
    upTo.map((flow) => flow(time, elapsed)).map((count, i, all) => count - (all[i - 1] ?? 0));
  return { ...on, kind: 'native_histogram', metric, firstPower: POWERS[0], observations };
}
