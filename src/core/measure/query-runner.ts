/** Sends the queries of one measurement, and splits whatever the server refuses as too much. */
import { groupBy, sum, unique } from '../model/collections';
import { formatDuration } from '../model/duration';
import type { Selector } from '../model/indicator';
import { omitLabels } from '../model/labels';
import type { Note } from '../model/note';
import { floorTo, HOUR, type Span } from '../model/time';
import { type Answer, QueryError, type Series } from '../prometheus/api';
import { accepts } from '../promql/match';
import { byClause, formatSelector, narrowed, oneOf, opposite } from '../promql/selector';
import type { Source } from './request';
import { halvesOf, type Run, runsOf } from './runs';

/** PromQL about the samples of one selector in one span. */
export interface SpanQuery {
  readonly selector: Selector;
  readonly span: Span;
  readonly expression: (range: Range) => string;
  /** Answers for parts of the span will do, so a long span can be asked for in halves. */
  readonly isDivisible?: boolean;
}

/** The pieces from which a `SpanQuery` builds its expression. */
export interface Range {
  /** `x{job="a"}` */
  readonly selector: string;
  /** `x{job="a"}[1h] offset 2h` */
  readonly samples: string;
  /** The same for a part of the span. */
  readonly samplesIn: (span: Span) => string;
  /** `x{job="a"} offset 2h` */
  readonly instant: string;
  /** `(inner)[1h:5m] offset 2h` */
  readonly subquery: (inner: string, step: number) => string;
}

/** After a query was split, one series may come in several pieces. */
export interface QueryRunner {
  readonly source: Source;
  /** The instant of the run. Instant queries all name it, and reach back with an offset. */
  readonly at: number;
  /** The answer to each query. Many are joined with `or` into one request. */
  readonly fetchEach: (queries: readonly SpanQuery[]) => Promise<Series[][]>;
  /** An expression about a selector, at the end of each step of a run. */
  readonly fetchRun: (
    selector: Selector,
    expression: (selector: string) => string,
    run: Run,
  ) => Promise<Series[]>;
  readonly fetchSamples: (selector: Selector, span: Span) => Promise<Series[]>;
  /** From the server's index. A server that refuses that is asked in PromQL. */
  readonly fetchLabelValues: (label: string, selector: Selector, span: Span) => Promise<string[]>;
  /** Any PromQL at the end of each interval, given the interval's length. */
  readonly evaluate: (
    query: (window: number) => string,
    intervals: readonly Span[],
  ) => Promise<Series[]>;
  /** A note when an answer so far may have been incomplete. */
  readonly warnings: () => Note[];
}

interface QueryRunnerOptions {
  readonly at: number;
  readonly track?: (answer: Promise<Answer>) => Promise<Answer>;
}

interface Part {
  readonly run: Run;
  readonly selector?: Selector;
}

/** Tells apart the answers to queries that were joined. */
const QUERY_LABEL = 'slo_query';

/** Characters in one request. VictoriaMetrics accepts queries of 16 KB. */
const LONGEST_QUERY = 14_000;

/** A query over less than this is refused for its series, not for its length. */
const SHORT_SPAN = 6 * HOUR;

export function isTooExpensive(error: unknown): boolean {
  return error instanceof QueryError && error.kind === 'too_expensive';
}

export function ignoreQueryError(error: unknown): undefined {
  if (error instanceof QueryError) return undefined;
  throw error;
}

/** How many series have a sample in the span, for each value of some labels. */
export function seriesCountBy(labels: readonly string[]): SpanQuery['expression'] {
  return ({ samples }) => `count${byClause(labels)}(last_over_time(${samples}))`;
}

export const seriesCount = seriesCountBy([]);

/** The value of an instant query for one sum or count, which may have been split. */
export function sumOfValues(answer: readonly Series[]): number {
  return sum(answer.map(({ values }) => values[0] ?? 0));
}

