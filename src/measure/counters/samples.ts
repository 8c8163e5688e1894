import { ceilTo, HOUR, type Span } from '../../model/time';
import { intervalAt } from '../../model/timeline';

/**
 * Values of one series in time order. A raw sample has its own time. A reading, the last value in
 * a slice, has the time of the slice's end.
 */
export interface Samples {
  readonly times: readonly number[];
  readonly values: readonly number[];
}

export const NO_SAMPLES: Samples = { times: [], values: [] };

export function firstTime({ times }: Samples): number {
  return times[0] ?? Infinity;
}

export function lastTime({ times }: Samples): number {
  return times.at(-1) ?? -Infinity;
}

export function timeBefore({ times }: Samples, time: number): number {
  return times[intervalAt(times, time)] ?? -Infinity;
}

export function timeAfter({ times }: Samples, time: number): number {
  return times[countUpTo(times, time)] ?? Infinity;
}

function countUpTo(times: readonly number[], time: number): number {
  const before = intervalAt(times, time) + 1;
  return times[before] === time ? before + 1 : before;
}

/** The hour that holds `time`. */
export function hourOf(time: number): Span {
  const end = ceilTo(time, HOUR);
  return { start: end - HOUR, end };
}

export function within({ times, values }: Samples, { start, end }: Span): Samples {
  const [from, to] = [countUpTo(times, start), countUpTo(times, end)];
  return { times: times.slice(from, to), values: values.slice(from, to) };
}

/** `samples`, with `inner` in place of what they had in the span. */
export function replaced(samples: Samples, span: Span, inner: Samples): Samples {
  const before = within(samples, { start: -Infinity, end: span.start });
  const after = within(samples, { start: span.end, end: Infinity });
  return {
    times: before.times.concat(inner.times, after.times),
    values: before.values.concat(inner.values, after.values),
  };
}

/** Where both have a reading, as two replicas do, the higher one is the newer. */
export function mergeReadings(a: Samples, b: Samples): Samples {
  if (a.times.length === 0) return b;
  if (lastTime(b) < firstTime(a)) return mergeReadings(b, a);
  if (lastTime(a) < firstTime(b))
    return { times: a.times.concat(b.times), values: a.values.concat(b.values) };
  const times: number[] = [];
  const values: number[] = [];
  for (let i = 0, j = 0; i < a.times.length || j < b.times.length;) {
    const left = a.times[i] ?? Infinity;
    const right = b.times[j] ?? Infinity;
    const fromLeft = left <= right ? a.values[i++] : undefined;
    const fromRight = right <= left ? b.values[j++] : undefined;
    times.push(Math.min(left, right));
    values.push(Math.max(fromLeft ?? -Infinity, fromRight ?? -Infinity));
  }
  return { times, values };
}

/** Interleaving two replicas would make up resets, so one only fills in around the other. */
export function mergeRaw(a: Samples, b: Samples): Samples {
  const [fuller, other] = a.times.length >= b.times.length ? [a, b] : [b, a];
  if (other.times.length === 0) return fuller;
  return replaced(other, { start: firstTime(fuller) - 1, end: lastTime(fuller) + 1 }, fuller);
}
