/** Irregular hours, joined into ranges of one process and into lots that one query reads. */
import { sum } from '../../model/collections';
import { HOUR, type Span } from '../../model/time';
import { type Process, sumsOf } from './process';
import type { Identity } from './start-times';
import type { PageData } from './sums';

/** Irregular hours of one process that follow each other. */
export interface RawRange extends Span {
  readonly process: Process;
}

/** Ranges that one query reads. */
export interface Lot extends Span {
  readonly ranges: readonly RawRange[];
}

/** In hours of single series: ranges far apart are joined up to the first, and a lot holds the second. */
const [CHEAP_LOT, LARGEST_LOT] = [600, 1500];

/** What a sum is taken to hold where no audit has counted its series. */
const USUAL_SERIES = 20;

export function rangesOf({ page }: PageData, process: Process): RawRange[] {
  const longest = Math.max(1, Math.floor(LARGEST_LOT / seriesIn(process))) * HOUR;
  const ranges: RawRange[] = [];
  for (const start of [...process.irregularHours]
    .map((hour) => hour * HOUR)
    .sort((a, b) => a - b)) {
    if (start < page.start || start >= page.end) continue;
    const [last, end] = [ranges.at(-1), Math.min(start + HOUR, page.end)];
    if (last?.end === start && end - last.start <= longest)
      ranges[ranges.length - 1] = { ...last, end };
    else ranges.push({ process, start, end });
  }
  return ranges;
}

function seriesIn(process: Process): number {
  return sum(sumsOf(process).map(({ series }) => series || USUAL_SERIES));
}

export function lotsOf(ranges: readonly RawRange[]): Lot[] {
  const lots: { start: number; end: number; ranges: RawRange[]; series: Map<Identity, number> }[] =
    [];
  for (const range of ranges.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
    const { process, start, end } = range;
    const last = lots.at(-1);
    if (last) {
      const added = last.series.has(process.identity) ? 0 : seriesIn(process);
      const hours = (Math.max(last.end, end) - last.start) / HOUR;
      const limit = start < last.end ? LARGEST_LOT : CHEAP_LOT;
      if ((sum(last.series.values()) + added) * hours <= limit) {
        last.end = Math.max(last.end, end);
        last.ranges.push(range);
        if (added > 0) last.series.set(process.identity, added);
        continue;
      }
    }
    lots.push({
      start,
      end,
      ranges: [range],
      series: new Map([[process.identity, seriesIn(process)]]),
    });
  }
  return lots;
}
