import { entryOf, uniqueBy } from '../model/collections';
import { type Labels, labelsKey, omitLabels, pickLabels } from '../model/labels';
import type { Note } from '../model/note';
import { plural } from '../model/text';
import type { Timeline, Track } from '../model/timeline';
import { type Grouping, Unmeasurable } from './request';

/** A track while it is being filled. */
export interface Row {
  readonly group: Labels;
  readonly total: number[];
  readonly bad: number[];
  readonly seen: number[];
  lastSeen: number | null;
}

/** A timeline while it is being filled. */
export interface Tally {
  readonly cuts: readonly number[];
  readonly rows: ReadonlyMap<string, Row>;
  readonly notes: Note[];
  readonly rowOf: (group: Labels) => Row;
}

/** Far more results than anyone reads, and as many as fit in memory for a year of hours. */
const MOST_GROUPS = 10_000;
const MOST_SERIES = 100_000;

export function createTally(cuts: readonly number[], groupBy: Grouping): Tally {
  const rows = new Map<string, Row>();
  const most = groupBy === 'series' ? MOST_SERIES : MOST_GROUPS;
  const zeros = (): number[] => new Array<number>(Math.max(0, cuts.length - 1)).fill(0);
  const createRow = (group: Labels): Row => {
    if (rows.size < most)
      return { group, total: zeros(), bad: zeros(), seen: zeros(), lastSeen: null };
    const message = `There are more than ${plural(most, 'group')}. Group by fewer labels, or narrow the selector.`;
    throw new Unmeasurable({ code: 'too_many_groups', message });
  };
  const rowOf = (group: Labels): Row => entryOf(rows, labelsKey(group), () => createRow(group));
  return { cuts, rows, notes: [], rowOf };
}

export function finish(tally: Tally, unit: Timeline['unit'], fromLedger = 0): Timeline {
  const tracks = [...tally.rows].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, row]) => row);
  const notes = uniqueBy(tally.notes, ({ code }) => code);
  return { cuts: tally.cuts, tracks, unit, fromLedger, notes };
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

/** Adds a track with the tally's cuts to its group. */
export function addTrack(tally: Tally, { group, total, bad, seen, lastSeen }: Track): void {
  const row = tally.rowOf(group);
  total.forEach((events, i) => add(row.total, i, events));
  bad.forEach((events, i) => add(row.bad, i, events));
  seen.forEach((seconds, i) => (row.seen[i] = Math.max(seconds, row.seen[i] ?? 0)));
  markLastSeen(row, lastSeen);
}

/** Two timelines with the same cuts, added up. */
export function combined(a: Timeline, b: Timeline, groupBy: Grouping): Timeline {
  const tally = createTally(a.cuts, groupBy);
  tally.notes.push(...a.notes, ...b.notes);
  for (const track of [...a.tracks, ...b.tracks]) addTrack(tally, track);
  return finish(tally, b.unit, Math.min(a.fromLedger, b.fromLedger));
}
