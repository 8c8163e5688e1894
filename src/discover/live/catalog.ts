import { entryOf, unique } from '../../model/collections';
import type { Selector } from '../../model/indicator';
import { labelValue } from '../../model/labels';
import { DAY, type Span } from '../../model/time';
import { type Prometheus, QueryError, type Series } from '../../prometheus/api';
import { byClause, formatSelector } from '../../promql/selector';

/** What a server holds. Specs share metrics, so each question is asked once. */
export interface Catalog {
  readonly at: number;
  readonly metrics: () => Promise<string[]>;
  readonly exists: (selector: Selector) => Promise<boolean>;
  readonly values: (selector: Selector, label: string) => Promise<string[]>;
  /** The label names on a sample of the series. */
  readonly labels: (selector: Selector) => Promise<string[]>;
  readonly query: (expression: string) => Promise<readonly Series[]>;
  readonly queryRange: (expression: string, span: Span, step: number) => Promise<readonly Series[]>;
}

/** Hosted servers refuse to look much further back in one request. */
export const LONGEST_RANGE = 30 * DAY;
const SAMPLE_SIZE = 200;

export function createCatalog(server: Prometheus, at: number): Catalog {
  const range = { start: at - LONGEST_RANGE, end: at };
  const query = remembered(async (text: string) => (await server.query(text, at)).series);
  const recent = (selector: string): string => `last_over_time(${selector}[1d])`;

  const values = remembered((selector: string, label: string) =>
    orElse(server.labelValues(label, range, selector), async () => {
      const series = await query(`count${byClause([label])}(${recent(selector)})`);
      return series.map(({ labels }) => labelValue(labels, label)).filter(Boolean);
    }),
  );
  const labels = remembered(async (selector: string) => {
    const sample = await orElse(server.series(selector, range, SAMPLE_SIZE), async () =>
      (await query(`topk(${SAMPLE_SIZE}, ${recent(selector)})`)).map((series) => series.labels),
    );
    return unique(sample.flatMap(Object.keys)).filter((name) => name !== '__name__');
  });

  return {
    at,
    metrics: remembered(() => orElse(server.labelValues('__name__', range), async () => [])),
    exists: async (selector) => (await values(formatSelector(selector), '__name__')).length > 0,
    values: (selector, label) => values(formatSelector(selector), label),
    labels: (selector) => labels(formatSelector(selector)),
    query,
    queryRange: remembered(
      async (text: string, span: Span, step: number) =>
        (await server.queryRange(text, span, step)).series,
    ),
  };
}

/** The index is cheap to ask, but some gateways pass on nothing but queries. */
async function orElse<T>(fromIndex: Promise<T>, byQuery: () => Promise<T>): Promise<T> {
  try {
    return await fromIndex;
  } catch (error) {
    if (!(error instanceof QueryError) || error.kind === 'partial') throw error;
    return byQuery();
  }
}

function remembered<Args extends unknown[], T>(ask: (...args: Args) => T): (...args: Args) => T {
  const answers = new Map<string, T>();
  return (...args) => entryOf(answers, JSON.stringify(args), () => ask(...args));
}
