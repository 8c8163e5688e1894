/** Which hours are counted, given how the server's fingerprints differ from the stored ones. */
import { type Count, hourOf } from '../model/history';
import { DAY, floorTo, HOUR, mergeSpans, type Span, WEEK } from '../model/time';
import { spanOf } from '../model/timeline';
import {
  type Fingerprints,
  type History,
  historyOf,
  hoursIn,
  hoursWithData,
  isSameTotal,
  NO_HISTORY,
  spanOfHour,
  totalsOf,
} from './hours';

/**
 * What the server has of an hour, beside what it had when the hour was stored. An `unconfirmed` hour
 * lacks a fingerprint on one side.
 */
export type Change = 'new' | 'unconfirmed' | 'same' | 'more' | 'less';

/** Hours that follow each other, and are counted in one go. */
export interface Stretch extends Span {
  /** Their counts are stored and confirmed, so only how a boundary divides them is asked. */
  readonly dividesOnly?: boolean;
}

/** After a failure, `counts` are the parts that were finished. */
export type CountStretch = (
  stretch: Stretch,
) => Promise<{ counts: readonly Count[]; error?: unknown }>;

/** A count, and those of its hours that are used. */
export interface Counted {
  readonly count: Count;
  readonly hours: ReadonlySet<number>;
}

interface Counting {
  readonly counted: readonly Counted[];
  readonly error?: unknown;
}

/** Reading this much again costs less than the queries of another stretch. */
const LONGEST_REREAD = 3 * HOUR;

export function changesBetween(stored: History, current: Fingerprints): (hour: number) => Change {
  const withData = hoursWithData(stored);
  return (hour) => {
    if (!stored.counted.has(hour)) return 'new';
    const [before, now] = [stored.counted.get(hour), current.get(hour)];
    if (now === undefined) return 'unconfirmed';
    if (before === undefined) {
      const isGone = now.samples === 0 && (withData.has(hour) || !now.targetSamples);
      return isGone ? 'less' : 'unconfirmed';
    }
    // An hour that was stored without a look at its targets has none of their gaps.
    const targets = (now.targetSamples ?? NaN) - (before.targetSamples ?? -1);
    const growth = now.samples - before.samples || targets;
    if (growth) return growth > 0 ? 'more' : 'less';
    const sums = [before.sum ?? 0, now.sum ?? 0] as const;
    return Math.abs(sums[0] - sums[1]) > 1e-9 * Math.abs(sums[0]) ? 'more' : 'same';
  };
}

/**
 * The first hour that late samples may have changed. Every later one is counted again too: the events
 * of a gap were credited to the first sample after it, however much later that came.
 */
export function firstChangedHour(
  span: Span,
  stored: History,
  changeOf: (hour: number) => Change,
): number {
  // An hour's count rests on earlier samples. If the server lacked those then and has them now, the
  // count may be wrong.
  const hasRegainedEarlierHours = (hour: number): boolean => {
    const lost = stored.counted.get(hour)?.afterLost;
    return lost !== undefined && [lost, hour - 1, hour].every((one) => changeOf(one) === 'same');
  };
  const hours = hoursIn({ ...span, start: span.start - HOUR });
  return (
    (hours.find((hour) => changeOf(hour) === 'more' || hasRegainedEarlierHours(hour)) ?? Infinity) -
    1
  );
}

/**
 * A period often reaches back far beyond the server's data. That time is a stretch of its own, since
 * a stretch is cut into pages by how many series it has at its end.
 */
export function splitAtFirstSamples(stretch: Stretch, fingerprints: Fingerprints): Stretch[] {
  const first = hoursIn(stretch).find((hour) => fingerprints.get(hour)?.samples !== 0) ?? 0;
  // The day before, so that SLOs whose data begins at about the same time still share their queries.
  const middle = floorTo(first * HOUR, DAY) - DAY;
  if (middle - stretch.start < WEEK) return [stretch];
  return [
    { ...stretch, end: middle },
    { ...stretch, start: middle },
  ];
}

