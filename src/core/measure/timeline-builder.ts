import { entryOf, sum, uniqueBy } from '../model/collections';
import { describeDuration } from '../model/duration';
import { type Count, hourOf } from '../model/history';
import { type Labels, labelsKey, omitLabels, pickLabels } from '../model/labels';
import type { Note } from '../model/note';
import { plural } from '../model/text';
import { HOUR } from '../model/time';
import { type GroupSeries, intervalAt, type Timeline } from '../model/timeline';
import { type Grouping, Unmeasurable } from './request';

/** A series while it is being filled. */
export interface Row {
  readonly group: Labels;
  readonly total: number[];
  readonly bad: number[];
  readonly coveredSeconds: number[];
  lastSeen: number | null;
}

/** A timeline while it is being filled. */
export interface TimelineBuilder {
  readonly boundaries: readonly number[];
  readonly rows: ReadonlyMap<string, Row>;
  readonly notes: Note[];
  readonly rowOf: (group: Labels) => Row;
}

/** Far more results than anyone reads, and as many as fit in memory for a year of hours. */
export const MOST_GROUPS = 10_000;
const MOST_SERIES = 100_000;

export function createTimelineBuilder(
  boundaries: readonly number[],
  groupBy: Grouping,
): TimelineBuilder {
  const rows = new Map<string, Row>();
  const most = groupBy === 'series' ? MOST_SERIES : MOST_GROUPS;
  const zeros = (): number[] => new Array<number>(Math.max(0, boundaries.length - 1)).fill(0);
  const createRow = (group: Labels): Row => {
    if (rows.size < most)
      return { group, total: zeros(), bad: zeros(), coveredSeconds: zeros(), lastSeen: null };
    throw tooManyGroups(most);
  };
  const rowOf = (group: Labels): Row => entryOf(rows, labelsKey(group), () => createRow(group));
  return { boundaries, rows, notes: [], rowOf };
}

export function tooManyGroups(most: number): Unmeasurable {
  const message = `There are more than ${plural(most, 'group')}. Group by fewer labels, or narrow the selector.`;
  return new Unmeasurable({ code: 'too_many_groups', message });
}

export function finish(builder: TimelineBuilder, unit: Timeline['unit'], fromLedger = 0): Timeline {
  const groups = [...builder.rows].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, row]) => row);
  const notes = uniqueBy(builder.notes, ({ code }) => code);
  return { boundaries: builder.boundaries, groups, unit, fromLedger, notes };
}

export function add(values: number[], index: number, amount: number): void {
  values[index] = (values[index] ?? 0) + amount;
}

export function markLastSeen(row: Row, time: number | null): void {
  if (time !== null && time > (row.lastSeen ?? -Infinity)) row.lastSeen = time;
}

export function groupOf(labels: Labels, groupBy: Grouping): Labels {
  return groupBy === 'series' ? omitLabels(labels, ['__name__']) : pickLabels(labels, groupBy);
}

/** A user's query gives a result for each of its series, unless the SLO names its groups. */
export function groupOfAnswer(labels: Labels, groupBy: Grouping): Labels {
  return groupOf(labels, groupBy.length === 0 ? 'series' : groupBy);
}

/** Adds a series with the builder's boundaries to its group. */
export function addSeries(
  builder: TimelineBuilder,
  { group, total, bad, coveredSeconds, lastSeen }: GroupSeries,
): void {
  const row = builder.rowOf(group);
  total.forEach((events, i) => add(row.total, i, events));
  bad.forEach((events, i) => add(row.bad, i, events));
  coveredSeconds.forEach(
    (seconds, i) => (row.coveredSeconds[i] = Math.max(seconds, row.coveredSeconds[i] ?? 0)),
  );
  markLastSeen(row, lastSeen);
}

/**
 * The counted and the estimated part of one SLO, added up. They are stored apart, so the part with the
 * total can reach further back than the part with the failures.
 */
export function combined(a: Timeline, b: Timeline, groupBy: Grouping): Timeline {
  const builder = createTimelineBuilder(a.boundaries, groupBy);
  builder.notes.push(...a.notes, ...b.notes);
  builder.notes.push(...missingFailures(a, b));
  for (const series of [...a.groups, ...b.groups]) addSeries(builder, series);
  const whole = finish(builder, b.unit, Math.min(a.fromLedger, b.fromLedger));
  // The counted part knows of outages and doubts, and the estimated part does not.
  const counted = new Map(a.groups.map((series) => [labelsKey(series.group), series]));
  const groups = whole.groups.map((series) => {
    const {
      gaps,
      traffic,
      uncertainties,
      lastSeen = null,
    } = counted.get(labelsKey(series.group)) ?? {};
    return { ...series, uncertainties, ...(lastSeen !== null && { gaps, traffic }) };
  });
  return { ...whole, groups };
}

function missingFailures(counted: Timeline, estimated: Timeline): Note[] {
  const covered = ({ groups }: Timeline): number =>
    groups.reduce((most, { coveredSeconds }) => Math.max(most, sum(coveredSeconds)), 0);
  // Estimates are read from the ledger only where the server has nothing.
  const missing = estimated.groups.some(({ total }) => sum(total) > 0)
    ? estimated.fromLedger - counted.fromLedger
    : covered(counted) - covered(estimated);
  if (missing <= 2 * HOUR) return [];
  const message = `For ${describeDuration(missing)} of the period only the total is known, and not the failures, so the budget may look better than it is.`;
  return [{ code: 'estimated_history', message }];
}

/** Adds the intervals of a count that lie in these hours, or all. */
export function addCount(
  builder: TimelineBuilder,
  count: Count,
  hours?: ReadonlySet<number>,
): void {
  builder.notes.push(...count.notes);
  const targets = count.boundaries
    .slice(1)
    .map((end) => (hours?.has(hourOf(end)) === false ? -1 : intervalAt(builder.boundaries, end)));
  for (const { group, total, bad, coveredSeconds, lastSeen } of count.groups) {
    const isUsed = (i: number): boolean =>
      (targets[i] ?? -1) >= 0 && Boolean(coveredSeconds[i] || total[i] || bad[i]);
    if (!targets.some((_, i) => isUsed(i))) continue;
    const row = builder.rowOf(group);
    targets.forEach((target, i) => {
      if (!isUsed(i)) return;
      add(row.total, target, total[i] ?? 0);
      add(row.bad, target, bad[i] ?? 0);
      add(row.coveredSeconds, target, coveredSeconds[i] ?? 0);
    });
    markLastSeen(row, lastSeen);
  }
}
