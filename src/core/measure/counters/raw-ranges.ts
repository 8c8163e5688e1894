/** Irregular hours, joined into ranges of one process, and those into queries. */
import { sum } from '../../model/collections';
import { HOUR, type Span } from '../../model/time';
import { type Process, sumsOf } from './process';
import type { Identity } from './start-times';
import type { PageData } from './sums';

/** Irregular hours of one process that follow each other. */
export interface RawRange extends Span {
  readonly process: Process;
  /** As in `ProcessSamples`, once the range is read. */
  readonly unreachableSince?: number;
}

/** Ranges that one query reads. */
export interface RawQuery extends Span {
  readonly ranges: readonly RawRange[];
}

/** In series times hours. Ranges with time between them share a query only while it is this small. */
const CHEAP_QUERY = 100;

/** In series times hours. */
const LARGEST_QUERY = 1500;

/** What a sum is taken to hold where no audit has counted its series. */
const USUAL_SERIES = 20;

export function rangesOf({ page }: PageData, process: Process): RawRange[] {
  const longest = Math.max(1, Math.floor(LARGEST_QUERY / seriesIn(process))) * HOUR;
  const ranges: RawRange[] = [];
  const starts = [...process.irregularHours].map((hour) => hour * HOUR).sort((a, b) => a - b);
  for (const start of starts) {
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

type OpenQuery = { start: number; end: number; ranges: RawRange[]; series: Map<Identity, number> };

export function rawQueriesOf(ranges: readonly RawRange[]): RawQuery[] {
  const queries: OpenQuery[] = [];
  for (const range of ranges.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
    const { process, start, end } = range;
    const last = queries.at(-1);
    if (last) {
      const added = last.series.has(process.identity) ? 0 : seriesIn(process);
      const hours = (Math.max(last.end, end) - last.start) / HOUR;
      const limit = start < last.end ? LARGEST_QUERY : CHEAP_QUERY;
      if ((sum(last.series.values()) + added) * hours <= limit) {
        last.end = Math.max(last.end, end);
        last.ranges.push(range);
        if (added > 0) last.series.set(process.identity, added);
        continue;
      }
    }
    const series = new Map([[process.identity, seriesIn(process)]]);
    queries.push({ start, end, ranges: [range], series });
  }
  return queries;
}
