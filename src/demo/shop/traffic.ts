import type { Labels } from '../../model/labels';
import { DAY, floorTo, HOUR, MINUTE, type Span, WEEK } from '../../model/time';
import type { CounterSeries, GaugeSeries, Schedule } from '../series';

/** Enough for a rolling 30 days, and for the longest calendar month. */
const HISTORY_LENGTH = 32 * DAY;

/** Whole events in the `elapsed` seconds up to `time`. The same question gets the same answer. */
export type Flow = (time: number, elapsed: number) => number;

/** A part of some events, from 0 to 1, as it is at `time`. */
export type Share = (time: number) => number;

/** A process that Prometheus scrapes. */
export interface Target {
  readonly labels: Labels;
  readonly schedule: Schedule;
  readonly restarts: readonly number[];
}

/** Scraped sparsely in the past, which keeps the demo quick, and closely from six hours ago on. */
export function target(labels: Labels, now: number, restarts: readonly number[] = []): Target {
  const recent = floorTo(now - 6 * HOUR, 5 * MINUTE) - 1;
  const interval = (time: number): number => (time < recent ? 150 : 30);
  return { labels, restarts, schedule: { from: recent - HISTORY_LENGTH, to: Infinity, interval } };
}

export function counter(on: Target, metric: string, labels: Labels, events: Flow): CounterSeries {
  const { schedule, restarts } = on;
  const allLabels = { ...on.labels, ...labels };
  return { kind: 'counter', metric, labels: allLabels, ...schedule, restarts, events };
}

export function gauge(
  on: Target,
  metric: string,
  labels: Labels,
  value: (time: number) => number,
): GaugeSeries {
  return { kind: 'gauge', metric, labels: { ...on.labels, ...labels }, ...on.schedule, value };
}

/** Values from 0 to 1 that look random, but depend only on the name and the time. */
export function noise(name: string): (time: number) => number {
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
export function rhythm(time: number): number {
  const daily = Math.cos((2 * Math.PI * (time - 18 * HOUR)) / DAY);
  // The epoch was a Thursday, so three days later is the middle of a weekend.
  const weekly = Math.cos((2 * Math.PI * (time - 3 * DAY)) / WEEK);
  return 1 + 0.4 * daily + 0.08 * weekly;
}

/** Events that follow the shop's rhythm. */
export function traffic(name: string, perSecond: number): Flow {
  const random = noise(name);
  return (time, elapsed) =>
    Math.floor(perSecond * elapsed * rhythm(time) * (0.94 + 0.12 * random(time)) + random(-time));
}

/** Parts that are given one name are nested: a smaller share never has more events. */
export function part(name: string, whole: Flow, share: Share | number): Flow {
  const random = noise(`part of ${name}`);
  const shareAt = typeof share === 'number' ? (): number => share : share;
  return (time, elapsed) => Math.floor(whole(time, elapsed) * shareAt(time) + random(time));
}

export function without(whole: Flow, taken: Flow): Flow {
  return (time, elapsed) => whole(time, elapsed) - taken(time, elapsed);
}

/** A time of trouble, and what some figure is while it lasts. */
interface Spell extends Span {
  readonly level: number;
}

export function spell(start: number, length: number, level: number): Spell {
  return { start, end: start + length, level };
}

/** `usual`, except during a spell. */
export function usually(usual: number, ...spells: readonly Spell[]): (time: number) => number {
  return (time) => spells.find(({ start, end }) => time > start && time <= end)?.level ?? usual;
}

/** One event at each of these times. */
export function eventsAt(...times: readonly number[]): Flow {
  return (time, elapsed) => times.filter((at) => at > time - elapsed && at <= time).length;
}
