/** Puts a request's timeline together from the server's counts and the ledger's hours. */
import type { Confirmed } from '../history/confirm';
import type { History } from '../history/hours';
import { sum } from '../model/collections';
import { hourOf } from '../model/history';
import type { Labels } from '../model/labels';
import type { Note } from '../model/note';
import { HOUR, type Span } from '../model/time';
import { gridBoundaries, intervalAt, spanOf, type Timeline } from '../model/timeline';
import { coarsened } from './coarsen';
import { withDoubts } from './doubts';
import type { Method } from './methods';
import { gaugeWithGaps, groupsWithGaps } from './outages/gaps';
import type { Ask } from './request';
import {
  add,
  addCount,
  createTimelineBuilder,
  finish,
  markLastSeen,
  type Row,
  type TimelineBuilder,
} from './timeline-builder';

const PRORATED: Note = {
  code: 'prorated',
  message:
    'A window begins or ends inside a stored hour that the server no longer has as it was, so that hour was shared out by time.',
};

/** The request's timeline: the server's counts where they stand, and the ledger's for the rest. */
export function timelineOf(
  ask: Ask,
  { unit, readsCounters }: Method,
  confirmed: Confirmed,
  longDead: readonly Labels[] = [],
): Timeline {
  const { stored, counted, fresh } = confirmed;
  const span = spanOf(ask.boundaries);
  const counts = counted.map(({ count }) => count);
  const isStored = (hour: number): boolean => !fresh.counted.has(hour);
  const builder = createTimelineBuilder(boundariesIn(span, ask.boundaries), ask.groupBy);
  for (const { count, hours } of counted) addCount(builder, count, hours);
  const fromLedger = addStored(builder, stored, isStored);
  builder.notes.push(...confirmed.notes);
  for (const group of longDead) markLastSeen(builder.rowOf(group), span.start);

  const findings = [
    ...stored.findings.filter(({ time }) => isStored(hourOf(time))),
    ...fresh.findings,
  ];
  for (const finding of findings) {
    const isInside = finding.time > span.start && finding.time <= span.end;
    if (finding.kind === 'note' && isInside) builder.notes.push(finding.note);
  }
  const gaps = findings.filter((finding) => finding.kind === 'gap');
  let whole = finish(builder, unit, fromLedger);
  if (ask.indicator.kind === 'time_slices') whole = gaugeWithGaps(whole, gaps);
  // The coverage of counters is counted by the hour, so their gaps are taken from it.
  else if (readsCounters) whole = { ...whole, groups: groupsWithGaps(whole, gaps) };
  const timeline = withDoubts(whole, findings, ask.indicator);
  const hasEstimates = timeline.notes.some(({ code }) => code === 'estimated_history');
  const processChanges = counts
    .flatMap((count) => count.processChanges ?? [])
    .filter(({ time }) => time > span.start);
  return {
    ...coarsened(timeline, ask.boundaries),
    ...(hasEstimates && unit === 'events' && { unit: 'estimates' }),
    ...(readsCounters && { processChanges: processChanges.sort((a, b) => a.time - b.time) }),
  };
}

/** The boundaries for counting a span: every hour, and those of the request. */
export function boundariesIn(span: Span, boundaries: readonly number[]): number[] {
  const inner = boundaries.filter((time) => time > span.start && time < span.end);
  return gridBoundaries(span, HOUR)
    .concat(inner.filter((time) => time % HOUR !== 0))
    .sort((a, b) => a - b);
}

/** Returns the seconds that the ledger gave. */
function addStored(
  builder: TimelineBuilder,
  stored: History,
  isStored: (hour: number) => boolean,
): number {
  const { boundaries } = builder;
  const seconds = new Array<number>(boundaries.length).fill(0);
  const ends = new Map<Labels, number>();
  for (const { group, from, total, bad, seen } of stored.hours) {
    const last = Math.min(
      boundaries.length - 2,
      intervalAt(boundaries, (from + seen.length) * HOUR),
    );
    let [row, newest]: [Row | undefined, number] = [undefined, 0];
    for (let i = Math.max(0, intervalAt(boundaries, from * HOUR + 0.5)); i <= last; i++) {
      const end = boundaries[i + 1] ?? 0;
      const k = hourOf(end) - from;
      if (!(seen[k] || total[k] || bad[k]) || !isStored(from + k)) continue;
      const length = end - (boundaries[i] ?? 0);
      if (length < HOUR) builder.notes.push(PRORATED);
      row ??= builder.rowOf(group);
      add(row.total, i, (length / HOUR) * (total[k] ?? 0));
      add(row.bad, i, (length / HOUR) * (bad[k] ?? 0));
      add(row.coveredSeconds, i, (length / HOUR) * (seen[k] ?? 0));
      if (seen[k]) newest = end;
      seconds[i] = length;
    }
    if (row && newest > (ends.get(row.group) ?? 0)) ends.set(row.group, newest);
  }
  // A stored hour says only that it had data. If the server has a later hour, its `lastSeen` stands:
  // that is exact, and under `per_push` it is the time of the push.
  for (const row of builder.rows.values()) {
    const end = ends.get(row.group) ?? null;
    const isServedLater =
      row.coveredSeconds.findLastIndex(Boolean) > intervalAt(builder.boundaries, end ?? 0);
    if (row.lastSeen === null || !isServedLater) markLastSeen(row, end);
  }
  return sum(seconds);
}