export function createQueryRunner(source: Source, { at, track }: QueryRunnerOptions): QueryRunner {
  const { prometheus } = source;
  const warnings = new Set<string>();
  let refusedLength = Infinity;

  async function send(request: Promise<Answer>): Promise<Series[]> {
    const answer = await (track?.(request) ?? request);
    for (const warning of answer.warnings) warnings.add(warning);
    return [...answer.series];
  }

  /** Halves a refused part in time, down to one step, and then by target. */
  async function splitting<P extends Part>(
    part: P,
    read: (part: P) => Promise<Series[]>,
  ): Promise<Series[]> {
    const length = part.run.end - part.run.start;
    let parts = halvesOf(part.run).map((run) => ({ ...part, run }));
    if (length < refusedLength || parts.length === 0) {
      try {
        return await read(part);
      } catch (error) {
        if (!isTooExpensive(error)) throw error;
        refusedLength = Math.min(refusedLength, length);
        if (parts.length === 0 && part.run.step <= SHORT_SPAN) {
          parts = await splitByTarget(source, part);
        }
        if (parts.length === 0) throw error;
      }
    }
    // One after the other, so that a server that refuses everything is not flooded.
    const answers: Series[][] = [];
    for (const smaller of parts) answers.push(await splitting(smaller, read));
    return answers.flat();
  }

  function textOf({ selector, span, expression }: SpanQuery): string {
    const text = formatSelector(selector);
    const lengthOf = ({ start, end }: Span): string => formatDuration(end - start);
    const offsetOf = ({ end }: Span): string =>
      end === at ? '' : ` offset ${end > at ? '-' : ''}${formatDuration(Math.abs(at - end))}`;
    const samplesIn = (part: Span): string => `${text}[${lengthOf(part)}]${offsetOf(part)}`;
    return expression({
      selector: text,
      samples: samplesIn(span),
      samplesIn,
      instant: text + offsetOf(span),
      subquery: (inner, step) =>
        `(${inner})[${lengthOf(span)}:${formatDuration(step)}]${offsetOf(span)}`,
    });
  }

  function fetchOne(query: SpanQuery): Promise<Series[]> {
    const { span, selector, isDivisible } = query;
    const whole = { ...span, step: isDivisible ? HOUR : span.end - span.start };
    return splitting({ run: whole, selector }, (part) =>
      send(prometheus.query(textOf({ ...query, selector: part.selector, span: part.run }), at)),
    );
  }

  async function fetchJoined(queries: readonly SpanQuery[]): Promise<Series[][]> {
    if (queries.length <= 1) return Promise.all(queries.map(fetchOne));
    const labelled = queries.map(
      (query, i) => `label_replace(${textOf(query)}, "${QUERY_LABEL}", "${i}", "", "")`,
    );
    try {
      const answer = await send(prometheus.query(labelled.join(' or '), at));
      const byQuery = groupBy(answer, ({ labels }) => Number(labels[QUERY_LABEL]));
      return queries.map((_, i) =>
        (byQuery.get(i) ?? []).map((series) => {
          return { ...series, labels: omitLabels(series.labels, [QUERY_LABEL]) };
        }),
      );
    } catch (error) {
      // For a long span, the caller does better to ask about a shorter one.
      const isLong = queries.some(
        ({ span, isDivisible }) => !isDivisible && span.end - span.start > SHORT_SPAN,
      );
      if (!isTooExpensive(error) || isLong) throw error;
      const answers: Series[][] = [];
      for (const query of queries) answers.push(await fetchOne(query));
      return answers;
    }
  }

  async function fetchSteps(query: string, run: Run): Promise<Series[]> {
    const { start, end, step } = run;
    const answer = await send(prometheus.queryRange(query, { start: start + step, end }, step));
    // Mimir moves a start that lies before its retention to the retention's edge, and every step with it.
    const first = answer.reduce((time, { times }) => Math.min(time, times[0] ?? time), Infinity);
    if (answer.length === 0 || end % step !== 0 || first % step === 0) return answer;
    const retained = { ...run, start: Math.max(start + step, floorTo(first, step)) };
    return retained.start < end ? fetchSteps(query, retained) : [];
  }

  return {
    source,
    at,
    async fetchEach(queries): Promise<Series[][]> {
      const requests: SpanQuery[][] = [];
      let room = 0;
      for (const query of queries) {
        const length = textOf(query).length + 50;
        if (length > room) {
          requests.push([]);
          room = LONGEST_QUERY;
        }
        requests.at(-1)?.push(query);
        room -= length;
      }
      return (await Promise.all(requests.map(fetchJoined))).flat();
    },
    fetchRun: (selector, expression, run) =>
      splitting({ run, selector }, (part) =>
        fetchSteps(expression(formatSelector(part.selector)), part.run),
      ),
    fetchSamples: (selector, span) =>
      fetchOne({ selector, span, expression: ({ samples }) => samples, isDivisible: true }),
    async fetchLabelValues(label, selector, span): Promise<string[]> {
      try {
        return await prometheus.labelValues(label, span, formatSelector(selector));
      } catch (error) {
        if (!(error instanceof QueryError)) throw error;
        const expression = seriesCountBy([label]);
        const answer = await fetchOne({ selector, span, expression, isDivisible: true });
        return unique(answer.flatMap(({ labels }) => labels[label] ?? []));
      }
    },
    async evaluate(queryFor, intervals): Promise<Series[]> {
      const lengths = new Map(intervals.map(({ start, end }) => [end, end - start]));
      const answers = runsOf(intervals).map(async (whole) => {
        const query = queryFor(whole.step);
        const answer = await splitting({ run: whole }, async ({ run }) =>
          run.end - run.start > run.step
            ? fetchSteps(query, run)
            : (await send(prometheus.query(query, run.end))).map((series) => {
                return { ...series, times: [run.end] };
              }),
        );
        return answer.map(({ labels, times, values }) => {
          const isAsked = (_: number, i: number): boolean =>
            lengths.get(times[i] ?? NaN) === whole.step;
          return { labels, times: times.filter(isAsked), values: values.filter(isAsked) };
        });
      });
      return (await Promise.all(answers)).flat();
    },
    warnings(): Note[] {
      const message = `The server's answer may be incomplete: ${[...warnings].slice(0, 3).join('; ')}`;
      return warnings.size === 0 ? [] : [{ code: 'partial_response', message }];
    },
  };
}

/** Two parts that share out the targets, or none when there is only one target. */
async function splitByTarget<P extends Part>({ prometheus }: Source, part: P): Promise<P[]> {
  const { selector, run } = part;
  if (selector === undefined) return [];
  for (const label of ['job', 'instance']) {
    // Without any values the part cannot be split, and the caller reports the server's refusal.
    const values = await prometheus
      .labelValues(label, run, formatSelector(selector))
      .catch(() => prometheus.labelValues(label, run))
      .catch(() => []);
    // Some servers ignore the selector here, and some refuse it as they refused the query.
    const own = selector.matchers.filter((matcher) => matcher.label === label);
    const selected = values.filter((value) => own.every((matcher) => accepts(matcher, value)));
    if (selected.length < 2) continue;
    const half = oneOf(label, selected.slice(0, selected.length >> 1));
    return [half, opposite(half)].map((matcher) => ({
      ...part,
      selector: narrowed(selector, matcher),
    }));
  }
  return [];
}
