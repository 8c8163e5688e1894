import { type Hours, onlyHours, type Strip } from '../ledger/hours';
import type { Note } from '../model/note';
import { floorTo, HOUR, type Span } from '../model/time';
import { gridBoundaries, sortedBoundaries, spanOf, type Timeline } from '../model/timeline';
import { hoursOf, type Sums, sumsOf } from './hourly';
import type { Method } from './methods';
import { exactVerdicts, roughVerdict, type Verdict } from './referee';
import type { Ask } from './request';
import {
  add,
  createTimelineBuilder,
  finish,
  markLastSeen,
  type Row,
  type TimelineBuilder,
} from './timeline-builder';

interface History {
  readonly timeline: Timeline;
  /** Gives the settled hours that the ledger lacks or has wrong. Undefined when there are none. */
  readonly news: (() => Hours) | undefined;
  /** The end of the last hour that was taken from the ledger. */
  readonly storedUntil: number;
}

interface Memory {
  readonly stored: Hours;
  /** Whether the server is asked for the stored hours too. */
  readonly recount: boolean;
  readonly settledUntil: number;
}

/** Whose count stands in each hour from `first` on, which is in hours since 1970. */
interface Ruling {
  readonly first: number;
  readonly verdicts: readonly Verdict[];
}

/** Reading this much again costs less than the queries of another stretch. */
const LONGEST_REREAD = 6 * HOUR;

const PRORATED: Note = {
  code: 'prorated',
  message:
    'A window begins or ends inside a stored hour that the server no longer has as it was, so that hour was shared out by time.',
};

/** A timeline of stored hours where they will do, and of the server's counts for the rest. */
export async function historyOf(ask: Ask, method: Method, memory: Memory): Promise<History> {
  const { boundaries, groupBy } = ask;
  const { start, end } = spanOf(boundaries);
  const whole = { start: floorTo(start, HOUR), end };
  const [first, count] = [whole.start / HOUR, Math.ceil((end - whole.start) / HOUR)];
  const kept = sumsOf(memory.stored, first, count);
  const stretches = memory.recount ? [whole] : stretchesToAsk(whole, boundaries, kept);
  const timelines = await Promise.all(
    stretches.map((stretch) => method.count(boundariesIn(stretch, boundaries))),
  );

  const hours = timelines.flatMap(hoursOf);
  const fresh = sumsOf(hours, first, count);
  const verdicts = method.isExact
    ? exactVerdicts(fresh, kept)
    : Array.from(kept.coveredSeconds, (_, i) => roughVerdict(fresh, kept, i));
  if (end % HOUR !== 0) verdicts[count - 1] = roughVerdict(fresh, kept, count - 1);

  const builder = createTimelineBuilder(boundaries, groupBy);
  for (const timeline of timelines) addCounted(builder, timeline, { first, verdicts });
  for (const strip of memory.stored) addStored(builder, strip, { first, verdicts });

  const lastSettled = Math.floor(Math.min(memory.settledUntil, end) / HOUR) - 1;
  const isNews = (hour: number): boolean =>
    hour <= lastSettled && verdicts[hour - first] === 'news';
  return {
    timeline: finish(builder, method.unit, secondsFromLedger(verdicts, { start, end })),
    news: isNews(first + verdicts.indexOf('news'))
      ? (): Hours => onlyHours(hours, isNews)
      : undefined,
    storedUntil: (first + verdicts.lastIndexOf('ledger') + 1) * HOUR,
  };
}

function stretchesToAsk(
  whole: Span,
  boundaries: readonly number[],
  { coveredSeconds }: Sums,
): Span[] {
  const divided = new Set(
    boundaries.filter((cut) => cut % HOUR !== 0).map((cut) => floorTo(cut, HOUR)),
  );
  const stretches: { start: number; end: number }[] = [];
  let last: (typeof stretches)[number] | undefined;
  for (let i = 0, start = whole.start; i < coveredSeconds.length; i++, start += HOUR) {
    // The hour after a gap holds the gap's events, and gives them up if the gap is ever filled.
    if (coveredSeconds[i] && coveredSeconds[i - 1] !== 0 && !divided.has(start)) continue;
    const end = Math.min(start + HOUR, whole.end);
    if (last && start - last.end <= LONGEST_REREAD) last.end = end;
    else stretches.push((last = { start, end }));
  }
  return stretches;
}

function boundariesIn(stretch: Span, boundaries: readonly number[]): number[] {
  const inner = boundaries.filter((cut) => cut > stretch.start && cut < stretch.end);
  return sortedBoundaries(gridBoundaries(stretch, HOUR).concat(inner));
}

function addCounted(
  builder: TimelineBuilder,
  { boundaries, groups, notes }: Timeline,
  { first, verdicts }: Ruling,
): void {
  builder.notes.push(...notes);
  const [start = 0] = builder.boundaries;
  for (const { group, total, bad, coveredSeconds, lastSeen } of groups) {
    let row: Row | undefined;
    for (let from = 0, to = 0; from < total.length; from++) {
      const time = boundaries[from] ?? 0;
      const isEmpty = !coveredSeconds[from] && !total[from] && !bad[from];
      if (isEmpty || time < start || verdicts[Math.floor(time / HOUR) - first] === 'ledger')
        continue;
      while ((builder.boundaries[to + 1] ?? Infinity) <= time) to++;
      row ??= builder.rowOf(group);
      add(row.total, to, total[from] ?? 0);
      add(row.bad, to, bad[from] ?? 0);
      add(row.coveredSeconds, to, coveredSeconds[from] ?? 0);
    }
    if (lastSeen !== null && lastSeen > start) markLastSeen(builder.rowOf(group), lastSeen);
  }
}

function addStored(
  builder: TimelineBuilder,
  { group, from, total, bad, seen: coveredSeconds }: Strip,
  { first, verdicts }: Ruling,
): void {
  const { boundaries } = builder;
  for (let to = 0; to < boundaries.length - 1; to++) {
    const [start, end] = [boundaries[to] ?? 0, boundaries[to + 1] ?? 0];
    const last = Math.min(Math.ceil(end / HOUR), from + coveredSeconds.length);
    let [events, failures, seconds, newest] = [0, 0, 0, 0];
    for (let hour = Math.max(Math.floor(start / HOUR), from); hour < last; hour++) {
      if (verdicts[hour - first] !== 'ledger') continue;
      const until = Math.min(end, (hour + 1) * HOUR);
      const share = (until - Math.max(start, hour * HOUR)) / HOUR;
      if (share < 1) builder.notes.push(PRORATED);
      events += share * (total[hour - from] ?? 0);
      failures += share * (bad[hour - from] ?? 0);
      seconds += share * (coveredSeconds[hour - from] ?? 0);
      if (coveredSeconds[hour - from]) newest = until;
    }
    if (!events && !failures && !seconds) continue;
    const row = builder.rowOf(group);
    add(row.total, to, events);
    add(row.bad, to, failures);
    add(row.coveredSeconds, to, seconds);
    markLastSeen(row, newest || null);
  }
}

function secondsFromLedger(verdicts: readonly Verdict[], { start, end }: Span): number {
  const before = verdicts[0] === 'ledger' ? start % HOUR : 0;
  const after = verdicts.at(-1) === 'ledger' ? (HOUR - (end % HOUR)) % HOUR : 0;
  return verdicts.filter((verdict) => verdict === 'ledger').length * HOUR - before - after;
}
