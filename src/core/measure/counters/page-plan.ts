/** Cuts a scan into pages of time, by how many series it has, and says which of them are audited. */
import { unique } from '../../model/collections';
import { ceilTo, DAY, floorTo, HOUR, type Span } from '../../model/time';
import { sortedBoundaries } from '../../model/timeline';
import { byClause } from '../../promql/selector';
import type { SpanQuery } from '../query-runner';
import { MOST_GROUPS, tooManyGroups } from '../timeline-builder';
import { type Scan, spanOfScan, weightsOf } from './plan';

/** A stretch of a scan that is counted by itself. */
export interface Page extends Span {
  readonly isAudited: boolean;
}

/** How far before its start a page reads. */
export const LEAD_IN = 3 * HOUR;

/** A span this short is one page, and its series are not worth counting first. */
const SHORT_SPAN = DAY;

/** The server's work on a page grows with its series times its hours, also for series that are gone. */
const [SHORTEST_PAGE, LONGEST_PAGE, PAGE_SERIES_DAYS] = [3 * DAY, 15 * DAY, 2000];

/** Points in one page's replies: a few megabytes, which keeps memory flat at any scale. */
const PAGE_POINTS = 60_000;

/** Sums times hours in one page. Each such cell takes memory, and the server's time, even if it is empty. */
const MOST_CELLS = 400_000;

/** The page is to be counted in halves. */
export class PageTooLong extends Error {}

/** Pages are sized by the series that are live now. Where processes live briefly, a page has far more. */
export function checkPageSize({ start, end }: Page, sums: number): void {
  if (end - start > SHORT_SPAN && (sums * (end - start)) / HOUR > MOST_CELLS)
    throw new PageTooLong();
}

/** Auditing takes two more passes over the samples. Up to this much, that takes no time to speak of. */
export const AUDITED_SERIES_DAYS = 5000;

/**
 * The pages of a scan, newest first. A large scan audits its newest day, and its other pages only
 * where they lack start times or something shows that series fall or end: see `countPages`.
 */
export async function planPages(scan: Scan, auditedSeriesDays: number): Promise<Page[]> {
  const { audit, groupBy = [] } = scan.requests[0] ?? {};
  const { end } = spanOfScan(scan);
  const start = Math.max(spanOfScan(scan).start, ceilTo(scan.retentionStart + LEAD_IN, HOUR));
  if (end <= start) return [];
  const isShort = end - start <= SHORT_SPAN;
  if (isShort && (groupBy === 'series' || groupBy.length === 0)) {
    return [{ start, end, isAudited: audit !== 'never' }];
  }

  const live = await countLiveSeries(scan, { start: Math.max(end - HOUR, start), end });
  const isSmall = isShort || (live.fewest * (end - start)) / DAY <= auditedSeriesDays;
  const boundaries = sortedBoundaries(scan.requests.flatMap((request) => request.boundaries));
  const pointsPerSecond = (live.sums * boundaries.length) / (end - start);
  const bySeries = Math.max(SHORTEST_PAGE, (PAGE_SERIES_DAYS / live.series) * DAY);
  const length = Math.min(LONGEST_PAGE, bySeries, PAGE_POINTS / pointsPerSecond);

  const pages: Page[] = [];
  for (let to = end; to > start;) {
    const isNewest = pages.length === 0 || to > end - DAY + HOUR;
    const longest = isNewest && !isSmall ? Math.min(length, DAY) : length;
    const from = Math.max(start, floorTo(to - Math.max(HOUR, longest), HOUR));
    const isAudited = audit === undefined ? isSmall || isNewest : audit === 'always';
    pages.push({ start: from, end: to, isAudited });
    to = from;
  }
  return pages;
}

/** The series in a span: all of them, those of the smallest request, and how many sums they make. */
async function countLiveSeries(
  scan: Scan,
  span: Span,
): Promise<{ series: number; fewest: number; sums: number }> {
  const { runner, selectors, requests } = scan;
  const { groupBy = [] } = requests[0] ?? {};
  const byRequest = new Map(requests.map((request) => [request, 0]));
  let [series, sums] = [0, 0];
  const counts = selectors.map(async (scanned) => {
    const { selector, labels, terms } = scanned;
    const countBy = (by: readonly string[], outer = ''): SpanQuery => ({
      selector,
      span,
      expression: ({ samples }) => `${outer}(count${byClause(by)}(last_over_time(${samples})))`,
    });
    const [sorted = [], summed, groups] = await runner.fetchEach([
      countBy(unique(terms.flatMap(({ matchers }) => matchers.map(({ label }) => label)))),
      labels === 'all' ? countBy([]) : countBy(unique([...labels, 'instance', 'pod']), 'count'),
      ...(groupBy !== 'series' && groupBy.length > 0 ? [countBy(groupBy, 'count')] : []),
    ]);
    if ((groups?.[0]?.values[0] ?? 0) > MOST_GROUPS) throw tooManyGroups(MOST_GROUPS);
    sums += summed?.[0]?.values[0] ?? 0;
    for (const row of sorted) {
      const [count = 0] = row.values;
      series += count;
      for (const request of weightsOf(scan, scanned, row.labels).keys()) {
        byRequest.set(request, (byRequest.get(request) ?? 0) + count);
      }
    }
  });
  await Promise.all(counts);
  return { series, sums, fewest: Math.min(...byRequest.values()) };
}
