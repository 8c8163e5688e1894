import type { GroupCount, Hours } from '../ledger/api';
import type { Note } from '../model/note';
import { DAY, floorTo, HOUR, overlap, type Span } from '../model/time';
import { gridCuts, sliceAt, slicesOf, sortedCuts, spanOf, type Timeline } from '../model/timeline';
import { countsIn, slicesIn } from './hours';
import type { Method } from './methods';
import { exactReferee, isSame } from './referee';
import type { Ask } from './request';
import { add, createTally, finish, markLastSeen, type Tally } from './tally';

export interface History {
  readonly timeline: Timeline;
  /** Whole hours that the server has data for, and the ledger lacks or has wrong. */
  readonly news: Hours;
  /** The end of the last hour that was taken from the ledger. */
  readonly storedUntil: number;
}

/** Reading this much again costs less than the queries of another stretch. */
const LONGEST_REREAD = DAY;

const PRORATED: Note = {
  code: 'prorated',
  message:
    'A window begins or ends inside a stored hour that the server no longer has as it was, so that hour was shared out by time.',
};

/** A timeline of stored hours where they will do, and of the server's counts for the rest. */
export async function historyOf(
  ask: Ask,
  method: Method,
  stored: Hours,
  recount: boolean,
): Promise<History> {
  const { cuts, groupBy } = ask;
  const span = spanOf(cuts);
  const hourCuts = gridCuts({ start: floorTo(span.start, HOUR), end: span.end }, HOUR);
  const hours = slicesOf(hourCuts);
  const asked = recount ? hours : hoursToAsk(hours, cuts, stored);
  const fineCuts = sortedCuts([...hourCuts, ...cuts]);
  const fresh = await Promise.all(
    stretchesOf(asked).map(({ start, end }) =>
      method.count(fineCuts.filter((cut) => cut >= start && cut <= end)),
    ),
  );

  const tally = createTally(cuts, groupBy);
  const news = new Map<number, GroupCount[]>();
  const outranks = exactReferee();
  let [fromLedger, storedUntil] = [0, -Infinity];
  for (const hour of hours) {
    const source = fresh.find((timeline) => overlap(spanOf(timeline.cuts), hour) > 0);
    const [counts, kept] = [source ? countsIn(source, hour) : [], stored.get(hour.start)];
    const isComparable = method.isExact && isWhole(hour);
    if ((isComparable ? outranks(counts, kept ?? []) : counts.length > 0) || kept === undefined) {
      if (source) copySlices(tally, source, hour);
      const isNews = kept === undefined || (method.isExact && !isSame(counts, kept));
      if (isNews && counts.length > 0 && isWhole(hour)) news.set(hour.start, counts);
    } else {
      shareOut(tally, hour.start, kept);
      fromLedger += overlap(hour, span);
      storedUntil = hour.end;
    }
  }
  for (const { tracks, notes } of fresh) {
    tally.notes.push(...notes);
    for (const { group, lastSeen } of tracks) {
      if (lastSeen !== null && lastSeen > span.start) markLastSeen(tally.rowOf(group), lastSeen);
    }
  }
  return { timeline: finish(tally, method.unit, fromLedger), news, storedUntil };
}

function hoursToAsk(hours: readonly Span[], cuts: readonly number[], stored: Hours): Span[] {
  const divided = new Set(cuts.filter((cut) => cut % HOUR !== 0).map((cut) => floorTo(cut, HOUR)));
  // The hour after a gap holds the gap's events, and gives them up if the gap is ever filled.
  const followsGap = (start: number, i: number): boolean => i > 0 && !stored.has(start - HOUR);
  return hours.filter(
    ({ start }, i) => !stored.has(start) || divided.has(start) || followsGap(start, i),
  );
}

function stretchesOf(hours: readonly Span[]): Span[] {
  const stretches: Span[] = [];
  for (const hour of hours) {
    const last = stretches.at(-1);
    if (last && hour.start - last.end <= LONGEST_REREAD)
      stretches[stretches.length - 1] = { ...last, end: hour.end };
    else stretches.push(hour);
  }
  return stretches;
}

function isWhole({ start, end }: Span): boolean {
  return end - start === HOUR;
}

function copySlices(tally: Tally, { cuts, tracks }: Timeline, hour: Span): void {
  const [first, last] = slicesIn(cuts, hour);
  for (let from = first; from < last; from++) {
    const to = sliceAt(tally.cuts, cuts[from + 1] ?? 0);
    if (to < 0) continue;
    for (const { group, total, bad, seen } of tracks) {
      if (!total[from] && !bad[from] && !seen[from]) continue;
      const row = tally.rowOf(group);
      add(row.total, to, total[from] ?? 0);
      add(row.bad, to, bad[from] ?? 0);
      add(row.seen, to, seen[from] ?? 0);
    }
  }
}

function shareOut(tally: Tally, start: number, counts: readonly GroupCount[]): void {
  const { cuts } = tally;
  const end = start + HOUR;
  for (
    let i = Math.max(0, sliceAt(cuts, start + 1));
    i < cuts.length - 1 && (cuts[i] ?? end) < end;
    i++
  ) {
    const until = Math.min(end, cuts[i + 1] ?? end);
    const share = (until - Math.max(start, cuts[i] ?? start)) / HOUR;
    if (share < 1) tally.notes.push(PRORATED);
    for (const { group, total, bad, seen } of counts) {
      const row = tally.rowOf(group);
      add(row.total, i, share * total);
      add(row.bad, i, share * bad);
      add(row.seen, i, share * seen);
      if (seen > 0) markLastSeen(row, until);
    }
  }
}
