/** Cuts a scan into pages of time, by how many series it has. */
import { unique } from '../../model/collections';
import { ceilTo, DAY, floorTo, HOUR, type Span } from '../../model/time';
import { sortedBoundaries } from '../../model/timeline';
import { seriesCountBy, type SpanQuery } from '../query-runner';
import { MOST_GROUPS, tooManyGroups } from '../timeline-builder';
import { type Scan, spanOfScan } from './plan';

/** How far before its start a page reads. */
export const LEAD_IN = 3 * HOUR;

/** A span this short is one page, and its series are not worth counting first. */
const SHORT_SPAN = DAY;

/** A server evaluates every step of a page for every series in it, even one that lived for an hour. */
const [SHORTEST_PAGE, LONGEST_PAGE, PAGE_SERIES_DAYS] = [4 * DAY, 15 * DAY, 2000];

/** Points in one page's replies: a few megabytes, which keeps memory flat at any scale. */
const PAGE_POINTS = 60_000;

/** Sums times hours in one page. Each such cell takes memory, and the server's time, even if it is empty. */
const MOST_CELLS = 400_000;

/** The page is to be counted in halves. */
export class PageTooLong extends Error {}

/** Pages are sized by the series that are live now. Where processes live briefly, a page has far more. */
export function checkPageSize({ start, end }: Span, sums: number): void {
  if (end - start > SHORT_SPAN && (sums * (end - start)) / HOUR > MOST_CELLS)
    throw new PageTooLong();
}

/** The pages of a scan, newest first. Each is counted by itself. */
export async function planPages(scan: Scan): Promise<Span[]> {
  const { groupBy = [] } = scan.requests[0] ?? {};
  const { end } = spanOfScan(scan);
  const start = Math.max(spanOfScan(scan).start, ceilTo(scan.retentionStart + LEAD_IN, HOUR));
  if (end <= start) return [];
  const hasGroups = groupBy !== 'series' && groupBy.length > 0;
  if (end - start <= SHORT_SPAN && !hasGroups) return [{ start, end }];

  const live = await countLiveSeries(scan, { start: Math.max(end - HOUR, start), end });
  const boundaries = sortedBoundaries(scan.requests.flatMap((request) => request.boundaries));
  const pointsPerSecond = (live.sums * boundaries.length) / (end - start);
  const bySeries = Math.max(SHORTEST_PAGE, (PAGE_SERIES_DAYS / live.series) * DAY);
  const length = Math.min(LONGEST_PAGE, bySeries, PAGE_POINTS / pointsPerSecond);

  const pages: Span[] = [];
  for (let to = end; to > start;) {
    const from = Math.max(start, floorTo(to - Math.max(HOUR, length), HOUR));
    pages.push({ start: from, end: to });
    to = from;
  }
  return pages;
}

/** The series in a span: how many they are, and how many sums they make. */
async function countLiveSeries(scan: Scan, span: Span): Promise<{ series: number; sums: number }> {
  const { runner, selectors, requests } = scan;
  const { groupBy = [] } = requests[0] ?? {};
  let [series, sums] = [0, 0];
  const counts = selectors.map(async ({ selector, labels }) => {
    const countBy = (by: readonly string[], outer = ''): SpanQuery => ({
      selector,
      span,
      expression: (range) => `${outer}(${seriesCountBy(by)(range)})`,
    });
    const [all, summed, groups] = await runner.fetchEach([
      countBy([]),
      labels === 'all' ? countBy([]) : countBy(unique([...labels, 'instance', 'pod']), 'count'),
      ...(groupBy !== 'series' && groupBy.length > 0 ? [countBy(groupBy, 'count')] : []),
    ]);
    if ((groups?.[0]?.values[0] ?? 0) > MOST_GROUPS) throw tooManyGroups(MOST_GROUPS);
    sums += summed?.[0]?.values[0] ?? 0;
    series += all?.[0]?.values[0] ?? 0;
  });
  await Promise.all(counts);
  return { series, sums };
}
