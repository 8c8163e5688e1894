import { entryOf, unique } from '../model/collections';
import type { Selector } from '../model/indicator';
import { type Labels, labelValue } from '../model/labels';
import { DAY, type Span } from '../model/time';
import { type Prometheus, QueryError, type Series } from '../prometheus/api';
import { byClause, formatSelector } from '../promql/selector';

/** What a server holds in a span. Specs share metrics, so each answer is fetched once. */
export interface Catalog {
  /** The end of the span. */
  readonly at: number;
  readonly listMetrics: () => Promise<string[]>;
  readonly hasSeries: (selector: Selector) => Promise<boolean>;
  readonly listValues: (selector: Selector, label: string) => Promise<string[]>;
  /** The label names on a sample of the series. */
  readonly listLabels: (selector: Selector) => Promise<string[]>;
  readonly query: (expression: string) => Promise<readonly Series[]>;
  /** A series may come in several pieces. */
  readonly queryRange: (expression: string, span: Span, step: number) => Promise<Series[]>;
}

export type CatalogOf = (server: Prometheus, span: Span) => Catalog;

/** Hosted servers refuse to look much further back in one request. */
export const LONGEST_RANGE = 30 * DAY;
const SAMPLE_SIZE = 1000;

/** The catalogs of one evaluation. The next one makes its own, and so sees new series. */
export function createCatalogs(): CatalogOf {
  const byServer = new Map<Prometheus, Map<string, Catalog>>();
  return (server, { start, end }) => {
    const span = { start: Math.max(start, end - LONGEST_RANGE), end };
    const bySpan = entryOf(byServer, server, () => new Map<string, Catalog>());
    return entryOf(bySpan, JSON.stringify(span), () => createCatalog(server, span));
  };
}

function createCatalog(server: Prometheus, span: Span): Catalog {
  const query = cached(async (text: string) => (await server.query(text, span.end)).series);
  const recent = (selector: Selector): string => `last_over_time(${formatSelector(selector)}[1d])`;

  const listValues = cached((selector: Selector, label: string) =>
    fromIndex(server.labelValues(label, span, formatSelector(selector)), async () => {
      const series = await query(`count${byClause([label])}(${recent(selector)})`);
      return series.map(({ labels }) => labelValue(labels, label)).filter(Boolean);
    }),
  );

  async function hasSeries(selector: Selector): Promise<boolean> {
    const names = await fromIndex<string[] | undefined>(
      server.labelValues('__name__', span, formatSelector(selector)),
      async () => undefined,
    );
    // Azure Monitor ignores the selector and lists every metric, which says nothing of the matchers.
    const isFiltered = names?.every((name) => name === selector.metric);
    return (names && isFiltered ? names : await query(`count(${recent(selector)})`)).length > 0;
  }

  async function listLabels(selector: Selector): Promise<string[]> {
    const sample = await fromIndex<Labels[]>(
      server.series(formatSelector(selector), span, SAMPLE_SIZE),
      async () => (await query(`topk(${SAMPLE_SIZE}, ${recent(selector)})`)).map((s) => s.labels),
    );
    return unique(sample.flatMap(Object.keys)).filter((name) => name !== '__name__');
  }

  async function queryRange(text: string, { start, end }: Span, step: number): Promise<Series[]> {
    const pieces: Span[] = [];
    for (let from = start; from <= end; from += LONGEST_RANGE + step) {
      pieces.push({ start: from, end: Math.min(end, from + LONGEST_RANGE) });
    }
    const answers = await Promise.all(pieces.map((piece) => server.queryRange(text, piece, step)));
    return answers.flatMap(({ series }) => series);
  }

  return {
    at: span.end,
    listMetrics: cached(() => fromIndex(server.labelValues('__name__', span), async () => [])),
    hasSeries: cached(hasSeries),
    listValues,
    listLabels: cached(listLabels),
    query,
    queryRange: cached(queryRange),
  };
}

/** The index is cheap to ask, but some gateways pass on nothing but queries. */
async function fromIndex<T>(answer: Promise<T>, otherwise: () => Promise<T>): Promise<T> {
  try {
    return await answer;
  } catch (error) {
    if (!(error instanceof QueryError) || error.kind === 'partial') throw error;
    return otherwise();
  }
}

/** Callers with equal arguments share one request. One that failed is sent again for the next. */
function cached<Args extends unknown[], T>(
  fetch: (...args: Args) => Promise<T>,
): (...args: Args) => Promise<T> {
  const answers = new Map<string, Promise<T>>();
  return (...args) => {
    const key = JSON.stringify(args);
    return entryOf(answers, key, () =>
      fetch(...args).catch((error: unknown) => {
        answers.delete(key);
        throw error;
      }),
    );
  };
}
