import { sum } from '../../model/collections';
import { DAY, HOUR } from '../../model/time';
import { spanOf } from '../../model/timeline';
import { askEach, lastValue, type Subject } from './scan';

/** A stretch of time that is read by itself. */
export interface Page {
  /** The first is on the hour. */
  readonly boundaries: readonly number[];
  /** About how many series there are at any one time. Unknown for a short span. */
  readonly liveSeries?: number;
}

/** Readings in one page: a reply of about a megabyte, which keeps memory flat at any scale. */
const PAGE_POINTS = 50_000;

/** Hosted backends refuse to look at more than 32 days at once. */
const LONGEST_PAGE = 31 * DAY;

/** So few slices that asking how many series there are would cost as much as reading them. */
const FEW_SLICES = 48;

/** The boundaries, in pages that are sized to the number of series. */
export async function pagesOf(
  { runner, selectors }: Subject,
  boundaries: readonly number[],
): Promise<Page[]> {
  if (boundaries.length <= FEW_SLICES) return [{ boundaries }];
  const { start, end } = spanOf(boundaries);
  const ask = (samples: string): string => `count(${lastValue(samples)})`;
  const counts = await askEach(selectors, (selector) =>
    runner.over({ selector, ask }, { start: end - HOUR, end }),
  );
  const seriesCount = sum(counts.map(({ series }) => series.values[0] || 0));
  const pageCount = Math.ceil(
    Math.max((seriesCount * boundaries.length) / PAGE_POINTS, (end - start) / LONGEST_PAGE),
  );
  const size = Math.max(2, Math.ceil(boundaries.length / pageCount));
  return splitOnHours(boundaries, size).map((own) => ({
    boundaries: own,
    liveSeries: seriesCount,
  }));
}

function splitOnHours(boundaries: readonly number[], size: number): number[][] {
  const pages: number[][] = [];
  let page: number[] = [];
  for (const cut of boundaries) {
    page.push(cut);
    if (page.length > size && cut % HOUR === 0) {
      pages.push(page);
      page = [cut];
    }
  }
  return page.length > 1 ? [...pages, page] : pages;
}
