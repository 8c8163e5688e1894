import type { GroupCount } from '../ledger/api';
import { HOUR, MINUTE, type Span } from '../model/time';
import { sliceAt, type Timeline } from '../model/timeline';

/** Less than this may be only the afterglow of the previous hour's last sample. */
const LEAST_SEEN = 5 * MINUTE;

/** The slices of a timeline that make up a span: from `first` up to, but not including, `last`. */
export function slicesIn(
  cuts: readonly number[],
  { start, end }: Span,
): [first: number, last: number] {
  return [sliceAt(cuts, start) + 1, sliceAt(cuts, end) + 1];
}

/** What the ledger would keep of one hour. Empty when the hour has no data. */
export function countsIn({ cuts, tracks, unit }: Timeline, hour: Span): GroupCount[] {
  const [first, last] = slicesIn(cuts, hour);
  const counts: GroupCount[] = [];
  for (const track of tracks) {
    let [total, bad, seen] = [0, 0, 0];
    for (let i = first; i < last; i++) {
      total += track.total[i] ?? 0;
      bad += track.bad[i] ?? 0;
      seen += track.seen[i] ?? 0;
    }
    // However finely this run happened to cut the hour, every run stores the same.
    if (unit !== 'slices')
      seen = seen >= Math.min(LEAST_SEEN, hour.end - hour.start) || total > 0 ? HOUR : 0;
    if (seen > 0 || total !== 0 || bad !== 0) counts.push({ group: track.group, total, bad, seen });
  }
  return counts.some(({ seen }) => seen > 0) ? counts : [];
}
