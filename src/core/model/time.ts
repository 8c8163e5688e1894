/** Instants are whole Unix seconds and durations are seconds, everywhere. */
export const MINUTE = 60;
export const HOUR = 3600;
export const DAY = 86_400;
export const WEEK = 7 * DAY;

/** The time after `start`, up to and including `end`. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export const ALL_TIME: Span = { start: -Infinity, end: Infinity };

export function floorTo(time: number, step: number): number {
  return Math.floor(time / step) * step;
}

export function ceilTo(time: number, step: number): number {
  return Math.ceil(time / step) * step;
}

/** Seconds that two spans have in common. */
export function overlap(a: Span, b: Span): number {
  return Math.max(0, Math.min(a.end, b.end) - Math.max(a.start, b.start));
}

/** The same time as the fewest spans, in order. Gaps up to `bridged` seconds long are filled. */
export function mergeSpans(spans: readonly Span[], bridged = 0): Span[] {
  const merged: Span[] = [];
  for (const span of spans.toSorted((a, b) => a.start - b.start)) {
    const last = merged.at(-1);
    if (last === undefined || span.start > last.end + bridged) merged.push(span);
    else merged[merged.length - 1] = { start: last.start, end: Math.max(last.end, span.end) };
  }
  return merged;
}

/** The time before, between and after spans that are in order and apart. Some gaps may be empty. */
export function gapsBetween(ordered: readonly Span[], bounds: Span): Span[] {
  const starts = [bounds.start, ...ordered.map(({ end }) => end)];
  return starts.map((start, i) => ({ start, end: ordered[i]?.start ?? bounds.end }));
}

/** RFC 3339 in UTC, to the second. */
export function formatInstant(time: number): string {
  return new Date(Math.floor(time) * 1000).toISOString().replace('.000Z', 'Z');
}

/** The opposite of `formatInstant`. */
export function secondsOf(instant: string): number {
  return Date.parse(instant) / 1000;
}

/** The window of this length that ends at `at`. */
export function lastSpan(length: number, at: number): Span {
  return { start: Math.floor(at - length), end: at };
}

/** The parts of the spans that lie within `bounds`. */
export function clipSpans(spans: readonly Span[], bounds: Span): Span[] {
  return spans
    .map(({ start, end }) => ({
      start: Math.max(start, bounds.start),
      end: Math.min(end, bounds.end),
    }))
    .filter(({ start, end }) => end > start);
}

/** The parts of the spans that lie outside `removed`, which are in order and apart. */
export function subtractSpans(spans: readonly Span[], removed: readonly Span[]): Span[] {
  return spans.flatMap((span) => clipSpans(gapsBetween(clipSpans(removed, span), span), span));
}
