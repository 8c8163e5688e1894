import type { Selector } from '../../model/indicator';
import type { Labels } from '../../model/labels';
import type { Span } from '../../model/time';
import type { Series } from '../../prometheus/api';
import type { QueryRunner } from '../query-runner';
import type { Registry } from './counter';
import { lotsOf, narrowedTo } from './selectors';

/** Where to ask, and what for. */
export interface Subject {
  readonly runner: QueryRunner;
  readonly selectors: readonly Selector[];
  /** Asked about only when a first value is in doubt. */
  readonly witnesses: readonly Selector[];
}

/** The work on one page of time, with what is known so far. */
export interface Scan extends Subject {
  readonly registry: Registry;
  /** The page with the hour before it, which gives each counter its starting value. */
  readonly span: Span;
}

/** A series of an answer. Most functions drop the metric's name, so it is kept beside it. */
export interface Found {
  readonly metric: string;
  readonly series: Series;
}

export async function askEach(
  selectors: readonly Selector[],
  ask: (selector: Selector) => Promise<Series[]>,
): Promise<Found[]> {
  const answers = selectors.map(async (selector) =>
    (await ask(selector)).map((series) => ({ metric: selector.metric, series })),
  );
  return (await Promise.all(answers)).flat();
}

/** The scan's selectors, narrowed to some series, or to whole targets given by their labels. */
export function selectorsFor({ selectors, registry }: Scan, wanted: readonly Labels[]): Selector[] {
  return selectors.flatMap((selector) => {
    const own = wanted.filter(
      ({ __name__: metric = selector.metric }) => metric === selector.metric,
    );
    // A label that only some of them carry would cut the other series out of a whole target.
    const [targets, series] = [own.filter(isTarget), own.filter((labels) => !isTarget(labels))];
    return [...lotsOf(targets), ...lotsOf(series)].map((lot) =>
      narrowedTo(selector, lot, registry.loose),
    );
  });
}

function isTarget(labels: Labels): boolean {
  return labels.__name__ === undefined;
}

export const lastValue = (samples: string): string => `last_over_time(${samples})`;
export const resets = (samples: string): string => `resets(${samples})`;
export const anyResets = (samples: string): string => `${resets(samples)} > 0`;
