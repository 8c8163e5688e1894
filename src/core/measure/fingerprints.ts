/** Asks a server for the fingerprints by which it confirms stored hours: see `history/confirm.ts`. */
import { type Fingerprint, type Fingerprints, hoursIn, spanOfHour } from '../history/hours';
import { chunks, sum, unique } from '../model/collections';
import { hourOf } from '../model/history';
import type { Matcher, Selector } from '../model/indicator';
import { labelValue } from '../model/labels';
import { DAY, HOUR, mergeSpans, type Span, subtractSpans } from '../model/time';
import type { Series } from '../prometheus/api';
import { formatSelector, oneOf } from '../promql/selector';
import { batched } from './batched';
import { jobMatcher, narrowedToValues, targetMatchers } from './counters/selectors';
import { startMetricsOf } from './counters/start-times';
import { type QueryRunner, type Range, sumOfValues } from './query-runner';
import { withinRetention } from './retention';

export interface FingerprintQuery {
  readonly selectors: readonly Selector[];
  /** Full hours. */
  readonly span: Span;
  /** What a fingerprint has besides the number of samples. */
  readonly also?: 'targetSamples' | 'sum';
  /** What the server is likely to answer. */
  readonly stored?: Fingerprints;
}

export type FetchFingerprints = (query: FingerprintQuery) => Promise<Fingerprints>;

/** One figure of each hour, by job. */
interface HourlyQuery {
  readonly figure: keyof Fingerprint;
  readonly selector: Selector;
  readonly span: Span;
  /** For `targetSamples`: the metrics to count, with the selector's matchers. */
  readonly metrics?: readonly string[];
}

/** Pages run side by side, and each takes a server a fraction of a second. A total is the cheaper. */
const [HOURLY_PAGE_SAMPLES, TOTAL_PAGE_SAMPLES] = [1_000_000, 2_000_000];

/** Hosted servers refuse to look much further than the longest in one request. */
const [SHORTEST_PAGE, LONGEST_PAGE] = [2 * DAY, 31 * DAY];

/** With more samples in a day, it pays to ask first for the total of a page, in one step. */
const MANY_SAMPLES = 200_000;

/** The newest hours are read first, to see how many samples an hour has. */
const FIRST_PAGE = 3 * HOUR;

/** For one server. The SLOs that differ only in their job share their queries. */
export function fingerprintFetcher(runner: QueryRunner): FetchFingerprints {
  const fetchHourly = batched(
    (query: HourlyQuery) =>
      JSON.stringify({ ...query, selector: anyJobOf(query), job: !jobOf(query) }),
    (queries) => fetchForAllJobs(runner, queries),
  );

  return async ({ selectors, span, also, stored = new Map() }) => {
    const fetchEach = async (figure: 'samples' | 'sum', part: Span): Promise<Series[]> =>
      (
        await Promise.all(
          selectors.map((selector) => fetchHourly({ figure, selector, span: part })),
        )
      ).flat();
    const large = largePagesOf(span, stored);
    const samples = Promise.all([
      ...subtractSpans([span], large).map((part) => fetchEach('samples', part)),
      ...large.map(
        async (page) =>
          (await fetchByTotal(runner, selectors, page, stored)) ?? fetchEach('samples', page),
      ),
    ]).then((answers) => answers.flat());

    async function fetchOther(figure: 'targetSamples' | 'sum'): Promise<Series[]> {
      if (figure === 'sum') return fetchEach(figure, span);
      const job = jobMatcher(selectors) ?? oneOf('job', unique((await samples).map(jobLabel)));
      const selector = { metric: 'up', matchers: [job, ...targetMatchers(selectors)] };
      return fetchHourly({ figure, selector, span, metrics: ['up', ...startMetricsOf(selectors)] });
    }
    const answers = await Promise.all([samples, also ? fetchOther(also) : []]);
    const [samplesIn, otherIn] = [byHour(answers[0]), byHour(answers[1])];
    const fingerprintOf = (hour: number): Fingerprint => ({
      samples: samplesIn.get(hour) ?? 0,
      ...(also && { [also]: otherIn.get(hour) ?? 0 }),
    });
    return new Map(hoursIn(span).map((hour) => [hour, fingerprintOf(hour)]));
  };
}

