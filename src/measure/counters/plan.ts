/** From requests to scans, whose SLOs share their queries, and from a scan to pages of time. */
import { chunks, entryOf, groupBy, unique, uniqueBy } from '../../model/collections';
import type { BucketNeed, CounterTerm, Matcher, Selector } from '../../model/indicator';
import { type Labels, labelValue } from '../../model/labels';
import { ceilTo, DAY, floorTo, HOUR, type Span } from '../../model/time';
import { sortedBoundaries, spanOf } from '../../model/timeline';
import { accepts } from '../../promql/match';
import { byClause, formatMatcher, formatSelector, oneOf } from '../../promql/selector';
import type { QueryRunner, SpanQuery } from '../query-runner';
import type { Request } from '../request';
import { groupOf, MOST_GROUPS, tooManyGroups } from '../timeline-builder';
import { extraMatchers, jobMatcher, joinSelectors, targetMatchers } from './selectors';

interface CounterSums {
  readonly total: readonly CounterTerm[];
  readonly bad: readonly CounterTerm[];
  readonly buckets?: readonly BucketNeed[];
}

/** Its boundaries begin on the hour and include every hour. */
export interface CounterRequest extends Request<CounterSums> {
  /**
   * Whether single series are audited for falls and ends, which a sum can hide. By default they are
   * where that is cheap or needed. `never` is for hours whose right count is known already.
   */
  readonly audit?: 'always' | 'never';
}

/** Requests with the same server, span and metrics. They share every query. */
export interface Scan {
  readonly runner: QueryRunner;
  readonly requests: readonly CounterRequest[];
  readonly selectors: readonly ScanSelector[];
  /** The matchers for `up` and the start times. */
  readonly targets: readonly Matcher[];
  readonly signal?: AbortSignal;
  /** The server refuses to look further back than this. */
  readonly retentionStart: number;
  /** The server ignores letter case, as Azure does. Found out when it first matters. */
  ignoresCase?: boolean;
}

export interface ScanSelector {
  readonly selector: Selector;
  /** The terms that it reads for, each with the matchers that pick its series out of the answer. */
  readonly terms: readonly ScanTerm[];
  /** The same by the one job that each needs, if any. SLOs that share a scan mostly differ in that. */
  readonly termsByJob: ReadonlyMap<string | undefined, readonly ScanTerm[]>;
  /** The labels that sorting its series into terms and groups needs. */
  readonly labels: readonly string[] | 'all';
}

interface ScanTerm {
  readonly request: CounterRequest;
  readonly term: CounterTerm;
  readonly column: 'total' | 'bad';
  readonly matchers: readonly Matcher[];
}

/** What one event of a series, or of a sum of series, adds to one request. */
export interface Weight {
  readonly group: Labels;
  readonly total: number;
  readonly bad: number;
  /** Its samples show that the service has data. Those of an error series alone do not. */
  readonly showsLife: boolean;
}

/** A stretch of a scan that is counted by itself. */
export interface Page extends Span {
  readonly isAudited: boolean;
}

/** Sorting series among requests grows with the square of a scan. */
const LARGEST_SCAN = 100;

/** The requests that can share their queries. */
export function groupIntoScans(requests: readonly CounterRequest[]): CounterRequest[][] {
  const shared = ({ indicator, boundaries, groupBy, audit }: CounterRequest): string => {
    const own = indicator.total.filter(({ extra }) => !extra);
    const metrics = unique(own.map(({ selector }) => selector.metric)).sort();
    return JSON.stringify([metrics, spanOf(boundaries), groupBy, audit]);
  };
  return [...groupBy(requests, ({ source }) => source).values()]
    .flatMap((ofSource) => [...groupBy(ofSource, shared).values()])
    .flatMap((alike) => chunks(alike, LARGEST_SCAN));
}

export async function planScan(
  requests: readonly CounterRequest[],
  shared: Pick<Scan, 'runner' | 'signal' | 'retentionStart'>,
): Promise<Scan> {
  const terms = requests.flatMap((request) =>
    (['total', 'bad'] as const).flatMap((column) =>
      request.indicator[column].map((term) => ({ request, term, column })),
    ),
  );
  const selectors = joinSelectors(terms.map(({ term }) => term.selector)).map((joined) => {
    const { selector, members } = joined;
    const isMember = new Set(members);
    const own = terms
      .filter(({ term }) => isMember.has(term.selector))
      .map((one) => ({ ...one, matchers: extraMatchers(one.term.selector, selector) }));
    const grouping = requests[0]?.groupBy ?? [];
    const sorting = own.flatMap(({ matchers }) => matchers.map(({ label }) => label));
    const labels = grouping === 'series' ? 'all' : unique([...sorting, ...grouping]);
    const termsByJob = groupBy(
      own,
      ({ matchers }) => matchers.find(({ label, op }) => label === 'job' && op === '=')?.value,
    );
    return { selector, terms: own, termsByJob, labels } as const;
  });
  const all = selectors.map(({ selector }) => selector);
  const jobs = jobMatcher(all) ?? (await fetchJobs(shared.runner, all, spanOfScan({ requests })));
  const targets = [...(jobs ? [jobs] : []), ...targetMatchers(all)];
  return { ...shared, requests, selectors, targets };
}

