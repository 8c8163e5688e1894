/** Hourly counts, as the ledger keeps them. An hour is named by its start, in hours since 1970. */
import { uniqueBy } from '../model/collections';
import { type Count, type Finding, hourOf } from '../model/history';
import type { Labels } from '../model/labels';
import { HOUR, MINUTE, type Span } from '../model/time';
import { spanOf } from '../model/timeline';

export interface History {
  /** Chunks add up. An hour in which none has data holds no events. */
  readonly hours: readonly HourlyChunk[];
  /** Every hour that was counted, with or without data. Without a fingerprint, it is counted again. */
  readonly counted: Fingerprints;
  readonly findings: readonly Finding[];
  /** Newest first. */
  readonly snapshots: readonly Snapshot[];
}

/** One group's counts in hours that follow each other. */
export interface HourlyChunk {
  readonly group: Labels;
  readonly from: number;
  readonly total: readonly number[];
  readonly bad: readonly number[];
  /** Above 0 for an hour with data: its seconds of data, before any `gap` finding is taken off. */
  readonly seen: readonly number[];
}

/** What the server held for an hour. Any sample that arrives or is lost changes it. */
export interface Fingerprint {
  /** How many samples the SLO's selectors have. */
  readonly samples: number;
  /** For counters: how many samples `up` and the start times of their jobs have. */
  readonly targetSamples?: number;
  /** For gauges: the sum of the samples. */
  readonly sum?: number;
  /** Only when stored: the newest earlier hour that the server had lost when this one was counted. */
  readonly afterLost?: number;
}

export type Fingerprints = ReadonlyMap<number, Fingerprint | undefined>;

/** The lowest and highest value of some series in one hour, by a hash of each series' labels. */
export interface Snapshot {
  readonly hour: number;
  readonly ranges: Readonly<Record<string, readonly [min: number, max: number]>>;
}

/** All groups of an hour together. */
export interface HourTotal {
  total: number;
  bad: number;
  hasData: boolean;
}

export const NO_HISTORY: History = { hours: [], counted: new Map(), findings: [], snapshots: [] };

/** The newest snapshot of each day is kept, for this many days. */
const MOST_SNAPSHOTS = 5;

/**
 * A sample counts as data for the next 5 minutes, so one at 10:59 spills into the next hour. An
 * estimated hour with no events and less coverage than that is empty.
 */
const LEAST_COVERAGE = 5 * MINUTE;

/** Every hour that a span touches. */
export function hoursIn({ start, end }: Span): number[] {
  const first = Math.floor(start / HOUR);
  return Array.from({ length: hourOf(end) - first + 1 }, (_, i) => first + i);
}

export function spanOfHour(hour: number): Span {
  return { start: hour * HOUR, end: (hour + 1) * HOUR };
}

export function hoursWithData({ hours }: Pick<History, 'hours'>): Set<number> {
  const found = new Set<number>();
  for (const { from, seen } of hours) seen.forEach((seconds, i) => seconds && found.add(from + i));
  return found;
}

/** The totals of every counted hour. */
export function totalsOf({ hours, counted }: History): Map<number, HourTotal> {
  const totals = new Map<number, HourTotal>();
  for (const hour of counted.keys()) totals.set(hour, { total: 0, bad: 0, hasData: false });
  for (const { from, total, bad, seen } of hours) {
    seen.forEach((seconds, i) => {
      const hour = totals.get(from + i);
      if (hour === undefined) return;
      hour.total += total[i] ?? 0;
      hour.bad += bad[i] ?? 0;
      hour.hasData ||= seconds > 0;
    });
  }
  return totals;
}

/** Whether two counts of an hour differ by no more than a share of each figure. */
export function isSameTotal(a?: HourTotal, b?: HourTotal, tolerance = 1e-9): boolean {
  if (a === undefined || b === undefined || a.hasData !== b.hasData) return false;
  // Bad events can be a difference of sums, whose float noise is that of the total.
  const isNear = (x: number, y: number): boolean =>
    Math.abs(x - y) <= tolerance * Math.abs(x) + 1e-9 * Math.abs(a.total);
  return isNear(a.total, b.total) && isNear(a.bad, b.bad);
}

export function onlyHours(history: History, isKept: (hour: number) => boolean): History {
  const counted = new Map([...history.counted].filter(([hour]) => isKept(hour)));
  if (counted.size === history.counted.size) return history;
  return {
    hours: history.hours.flatMap((chunk) => {
      const { from, total, bad, seen } = chunk;
      if (!seen.some((_, i) => counted.has(from + i))) return [];
      const kept = (value: number, i: number): number => (counted.has(from + i) ? value : 0);
      return { ...chunk, total: total.map(kept), bad: bad.map(kept), seen: seen.map(kept) };
    }),
    counted,
    findings: history.findings.filter(({ time }) => counted.has(hourOf(time))),
    snapshots: history.snapshots,
  };
}

