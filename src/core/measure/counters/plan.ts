/** From requests to scans, whose SLOs share their queries, and back from a series to its requests. */
import { chunks, groupBy, unique } from '../../model/collections';
import type { BucketNeed, CounterTerm, Matcher, Selector } from '../../model/indicator';
import { type Labels, labelValue } from '../../model/labels';
import { DAY, HOUR, type Span } from '../../model/time';
import { spanOf } from '../../model/timeline';
import { accepts, lowerCased } from '../../promql/match';
import { oneOf } from '../../promql/selector';
import type { QueryRunner } from '../query-runner';
import type { Request } from '../request';
import { withinRetention } from '../retention';
import { groupOf } from '../timeline-builder';
import { extraMatchers, jobMatcher, joinSelectors, targetMatchers } from './selectors';

interface CounterSums {
  readonly total: readonly CounterTerm[];
  readonly bad: readonly CounterTerm[];
  readonly buckets?: readonly BucketNeed[];
}

/** Its boundaries begin on the hour and include every hour. */
export interface CounterRequest extends Request<CounterSums> {
  /** Its hours' counts are known and are only to be divided, so there is no audit and no look for gaps. */
  readonly dividesOnly?: boolean;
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

/** Each series is matched against each request of its scan, so a larger scan would be slow. */
const LARGEST_SCAN = 100;

/** Of one server's requests, those that can share their queries. */
export function groupIntoScans(requests: readonly CounterRequest[]): CounterRequest[][] {
  const shared = ({ indicator, boundaries, groupBy, dividesOnly }: CounterRequest): string => {
    const own = indicator.total.filter(({ extra }) => !extra);
    const metrics = unique(own.map(({ selector }) => selector.metric)).sort();
    return JSON.stringify([metrics, spanOf(boundaries), groupBy, dividesOnly]);
  };
  return [...groupBy(requests, shared).values()].flatMap((alike) => chunks(alike, LARGEST_SCAN));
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
  const targets = [jobs, ...targetMatchers(all)];
  return { ...shared, requests, selectors, targets };
}

export function spanOfScan({ requests }: Pick<Scan, 'requests'>): Span {
  return spanOf(requests[0]?.boundaries ?? []);
}

/** The jobs that have these series. Without them, `up` would be read for a whole cluster. */
export async function fetchJobs(
  runner: QueryRunner,
  selectors: readonly Selector[],
  { start, end }: Span,
): Promise<Matcher> {
  // A service that has been down for days still has its targets.
  const span = { start: Math.min(start - 3 * HOUR, end - 30 * DAY), end };
  const lists = selectors.map((selector) =>
    withinRetention(runner, selector, span, async (kept) =>
      kept.start < kept.end ? runner.fetchLabelValues('job', selector, kept) : [],
    ),
  );
  return oneOf('job', unique((await Promise.all(lists)).flat()).sort());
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
