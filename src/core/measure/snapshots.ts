/** Takes the snapshots by which one server is told from another: see `history/identify.ts`. */
import { type Snapshot, spanOfHour } from '../history/hours';
import { sha256 } from '../history/segment';
import type { Selector } from '../model/indicator';
import { labelsKey, omitLabels } from '../model/labels';
import type { Series } from '../prometheus/api';
import { byClause } from '../promql/selector';
import { batched } from './batched';
import { PROCESS_LABELS } from './counters/selectors';
import type { QueryRunner, SpanQuery } from './query-runner';
import { withinRetention } from './retention';

export type FetchSnapshot = (selectors: readonly Selector[], hour: number) => Promise<Snapshot>;

/** Some series of every process, so that a server which has lost most processes still has one. */
const SERIES_PER_PROCESS = 3;
const MOST_SERIES = 200;

/** For one server. The requests of many SLOs share their queries. */
export function snapshotFetcher(runner: QueryRunner): FetchSnapshot {
  const fetchInstant = batched<SpanQuery, Series[]>(() => runner, runner.fetchEach);

  /** The highest series are taken, since those are the least likely to be equal on two servers. */
  async function fetchHighest(
    selector: Selector,
    hour: number,
    over: string,
  ): Promise<Map<string, number>> {
    const span = spanOfHour(hour);
    const expression: SpanQuery['expression'] = ({ samples }) =>
      `topk${byClause(PROCESS_LABELS)}(${SERIES_PER_PROCESS}, ${over}(${samples}) > -Inf < Inf)`;
    const answer = await withinRetention(runner, selector, span, async ({ start }) =>
      start === span.start ? fetchInstant({ selector, span, expression }) : [],
    );
    return new Map(answer.map((series) => [hashOf(selector, series), series.values[0] ?? 0]));
  }

  return async (selectors, hour) => {
    const ranges = selectors.map(async (selector) => {
      const [mins, maxes] = await Promise.all([
        fetchHighest(selector, hour, 'min_over_time'),
        fetchHighest(selector, hour, 'max_over_time'),
      ]);
      return [...mins]
        .filter(([series]) => maxes.has(series))
        .map(([series, min]) => [series, [min, maxes.get(series) ?? min]] as const);
    });
    const byHash = (await Promise.all(ranges)).flat().sort(([a], [b]) => (a < b ? -1 : 1));
    return { hour, ranges: Object.fromEntries(byHash.slice(0, MOST_SERIES)) };
  };
}

/** In lower case, because Azure spells a label in either. */
function hashOf({ metric }: Selector, { labels }: Series): string {
  const own = omitLabels(labels, ['__name__', '__type__', '__unit__']);
  return sha256((metric + labelsKey(own)).toLowerCase()).slice(0, 8);
}