/** The stored hours of a large service, in pages. */
function largePagesOf(span: Span, stored: Fingerprints): Span[] {
  const known = hoursIn(span).filter((hour) => stored.get(hour));
  return mergeSpans(known.map(spanOfHour)).flatMap((part) => {
    const perDay = (sum(storedSamples(part, stored)) * DAY) / (part.end - part.start);
    return perDay < MANY_SAMPLES ? [] : pagesOf(part, TOTAL_PAGE_SAMPLES / perDay);
  });
}

function storedSamples(span: Span, stored: Fingerprints): number[] {
  return hoursIn(span).map((hour) => stored.get(hour)?.samples ?? 0);
}

/** The hourly answer for a page, if its total shows that it has no samples, or the stored ones. */
async function fetchByTotal(
  runner: QueryRunner,
  selectors: readonly Selector[],
  span: Span,
  stored: Fingerprints,
): Promise<Series[] | undefined> {
  const expression = ({ samples }: Range): string => `sum by (job) (count_over_time(${samples}))`;
  const queries = selectors.map((selector) => ({ selector, span, expression, isDivisible: true }));
  const totals = await withinRetention(runner, selectors[0] as Selector, span, async (kept) =>
    kept.start === span.start ? (await runner.fetchEach(queries)).flat() : undefined,
  );
  const values = storedSamples(span, stored);
  if (totals === undefined || ![0, sum(values)].includes(sumOfValues(totals))) return undefined;
  // The stored hours are not kept by job, so the first job stands for all.
  const times = hoursIn(span).map((hour) => spanOfHour(hour).end);
  return totals.map(({ labels }, i) => ({ labels, times, values: i === 0 ? values : [] }));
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
  const { figure, selector, span } = query;
  const fetchPage = (page: Span): Promise<Series[]> =>
    runner.fetchRun(selector, (text) => hourlyExpression(query, text), { ...page, step: HOUR });
  const isSized = figure === 'samples' && span.end - span.start > SHORTEST_PAGE;
  const rest = { ...span, end: isSized ? span.end - FIRST_PAGE : span.end };
  const newest = isSized ? await fetchPage({ start: rest.end, end: span.end }) : [];
  const perDay = (sum(newest.flatMap(({ values }) => values)) * DAY) / FIRST_PAGE;
  const pages = pagesOf(rest, HOURLY_PAGE_SAMPLES / perDay);
  return [...newest, ...(await Promise.all(pages.map(fetchPage))).flat()];
}

/** Pages of about so many days. They are of equal length, so that none is left to run alone. */
function pagesOf(span: Span, days: number): Span[] {
  const longest = Math.min(LONGEST_PAGE, Math.max(SHORTEST_PAGE, days * DAY));
  const hours = hoursIn(span);
  const count = Math.ceil((hours.length * HOUR) / longest);
  return chunks(hours, Math.ceil(hours.length / count)).flatMap((page) =>
    mergeSpans(page.map(spanOfHour)),
  );
}

function hourlyExpression({ figure, selector, metrics = [] }: HourlyQuery, text: string): string {
  if (figure === 'samples') return `sum by (job) (count_over_time(${text}[1h]))`;
  if (figure === 'sum') return `sum by (job) (sum_over_time(${text}[1h]) > -Inf < Inf)`;
  const matchers = text.slice(formatSelector({ ...selector, matchers: [] }).length);
  const each = metrics.map(
    (metric) =>
      `label_replace(sum by (job) (count_over_time(${metric}${matchers}[1h])), "metric", "${metric}", "", "")`,
  );
  return `sum by (job) (${each.join(' or ')})`;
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

function byHour(answer: readonly Series[]): Map<number, number> {
  const sums = new Map<number, number>();
  for (const { times, values } of answer) {
    times
      .map(hourOf)
      .forEach((hour, i) => sums.set(hour, (sums.get(hour) ?? 0) + (values[i] ?? 0)));
  }
  return sums;
}
