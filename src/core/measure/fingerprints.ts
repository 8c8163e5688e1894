/** The queries by which a server confirms stored hours, and is told from another: see `history/confirm.ts`. */
import {
  type Fingerprint,
  type Fingerprints,
  hoursIn,
  type Snapshot,
  spanOfHour,
} from '../history/hours';
import { sha256 } from '../history/segment';
import { chunks, sum, unique } from '../model/collections';
import { hourOf } from '../model/history';
import type { Matcher, Selector } from '../model/indicator';
import { labelsKey, labelValue, omitLabels } from '../model/labels';
import { ceilTo, DAY, floorTo, HOUR, type Span } from '../model/time';
import { spanOf } from '../model/timeline';
import { QueryError, type Series } from '../prometheus/api';
import { queriesOf, selectorsOf } from '../promql/liveness';
import { byClause, oneOf } from '../promql/selector';
import { batched } from './batched';
import {
  jobMatcher,
  narrowedToValues,
  PROCESS_LABELS,
  targetMatchers,
  widestOf,
} from './counters/selectors';
import { startMetricsOf } from './counters/start-times';
import type { Method, Tools } from './methods';
import type { QueryRunner, SpanQuery } from './query-runner';
import type { Request, Source } from './request';
import { withinRetention } from './retention';

export interface Fingerprinter {
  /** Of each full hour of the request, and the hour before. None if its samples cannot be read. */
  readonly fetchFingerprints: (request: Request, method: Method) => Promise<Fingerprints>;
  readonly fetchSnapshot: (request: Request, hour: number) => Promise<Snapshot>;
}

/** A function of each hour's samples, summed by job. */
interface HourlyQuery {
  readonly selector: Selector;
  readonly span: Span;
  readonly over: 'count_over_time' | 'sum_over_time';
  /** It has one series for each target, so it is not worth reading in pages. */
  readonly isSmall?: boolean;
}

/** Pages run side by side, and each takes a server a fraction of a second. */
const PAGE_SAMPLES = 1_500_000;

/** Hosted servers refuse to look much further than the longest in one request. */
const [SHORTEST_PAGE, LONGEST_PAGE] = [2 * DAY, 30 * DAY];

/** A snapshot has each process's highest series, which are the ones that two servers differ in most. */
const SERIES_PER_PROCESS = 3;
const MOST_SNAPSHOT_SERIES = 200;

const ONLY_FINITE = ' > -Inf < Inf';

