import { entryOf, groupBy, sum } from '../model/collections';
import type { Count, DoubtFinding } from '../model/history';
import type { Comparison, SlicedEventsIndicator, TimeSlicesIndicator } from '../model/indicator';
import { labelsKey } from '../model/labels';
import { denoise } from '../model/numbers';
import { complement } from '../model/percent';
import {
  ceilTo,
  floorTo,
  HOUR,
  mergeSpans,
  overlap,
  type Span,
  subtractSpans,
} from '../model/time';
import {
  gridBoundaries,
  intervalAt,
  intervalsOf,
  sortedBoundaries,
  spanOf,
} from '../model/timeline';
import { withWindow } from '../promql/window';
import { hourlyPieces } from './outages/gaps';
import { fetchPresence } from './presence';
import type { QueryRunner } from './query-runner';
import type { Ask } from './request';
import {
  add,
  createTimelineBuilder,
  finish,
  groupOfAnswer,
  markLastSeen,
  type Row,
} from './timeline-builder';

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
  return intervalsOf(
    gridBoundaries({ start: floorTo(start, every), end: floorTo(end, every) }, every),
  );
}

/** Judges a gauge at the end of each slice. NaN is no data, and an infinite value is never good. */
export async function judgeGauge(
  runner: QueryRunner,
  ask: Ask<TimeSlicesIndicator>,
): Promise<Count> {
  const { indicator, boundaries } = ask;
  const { query, every, goodWhen } = indicator;
  const span = spanOf(boundaries);
  const builder = createTimelineBuilder(boundaries, ask.groupBy);
  const slices = slicesEndingIn(span, every);
  const [answer, presence] = await Promise.all([
    runner.evaluate(() => withWindow(query, every), slices),
    fetchPresence(runner, indicator, slices),
  ]);
  const covered = new Map<Row, Span[]>();
  for (const { labels, times, values } of presence?.size === 0 ? [] : answer) {
    if (values.every(Number.isNaN)) continue;
    const row = builder.rowOf(groupOfAnswer(labels, ask.groupBy));
    times.forEach((time, point) => {
      const value = values[point] ?? NaN;
      if (Number.isNaN(value)) return;
      const i = intervalAt(boundaries, time);
      const isGood = Number.isFinite(value) && HOLDS[goodWhen.op](value, goodWhen.value);
      // A constant that stands in for missing series can make a slice bad, but never good.
      const isPresent = presence?.has(time) ?? true;
      if (isPresent || !isGood) add(row.total, i, 1);
      if (!isGood) add(row.bad, i, 1);
      if (!isPresent) return;
      // The slice that is still under way is not missing.
      const slice = { start: time - every, end: time + every > span.end ? span.end : time };
      markCovered(row, boundaries, slice);
      entryOf(covered, row, (): Span[] => []).push(slice);
      markLastSeen(row, time);
    });
  }
  builder.notes.push(...runner.warnings());
  const findings = [...covered].flatMap(([{ group: labels }, spans]) =>
    subtractSpans([span], mergeSpans(spans))
      .flatMap((gap) => hourlyPieces(gap, { labels, cause: 'no_samples' }))
      .filter(({ start, time }) => time - start < HOUR),
  );
  return { ...finish(builder, 'slices'), findings };
}

function markCovered({ coveredSeconds }: Row, boundaries: readonly number[], span: Span): void {
  for (
    let i = Math.max(0, intervalAt(boundaries, span.start + 1));
    i < coveredSeconds.length && (boundaries[i] ?? 0) < span.end;
    i++
  ) {
    const slice = { start: boundaries[i] ?? 0, end: boundaries[i + 1] ?? 0 };
    coveredSeconds[i] = Math.min(
      slice.end - slice.start,
      (coveredSeconds[i] ?? 0) + overlap(slice, span),
    );
  }
}

/** Judges each slice by the share of its own events that were bad. */
export async function judgeEvents(
  { indicator, boundaries, groupBy: grouping }: Ask<SlicedEventsIndicator>,
  count: (boundaries: readonly number[]) => Promise<Count>,
): Promise<Count> {
  const { every, sliceTarget } = indicator;
  const span = spanOf(boundaries);
  const slices = slicesEndingIn(span, every);
  const whole = { start: floorTo(floorTo(span.start, every), HOUR), end: span.end };
  const events = await count(
    sortedBoundaries([
      ...gridBoundaries(whole, HOUR),
      ...gridBoundaries(whole, every),
      ...boundaries,
    ]),
  );

  const builder = createTimelineBuilder(boundaries, grouping);
  builder.notes.push(...events.notes);
  const badness = (total: number, bad: number): number => {
    const ratio = total > 0 ? denoise(bad / total) : 0;
    return sliceTarget === null ? ratio : Number(ratio > complement(sliceTarget));
  };
  const doubts = groupBy(
    events.findings?.filter((finding) => finding.kind === 'doubt') ?? [],
    ({ group }) => labelsKey(group),
  );
  const sliceDoubts: DoubtFinding[] = [];
  for (const series of events.groups) {
    const row = builder.rowOf(series.group);
    const sumIn = (values: readonly number[], { start, end }: Span): number =>
      sum(
        values.slice(
          intervalAt(events.boundaries, start) + 1,
          intervalAt(events.boundaries, end) + 1,
        ),
      );
    for (const slice of slices) {
      const total = sumIn(series.total, slice);
      if (total <= 0) continue;
      const i = intervalAt(boundaries, slice.end);
      add(row.total, i, 1);
      add(row.bad, i, badness(total, sumIn(series.bad, slice)));
    }
    // A doubt about events is one about their slice, if the other reading would judge it otherwise.
    for (const doubt of doubts.get(labelsKey(series.group)) ?? []) {
      const slice = { start: ceilTo(doubt.time, every) - every, end: ceilTo(doubt.time, every) };
      const [total, bad] = [sumIn(series.total, slice), sumIn(series.bad, slice)];
      sliceDoubts.push({
        ...doubt,
        time: slice.end,
        total: Number(total + doubt.total > 0) - Number(total > 0),
        bad: badness(total + doubt.total, bad + doubt.bad) - badness(total, bad),
      });
    }
    intervalsOf(boundaries).forEach(
      (slice, i) => (row.coveredSeconds[i] = sumIn(series.coveredSeconds, slice)),
    );
    markLastSeen(row, series.lastSeen);
  }
  const others = events.findings?.filter(({ kind }) => kind !== 'doubt');
  const findings =
    others &&
    [...others, ...sliceDoubts].filter(({ time }) => time > span.start && time <= span.end);
  return { ...finish(builder, 'slices'), findings };
}