/** Histories of different hours, as one. */
export function joined(histories: readonly History[]): History {
  const oldestFirst = histories
    .flatMap(({ snapshots }) => snapshots)
    .sort((a, b) => a.hour - b.hour);
  return {
    hours: histories.flatMap(({ hours }) => hours),
    counted: new Map(histories.flatMap(({ counted }) => [...counted])),
    findings: histories.flatMap(({ findings }) => findings),
    snapshots: uniqueBy(oldestFirst, ({ hour }) => String(Math.floor(hour / 24)))
      .slice(-MOST_SNAPSHOTS)
      .reverse(),
  };
}

/** Two histories of one server, as one. Each hour comes from the one that saw more of it. */
export function merged(older: History, newer: History): History {
  const shared = [...newer.counted.keys()].filter((hour) => older.counted.has(hour));
  if (shared.length === 0) return joined([older, newer]);

  const leadOf = compareHours(older, newer);
  const leads = new Map<number, number>();
  // After a gap, the first sample brings the gap's events. So an hour that both saw alike comes from
  // the one that saw more of the hour before, or those events would count twice.
  for (const hour of shared.sort((a, b) => a - b)) {
    leads.set(hour, leadOf(hour) || (leads.get(hour - 1) ?? 0));
  }
  const isOlderBetter = (hour: number): boolean => (leads.get(hour) ?? 0) > 0;
  const whole = joined([
    onlyHours(older, (hour) => !leads.has(hour) || isOlderBetter(hour)),
    onlyHours(newer, (hour) => !isOlderBetter(hour)),
  ]);
  // Where only the one with the gap has the next hour with samples, that gets the fingerprint of a
  // single sample, so that a server that still has it counts it again.
  const counted = new Map(whole.counted);
  for (const [hour, lead] of leads) {
    if (lead === 0 || leads.has(hour + 1)) continue;
    const withGap = (lead > 0 ? newer : older).counted;
    let next = hour + 1;
    while (withGap.get(next)?.samples === 0) next++;
    if (withGap.get(next)) counted.set(next, { samples: 1 });
  }
  return { ...whole, counted };
}

/** For an hour that both hold: above 0 if `a` saw more of it, and below 0 if `b` did. */
function compareHours(a: History, b: History): (hour: number) => number {
  const [inA, inB] = [hoursWithData(a), hoursWithData(b)];
  // An hour without a fingerprint gives way to one for which the server had any sample at all.
  const rank = (fingerprint: Fingerprint | undefined): number =>
    fingerprint === undefined ? 0.5 : fingerprint.samples || Number(!!fingerprint.targetSamples);
  return (hour) => {
    const [x, y] = [a.counted.get(hour), b.counted.get(hour)];
    const targets = (x?.targetSamples ?? NaN) - (y?.targetSamples ?? NaN);
    return Number(inA.has(hour)) - Number(inB.has(hour)) || rank(x) - rank(y) || targets || 0;
  };
}

/** A count as the ledger would keep it, without fingerprints. */
export function historyOf({ boundaries, groups, unit, findings = [] }: Count): History {
  const span = spanOf(boundaries);
  const [from, own] = [span.start / HOUR, hoursIn(span)];
  const hourly = (values: readonly number[]): readonly number[] => {
    if (values.length === own.length) return values;
    const sums = own.map(() => 0);
    values.forEach((value, i) => {
      const k = Math.floor((boundaries[i] ?? 0) / HOUR) - from;
      sums[k] = (sums[k] ?? 0) + value;
    });
    return sums;
  };
  const hours = groups.map(({ group, ...series }) => {
    const [total, bad] = [hourly(series.total), hourly(series.bad)];
    const covered = hourly(series.coveredSeconds);
    if (unit === 'slices' || unit === 'events') return { group, from, total, bad, seen: covered };
    // An estimate's coverage depends on how the run divides the hour. So that every run stores the
    // same, its hours are empty or whole, except the one in which its data began.
    const began = covered.findIndex((seconds) => seconds > 0);
    const seen = covered.map((seconds, i) => {
      const length = span.end - span.start - i * HOUR;
      if (!total[i] && seconds < Math.min(LEAST_COVERAGE, length)) return 0;
      return i === began ? seconds : HOUR;
    });
    return { group, from, total, bad, seen };
  });
  const counted = new Map(own.map((hour) => [hour, undefined]));
  return { hours, counted, findings, snapshots: [] };
}
