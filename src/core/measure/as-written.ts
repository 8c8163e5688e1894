/**
 * An SLO's PromQL is reduced before it is measured, and the ledger keeps the counts under the reduced
 * form. Hours that an earlier release stored are under the PromQL as written, and are read from there.
 */
import type { Ledger, LedgerKey } from '../history/ledger';
import { entryOf, sum } from '../model/collections';
import { describeDuration } from '../model/duration';
import type { HourlyChunk } from '../model/history';
import { labelsKey } from '../model/labels';
import type { Note } from '../model/note';
import { floorTo, gapsBetween, HOUR, mergeSpans, type Span } from '../model/time';
import {
  gridBoundaries,
  intervalsOf,
  sortedBoundaries,
  spanOf,
  type Timeline,
} from '../model/timeline';
import { reduced } from '../promql/reduce';
import { coarsened } from './coarsen';
import { ledgerKey } from './ledger-key';
import { partsOf } from './methods';
import type { Request } from './request';
import { add, addSeries, createTimelineBuilder, finish, markLastSeen } from './timeline-builder';

const ESTIMATED_HISTORY: Note = {
  code: 'estimated_history',
  message:
    'The server no longer has the start of the period. The ledger does, but from an earlier release, which counted these queries less exactly.',
};

const ONLY_TOTALS: Note = {
  code: 'estimated_history',
  message:
    'The server no longer has the start of the period, and the ledger has only its totals. Its failures are unknown, and are taken to be as frequent as in the rest of the period.',
};

interface Stored {
  readonly hours: HourlyChunk[];
  /** A ratio was stored with seconds in place of events. They are taken at the mean traffic. */
  readonly areSeconds: boolean;
  /** Of a counter for the total and an estimate for the failures, only the total was stored. */
  readonly lackFailures: boolean;
}

/** The reduced request, and how to fill what the server has lost from the hours stored as written. */
export function planReduced(
  written: Request,
  ledger: Ledger | undefined,
): { request: Request; finish: (timeline: Timeline) => Timeline } {
  const request = { ...written, ...reduced(written.indicator, written.groupBy) };
  const span = spanOf(request.boundaries);
  const parts = ledger ? readEarlier(ledger, written, request) : [];
  const earlier = parts
    .flat()
    .filter(
      ({ from, total }) => (from + total.length) * HOUR > span.start && from * HOUR < span.end,
    );
  if (earlier.length === 0) return { request, finish: (timeline) => timeline };

  const boundaries = sortedBoundaries([...request.boundaries, ...gridBoundaries(span, HOUR)]);
  return {
    request: { ...request, boundaries },
    finish(hourly): Timeline {
      const stored = {
        hours: earlier,
        areSeconds: written.indicator.kind === 'ratio' && hourly.unit === 'events',
        lackFailures: parts.some((hours) => hours.length === 0),
      };
      return coarsened(withEarlier(hourly, stored), request.boundaries);
    },
  };
}

/** The hours of each part of the request as written, where its key is no longer in use. */
function readEarlier(
  ledger: Ledger,
  written: Request,
  request: Request,
): (readonly HourlyChunk[])[] {
  const keysOf = (whole: Request): LedgerKey[] =>
    partsOf(whole).flatMap((part) => ledgerKey(part) ?? []);
  const current = keysOf(request).map(({ counts }) => counts);
  return keysOf(written)
    .filter(({ counts }) => !current.includes(counts))
    .map((key) => ledger.read(key).hours);
}

/**
 * Only the hours before the timeline's first data are filled: the events of a later gap are credited
 * to the sample after it.
 */
function withEarlier(timeline: Timeline, { hours, areSeconds, lackFailures }: Stored): Timeline {
  const { boundaries, groups } = timeline;
  const intervals = intervalsOf(boundaries);
  const firstData = intervals.find((_, i) => groups.some((series) => series.coveredSeconds[i]));
  const lost = intervals.filter(({ end }) => !firstData || end <= floorTo(firstData.start, HOUR));

  const builder = createTimelineBuilder(boundaries, 'series');
  builder.notes.push(...timeline.notes);
  for (const series of groups) addSeries(builder, series);
  const measured = new Map(groups.map((series) => [labelsKey(series.group), series]));
  const filled = new Map<string, Span[]>();
  for (const { group, from, total, bad, seen } of hours) {
    const own = measured.get(labelsKey(group));
    const pace = areSeconds && own ? sum(own.total) / sum(own.coveredSeconds) || 1 : 1;
    const errorRatio = own ? sum(own.bad) / sum(own.total) : NaN;
    if (lackFailures && Number.isNaN(errorRatio)) continue;
    lost.forEach((interval, i) => {
      const hour = Math.floor(interval.start / HOUR) - from;
      if (!seen[hour]) return;
      const [row, share] = [builder.rowOf(group), (interval.end - interval.start) / HOUR];
      const events = pace * share * (total[hour] ?? 0);
      add(row.total, i, events);
      add(row.bad, i, lackFailures ? events * errorRatio : pace * share * (bad[hour] ?? 0));
      row.coveredSeconds[i] = share * seen[hour];
      markLastSeen(row, interval.end);
      entryOf(filled, labelsKey(group), (): Span[] => []).push(interval);
    });
  }
  if (filled.size === 0) return timeline;

  const isExact = timeline.unit === 'events';
  if (isExact) builder.notes.push(lackFailures ? ONLY_TOTALS : ESTIMATED_HISTORY);
  const seconds = sum(mergeSpans([...filled.values()].flat()).map(({ start, end }) => end - start));
  const whole = finish(
    builder,
    isExact ? 'estimates' : timeline.unit,
    timeline.fromLedger + seconds,
  );
  const withGaps = whole.groups.map((series) => {
    const key = labelsKey(series.group);
    const spans = mergeSpans(filled.get(key) ?? []);
    const gaps = measured
      .get(key)
      ?.gaps?.flatMap((gap) => gapsBetween(spans, gap).map((rest) => ({ ...gap, ...rest })));
    return { ...measured.get(key), ...series, gaps };
  });
  return { ...timeline, ...whole, groups: withGaps };
}

/**
 * Counters and estimates of one SLO are stored apart. Where the part with the total reaches further
 * back than the part with the failures, that time would count as free of failures without a word.
 */
export function withMissingFailuresNoted(whole: Timeline, parts: readonly Timeline[]): Timeline {
  const [counted, estimated] = parts;
  if (counted === undefined || estimated === undefined) return whole;
  const hasTotal = ({ groups }: Timeline): boolean => groups.some(({ total }) => sum(total) > 0);
  const covered = ({ groups }: Timeline): number =>
    groups.reduce((most, { coveredSeconds }) => Math.max(most, sum(coveredSeconds)), 0);
  // Estimates are read from the ledger only where the server has nothing.
  const missing = hasTotal(estimated)
    ? estimated.fromLedger - counted.fromLedger
    : covered(counted) - covered(estimated);
  if (missing <= 2 * HOUR || whole.groups.length === 0) return whole;
  const message = `For ${describeDuration(missing)} of the period only the total is known, and not the failures, so the budget may look better than it is.`;
  return { ...whole, notes: [...whole.notes, { code: 'estimated_history', message }] };
}
