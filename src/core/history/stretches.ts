/** Which hours the server is asked about, given what the ledger holds. */
import {
  type AbsenceFinding,
  type History,
  hourOf,
  hoursWithData,
  processesIn,
  unauditedHours,
} from '../model/history';
import { floorTo, HOUR, mergeSpans, type Span } from '../model/time';
import { gridBoundaries, spanOf } from '../model/timeline';
import type { Comparison } from './reconcile';

/** Hours that follow each other, and are counted in one go. */
export interface Stretch extends Span {
  /** The ledger has these hours, and only how a boundary divides them is asked. */
  readonly isStored: boolean;
  readonly audit?: 'always';
}

/** Reading this much again costs less than the queries of another stretch. */
const LONGEST_REREAD = 3 * HOUR;

export function wholeHours(boundaries: readonly number[]): Span {
  const { start, end } = spanOf(boundaries);
  return { start: floorTo(start, HOUR), end };
}

/** The stretch's own boundaries: every hour, and those of the request. */
export function boundariesIn(stretch: Span, boundaries: readonly number[]): number[] {
  const inner = boundaries.filter((time) => time > stretch.start && time < stretch.end);
  return gridBoundaries(stretch, HOUR)
    .concat(inner.filter((time) => time % HOUR !== 0))
    .sort((a, b) => a - b);
}

/**
 * The hours that the ledger lacks, or holds from format version 1, or for which data has come
 * `late`. The newest stored hour is counted again too: data that is behind shows there first. So is
 * the last hour of all, whose newest sample decides whether the result is stale.
 */
export function firstStretches(
  boundaries: readonly number[],
  stored: History,
  late: readonly Span[],
): Stretch[] {
  const whole = wholeHours(boundaries);
  const [first, last] = [whole.start / HOUR, hourOf(whole.end)];
  const isCounted = (hour: number): boolean => processesIn(stored, hour) !== undefined;
  let newestStored = last;
  while (newestStored >= first && !isCounted(newestStored)) newestStored--;
  // Growth during a gap is credited to the first sample after it. That hour is counted again too,
  // or a backfill would count those events twice.
  const isLate = (hour: number): boolean =>
    late.some(({ start, end }) => hour >= Math.floor(start / HOUR) && hour <= hourOf(end) + 1);
  const divided = new Set(boundaries.filter((time) => time % HOUR !== 0).map(hourOf));

  const stretches: { start: number; end: number; isStored: boolean }[] = [];
  for (let hour = first; hour <= last; hour++) {
    const isNeeded = hour >= newestStored || !isCounted(hour) || isLate(hour);
    if (!isNeeded && !divided.has(hour)) continue;
    const [previous, start, end] = [
      stretches.at(-1),
      hour * HOUR,
      Math.min((hour + 1) * HOUR, whole.end),
    ];
    if (previous && start - previous.end <= LONGEST_REREAD) {
      previous.end = end;
      previous.isStored &&= !isNeeded;
    } else stretches.push({ start, end, isStored: !isNeeded });
  }
  return stretches;
}

/**
 * What else has to be counted after comparing the counts so far with the ledger. Where the edge of
 * a stretch corrects the ledger, the hours beside it may too, so it grows, faster in each round.
 */
export function furtherStretches(
  boundaries: readonly number[],
  { choices, stored, counts }: Comparison,
  { asked, lateProcessHours }: { asked: readonly Span[]; lateProcessHours: readonly number[] },
  round: number,
): Stretch[] {
  const whole = wholeHours(boundaries);
  const hoursToAdd = 6 * 8 ** round;
  const wanted = new Set<number>();
  const wasAsked = (hour: number): boolean =>
    choices.has(hour) || asked.some(({ start, end }) => hour * HOUR >= start && hour * HOUR < end);
  const want = (from: number, to: number): void => {
    for (let hour = from; hour <= to; hour++) if (!wasAsked(hour)) wanted.add(hour);
  };
  for (const hour of lateProcessHours)
    if (processesIn(stored, hour) !== undefined) want(hour, hour);
  for (const [hour, choice] of choices) {
    if (choice !== 'correction') continue;
    if (!choices.has(hour - 1)) want(Math.max(hour - hoursToAdd, whole.start / HOUR), hour - 1);
    if (!choices.has(hour + 1)) want(hour + 1, Math.min(hour + hoursToAdd, hourOf(whole.end)));
  }
  // The ledger may hold some of a gap's events already, if the server has lost their samples since.
  for (const { start, end } of mergeSpans(counts.flatMap(({ catchUps = [] }) => catchUps))) {
    const isStored = hoursWithData(stored, hourOf(start), hourOf(end) - 1).size > 0;
    if (isStored) want(hourOf(start), hourOf(end));
  }
  return spansOfHours([...wanted]).map((span) => ({ ...span, isStored: false }));
}

/** A refresh counts the whole request, and the earlier stored hours that have had no audit. */
export function refreshStretches(boundaries: readonly number[], stored: History): Stretch[] {
  const whole = wholeHours(boundaries);
  const earlier = [...unauditedHours(stored)].filter((hour) => hour * HOUR < whole.start);
  return [...spansOfHours(earlier), whole].map((span) => ({ ...span, isStored: false }));
}

function spansOfHours(hours: readonly number[]): Span[] {
  return mergeSpans(hours.map((hour) => ({ start: hour * HOUR, end: (hour + 1) * HOUR })));
}

/** The stored times for which the SLO, or one of its processes, had no samples, newest first. */
export function storedAbsences(
  boundaries: readonly number[],
  stored: History,
): Omit<AbsenceFinding, 'kind'>[] {
  const whole = wholeHours(boundaries);
  const withData = hoursWithData(stored, whole.start / HOUR);
  const empty = stored.counted.flatMap(({ from, processes }) =>
    [...processes.keys()].filter((i) => !withData.has(from + i)).map((i) => from + i),
  );
  const found = stored.findings.flatMap((finding) => {
    const isGap = finding.kind === 'gap' && finding.cause === 'no_samples';
    return finding.kind === 'absence' || isGap ? finding : [];
  });
  return [
    ...found,
    ...spansOfHours(empty).map(({ start, end }) => ({ start, time: end, labels: {} })),
  ]
    .map(({ start, time, labels }) => ({
      start: Math.max(start, whole.start),
      time: Math.min(time, whole.end),
      labels,
    }))
    .filter(({ start, time }) => time - start > 2)
    .sort((a, b) => b.time - a.time);
}
