import { sum } from '../model/collections';
import type { Comparison, SlicedEventsIndicator, TimeSlicesIndicator } from '../model/indicator';
import { denoise } from '../model/numbers';
import { complement } from '../model/percent';
import { floorTo, HOUR, overlap, type Span } from '../model/time';
import { gridCuts, sliceAt, slicesOf, sortedCuts, spanOf, type Timeline } from '../model/timeline';
import { withWindow } from '../promql/window';
import type { Asker } from './asker';
import type { Ask } from './request';
import { add, createTally, finish, groupOfAnswer, markLastSeen, type Row } from './tally';

const HOLDS: Record<Comparison['op'], (a: number, b: number) => boolean> = {
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
  '==': (a, b) => a === b,
  '!=': (a, b) => a !== b,
};

/** Slices lie on multiples of their length, and each belongs to the moment at which it ends. */
function slicesEndingIn({ start, end }: Span, every: number): Span[] {
  return slicesOf(gridCuts({ start: floorTo(start, every), end: floorTo(end, every) }, every));
}

/** Judges a gauge at the end of each slice. NaN is no data, and an infinite value is never good. */
export async function judgeGauge(asker: Asker, ask: Ask<TimeSlicesIndicator>): Promise<Timeline> {
  const { indicator, cuts, groupBy } = ask;
  const { query, every, goodWhen } = indicator;
  const span = spanOf(cuts);
  const tally = createTally(cuts, groupBy);
  const answer = await asker.evaluate(() => withWindow(query, every), slicesEndingIn(span, every));
  for (const { labels, times, values } of answer) {
    if (values.every(Number.isNaN)) continue;
    const row = tally.rowOf(groupOfAnswer(labels, groupBy));
    times.forEach((time, point) => {
      const value = values[point] ?? NaN;
      if (Number.isNaN(value)) return;
      const i = sliceAt(cuts, time);
      add(row.total, i, 1);
      if (!Number.isFinite(value) || !HOLDS[goodWhen.op](value, goodWhen.value)) add(row.bad, i, 1);
      // The slice that is still under way is not missing.
      markSeen(row, cuts, { start: time - every, end: time + every > span.end ? span.end : time });
      markLastSeen(row, time);
    });
  }
  tally.notes.push(...asker.doubts());
  return finish(tally, 'slices');
}

function markSeen({ seen }: Row, cuts: readonly number[], span: Span): void {
  for (
    let i = Math.max(0, sliceAt(cuts, span.start + 1));
    i < seen.length && (cuts[i] ?? 0) < span.end;
    i++
  ) {
    const slice = { start: cuts[i] ?? 0, end: cuts[i + 1] ?? 0 };
    seen[i] = Math.min(slice.end - slice.start, (seen[i] ?? 0) + overlap(slice, span));
  }
}

/** Judges each slice by the share of its own events that were bad. */
export async function judgeEvents(
  { indicator, cuts, groupBy }: Ask<SlicedEventsIndicator>,
  count: (cuts: readonly number[]) => Promise<Timeline>,
): Promise<Timeline> {
  const { every, sliceTarget } = indicator;
  const span = spanOf(cuts);
  const slices = slicesEndingIn(span, every);
  const whole = { start: floorTo(floorTo(span.start, every), HOUR), end: span.end };
  const events = await count(
    sortedCuts([...gridCuts(whole, HOUR), ...gridCuts(whole, every), ...cuts]),
  );

  const tally = createTally(cuts, groupBy);
  tally.notes.push(...events.notes);
  for (const track of events.tracks) {
    const row = tally.rowOf(track.group);
    const sumIn = (values: readonly number[], { start, end }: Span): number =>
      sum(values.slice(sliceAt(events.cuts, start) + 1, sliceAt(events.cuts, end) + 1));
    for (const slice of slices) {
      const total = sumIn(track.total, slice);
      if (total <= 0) continue;
      const [i, ratio] = [sliceAt(cuts, slice.end), denoise(sumIn(track.bad, slice) / total)];
      add(row.total, i, 1);
      add(row.bad, i, sliceTarget === null ? ratio : Number(ratio > complement(sliceTarget)));
    }
    slicesOf(cuts).forEach((slice, i) => (row.seen[i] = sumIn(track.seen, slice)));
    markLastSeen(row, track.lastSeen);
  }
  return finish(tally, 'slices');
}