/** The stretches for a request whose hours from `recountFrom` on are all counted again. */
export function planStretches(
  boundaries: readonly number[],
  changeOf: (hour: number) => Change,
  recountFrom: number,
): Stretch[] {
  const span = spanOf(boundaries);
  // The hour before is confirmed too, and must be corrected, or every run would find it changed.
  const leadIn = changeOf(Math.floor(span.start / HOUR) - 1) === 'more' ? HOUR : 0;
  const hours = hoursIn({ ...span, start: span.start - leadIn });
  const isNeeded = (hour: number): boolean => {
    // The last hour's newest sample decides whether the result is stale.
    if (hour >= recountFrom || hour === hours.at(-1)) return true;
    const followsNew = hour !== hours[0] && changeOf(hour - 1) === 'new';
    return followsNew || changeOf(hour) === 'new' || changeOf(hour) === 'unconfirmed';
  };
  const divided = new Set(boundaries.filter((time) => time % HOUR !== 0).map(hourOf));
  const dividedSpans = spansOf(hours.filter((hour) => divided.has(hour) && !isNeeded(hour)));
  const short = dividedSpans.filter(({ start, end }) => end - start <= LONGEST_REREAD);
  const needed = spansOf(hours.filter(isNeeded));

  const hasNeeded = (one: Span): boolean => needed.some((other) => contains(one, other));
  const whole = mergeSpans([...needed, ...short], LONGEST_REREAD).filter(hasNeeded);
  const rest = [...divided].filter((hour) => !whole.some((one) => contains(one, spanOfHour(hour))));
  return [
    ...whole.map(({ start, end }) => ({ start, end: Math.min(end, span.end) })),
    ...spansOf(rest).map((one) => ({ ...one, dividesOnly: true })),
  ];
}

export async function countStretches(
  countStretch: CountStretch,
  stretches: readonly Stretch[],
  stored: History,
): Promise<Counting> {
  const results = await Promise.all(stretches.map(countStretch));
  const error = results.find((result) => result.error !== undefined)?.error;
  const before = totalsOf(stretches.some(({ dividesOnly }) => dividesOnly) ? stored : NO_HISTORY);
  const again: number[] = [];
  const counted = results.flatMap(({ counts }, i) =>
    counts.map((count): Counted => {
      const hours = hoursIn(spanOf(count.boundaries));
      if (!stretches[i]?.dividesOnly) return { count, hours: new Set(hours) };
      // Dividing takes shortcuts. An hour that does not come to its stored count is counted in full.
      const now = totalsOf(historyOf(count));
      const agreeing = new Set(hours.filter((one) => isSameTotal(before.get(one), now.get(one))));
      again.push(...hours.filter((hour) => !agreeing.has(hour) && now.get(hour)?.hasData));
      const findings = stored.findings.filter(({ time }) => agreeing.has(hourOf(time)));
      return { count: { ...count, findings: count.findings && findings }, hours: agreeing };
    }),
  );
  return countMore(countStretch, { counted, error }, again);
}

/** To take stored events off the sample after a gap, it must be known how many the server has left. */
export function countLostParts(
  countStretch: CountStretch,
  counting: Counting,
  stored: History,
  fingerprints: Fingerprints,
): Promise<Counting> {
  const changeOf = changesBetween(stored, fingerprints);
  const gaps = mergeSpans(counting.counted.flatMap(({ count }) => count.catchUps ?? []));
  const isPartlyLost = (hour: number): boolean =>
    changeOf(hour) === 'less' &&
    fingerprints.get(hour)?.samples !== 0 &&
    !counting.counted.some(({ hours }) => hours.has(hour));
  return countMore(countStretch, counting, gaps.flatMap(hoursIn).filter(isPartlyLost));
}

async function countMore(
  countStretch: CountStretch,
  counting: Counting,
  wanted: readonly number[],
): Promise<Counting> {
  if (wanted.length === 0 || counting.error !== undefined) return counting;
  const { counted, error } = await countStretches(countStretch, spansOf(wanted), NO_HISTORY);
  const added = counted.map(({ count, hours }) => {
    return { count, hours: new Set(wanted.filter((hour) => hours.has(hour))) };
  });
  return { counted: [...counting.counted, ...added], error };
}

/** The fewest spans that hold these hours, and few others. */
function spansOf(hours: readonly number[]): Span[] {
  return mergeSpans(hours.map(spanOfHour), LONGEST_REREAD);
}

function contains(outer: Span, inner: Span): boolean {
  return outer.start <= inner.start && inner.end <= outer.end;
}