export function spanOfScan({ requests }: Pick<Scan, 'requests'>): Span {
  return spanOf(requests[0]?.boundaries ?? []);
}

/** Without a job, the start times of a whole cluster would be read. Undefined if there is no telling. */
export async function fetchJobs(
  { source }: QueryRunner,
  selectors: readonly Selector[],
  { start, end }: Span,
): Promise<Matcher | undefined> {
  // A service that has been down for days still has its targets.
  const range = { start: Math.min(start - 3 * HOUR, end - 30 * DAY), end };
  const lists = selectors.map((selector) =>
    source.prometheus.labelValues('job', range, formatSelector(selector)).catch(() => []),
  );
  const jobs = unique((await Promise.all(lists)).flat()).sort();
  return jobs.length > 0 && jobs.length <= 100 ? oneOf('job', jobs) : undefined;
}

/** The requests that a series with these labels counts for, if the scan's selector returned it. */
export function weightsOf(
  { ignoresCase }: Scan,
  { terms, termsByJob }: ScanSelector,
  labels: Labels,
): Map<CounterRequest, Weight> {
  const matches = (matcher: Matcher): boolean =>
    accepts(ignoresCase ? lowerCased(matcher) : matcher, labelValue(labels, matcher.label));
  const candidates = ignoresCase
    ? terms
    : [...(termsByJob.get(labels.job ?? '') ?? []), ...(termsByJob.get(undefined) ?? [])];
  const weights = new Map<CounterRequest, Weight>();
  for (const { request, term, column, matchers } of candidates) {
    if (!matchers.every(matches)) continue;
    const known = weights.get(request);
    const isTotal = column === 'total';
    weights.set(request, {
      group: known?.group ?? groupOf(labels, request.groupBy),
      total: (known?.total ?? 0) + (isTotal ? term.weight : 0),
      bad: (known?.bad ?? 0) + (isTotal ? 0 : term.weight),
      showsLife: known?.showsLife === true || (isTotal && !term.extra),
    });
  }
  return weights;
}

function lowerCased(matcher: Matcher): Matcher {
  if (!matcher.op.endsWith('~')) return { ...matcher, value: matcher.value.toLowerCase() };
  // An escape such as \D means something else in lower case.
  return {
    ...matcher,
    value: matcher.value.replace(/(?<!\\)\p{Lu}/gu, (letter) => letter.toLowerCase()),
  };
}

/** Where only letter case keeps a returned value from matching, the server says whether it does. */
export async function learnLetterCase(
  scan: Scan,
  returned: readonly { readonly of: ScanSelector; readonly labels: Labels }[],
  span: Span,
): Promise<void> {
  if (scan.ignoresCase !== undefined) return;
  for (const [{ selector, terms }, rows] of groupBy(returned, ({ of }) => of)) {
    const values = new Map<string, string[]>();
    const lettered = terms
      .flatMap(({ matchers }) => matchers)
      .filter(({ value }) => /\p{L}/u.test(value));
    for (const { label, op, value } of uniqueBy(lettered, formatMatcher)) {
      const matcher = { label, value, op: op.endsWith('~') ? '=~' : '=' } as const;
      const inLowerCase = lowerCased(matcher);
      const differsInCase = (text: string): boolean =>
        accepts(inLowerCase, text.toLowerCase()) && !accepts(matcher, text);
      const found = entryOf(values, label, () =>
        unique(rows.map(({ labels }) => labelValue(labels, label))),
      );
      if (!found.some(differsInCase)) continue;
      const [answer = []] = await scan.runner.fetchEach([
        {
          selector: { ...selector, matchers: [...selector.matchers, matcher] },
          span,
          expression: ({ samples }): string =>
            `count${byClause([label])}(last_over_time(${samples}))`,
          isDivisible: true,
        },
      ]);
      scan.ignoresCase = answer.some(({ labels }) => differsInCase(labelValue(labels, label)));
      return;
    }
  }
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