/** For one server. The requests of many SLOs share their queries. */
export function createFingerprinter(source: Source, runnerFor: Tools['runnerFor']): Fingerprinter {
  const runner = runnerFor(source);
  const fetchHourly = batched(
    (query: HourlyQuery) =>
      JSON.stringify({ ...query, selector: anyJobOf(query), hasJob: !!jobOf(query) }),
    (queries) => fetchForAllJobs(runner, queries),
  );
  const fetchInstant = batched<SpanQuery, Series[]>(() => runner, runner.fetchEach);

  async function fetchFingerprints(request: Request, method: Method): Promise<Fingerprints> {
    const { indicator, boundaries, countsOnly } = request;
    const { start, end } = spanOf(boundaries);
    const span = { start: floorTo(start, HOUR) - HOUR, end: floorTo(end, HOUR) };
    const selectors = widestOf(selectorsOf(indicator));
    const queries = queriesOf(indicator).join();
    // A function over time cannot be applied to series that differ only in their name.
    if (selectors.length === 0 || queries.includes('__name__')) return new Map();

    const fetchAll = async (
      all: Selector[],
      query: Partial<HourlyQuery> = {},
    ): Promise<Series[]> => {
      const answers = all.map((selector) =>
        fetchHourly({ selector, span, over: 'count_over_time', ...query }),
      );
      return (await Promise.all(answers)).flat();
    };
    const samples = fetchAll(selectors);
    const fetchTargets = async (): Promise<Series[]> => {
      const job = jobMatcher(selectors) ?? oneOf('job', unique((await samples).map(jobLabel)));
      const matchers = [job, ...targetMatchers(selectors)];
      const metrics = ['up', ...startMetricsOf(selectors)];
      return fetchAll(
        metrics.map((metric) => ({ metric, matchers })),
        { isSmall: true },
      );
    };
    const readsGauges = !method.readsCounters && !/rate\(|increase\(|histogram_/.test(queries);
    const answers = await Promise.all([
      samples,
      method.readsCounters && !countsOnly ? fetchTargets() : undefined,
      readsGauges ? fetchAll(selectors, { over: 'sum_over_time' }) : undefined,
    ]);
    const [counts, targets, sums] = answers.map((answer) => answer && byHour(answer));
    return new Map(
      hoursIn(span).map((hour): [number, Fingerprint] => [
        hour,
        { samples: counts?.(hour) ?? 0, targetSamples: targets?.(hour), sum: sums?.(hour) },
      ]),
    );
  }

  async function fetchSnapshot({ indicator }: Request, hour: number): Promise<Snapshot> {
    const span = spanOfHour(hour);
    const ranges = selectorsOf(indicator).map(async (selector) => {
      const fetchHighest = async (over: string): Promise<Map<string, number>> => {
        const expression: SpanQuery['expression'] = ({ samples }) =>
          `topk${byClause(PROCESS_LABELS)}(${SERIES_PER_PROCESS}, ${over}(${samples})${ONLY_FINITE})`;
        const answer = await withinRetention(runner, selector, span, async ({ start }) =>
          start === span.start ? fetchInstant({ selector, span, expression }) : [],
        );
        return new Map(answer.map((one) => [hashOf(selector, one), one.values[0] ?? 0]));
      };
      const [lowest, highest] = await Promise.all(
        ['min_over_time', 'max_over_time'].map(fetchHighest),
      );
      return [...(lowest ?? [])].flatMap(([series, min]) => {
        const max = highest?.get(series);
        return max === undefined ? [] : [[series, [min, max] as const] as const];
      });
    });
    const all = (await Promise.all(ranges)).flat().sort(([a], [b]) => (a < b ? -1 : 1));
    return { hour, ranges: Object.fromEntries(all.slice(0, MOST_SNAPSHOT_SERIES)) };
  }

  return {
    fetchFingerprints: (request, method) =>
      fetchFingerprints(request, method).catch(noneIfAggregated),
    fetchSnapshot,
  };
}

/** A metric that the server stores only as a sum has no samples to confirm by, so it is always counted. */
function noneIfAggregated(error: unknown): Fingerprints {
  if (error instanceof QueryError && error.kind === 'aggregated') return new Map();
  throw error;
}

function hashOf({ metric }: Selector, { labels }: Series): string {
  const own = omitLabels(labels, ['__name__', '__type__', '__unit__']);
  return sha256((metric + labelsKey(own)).toLowerCase()).slice(0, 8);
}

function jobLabel({ labels }: Series): string {
  return labelValue(labels, 'job');
}

function jobOf({ selector }: HourlyQuery): Matcher | undefined {
  return selector.matchers.find(({ label, op }) => label === 'job' && op === '=');
}

/** The selector without the one job that it names. */
function anyJobOf(query: HourlyQuery): Selector {
  const { metric, matchers } = query.selector;
  return { metric, matchers: matchers.filter((matcher) => matcher !== jobOf(query)) };
}

/** Answers queries that differ at most in their job. */
async function fetchForAllJobs(
  runner: QueryRunner,
  queries: readonly [HourlyQuery, ...HourlyQuery[]],
): Promise<Series[][]> {
  const [first] = queries;
  const jobs = unique(queries.flatMap((query) => jobOf(query)?.value ?? []));
  const selectors =
    jobs.length > 0 ? narrowedToValues(anyJobOf(first), 'job', jobs) : [first.selector];
  const answers = selectors.map((selector) =>
    withinRetention(runner, selector, first.span, (span) =>
      fetchPages(runner, { ...first, selector, span }),
    ),
  );
  const all = (await Promise.all(answers)).flat();
  return queries.map((query) => {
    // Azure spells a label's value in either letter case.
    const job = jobOf(query)?.value.toLowerCase();
    return all.filter((one) => job === undefined || jobLabel(one).toLowerCase() === job);
  });
}

async function fetchPages(runner: QueryRunner, query: HourlyQuery): Promise<Series[]> {
  const { selector, span, over, isSmall } = query;
  const filter = over === 'sum_over_time' ? ONLY_FINITE : '';
  const expression = (series: string): string => `sum by (job) (${over}(${series}[1h])${filter})`;
  const fetchPage = (page: Span): Promise<Series[]> =>
    runner.fetchRun(selector, expression, { ...page, step: HOUR });
  // The newest day shows how many samples a day has.
  const isSized = !isSmall && over === 'count_over_time' && span.end - span.start > SHORTEST_PAGE;
  const rest = { ...span, end: isSized ? span.end - DAY : span.end };
  const newest = isSized ? await fetchPage({ start: rest.end, end: span.end }) : [];
  const days = PAGE_SAMPLES / sum(newest.flatMap(({ values }) => values));
  const length = Math.min(LONGEST_PAGE, Math.max(SHORTEST_PAGE, ceilTo(days * DAY, HOUR)));
  const pages = chunks(hoursIn(rest), length / HOUR).map((hours) => {
    const start = (hours[0] ?? 0) * HOUR;
    return fetchPage({ start, end: start + hours.length * HOUR });
  });
  return [...newest, ...(await Promise.all(pages)).flat()];
}

function byHour(answer: readonly Series[]): (hour: number) => number {
  const sums = new Map<number, number>();
  for (const { times, values } of answer) {
    times.forEach((time, i) =>
      sums.set(hourOf(time), (sums.get(hourOf(time)) ?? 0) + (values[i] ?? 0)),
    );
  }
  return (hour) => sums.get(hour) ?? 0;
}
