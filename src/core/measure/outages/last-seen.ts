/** When each group of the newest page had its newest sample. */
import { type Labels, labelsKey } from '../../model/labels';
import { HOUR, MINUTE } from '../../model/time';
import { byClause } from '../../promql/selector';
import { type CounterRequest, weightsOf } from '../counters/plan';
import type { Process } from '../counters/process';
import { cleanLabels } from '../counters/start-times';
import { LOOKBACK, type PageData, READING_WINDOW } from '../counters/sums';
import type { Range } from '../query-runner';

/** For each request, the time of each group's newest sample. Empty for all but the last page. */
export type LastSeen = Map<CounterRequest, Map<string, { group: Labels; time: number }>>;

/** It is exact for groups that are being scraped, and right to the minute for those that ended within the hour. */
export async function fetchLastSeen(
  data: PageData,
  processes: readonly Process[],
): Promise<LastSeen> {
  const { scan, page, boundaries } = data;
  const newest: LastSeen = new Map(scan.requests.map((request) => [request, new Map()]));
  async function fetchTimes(window: number, each: (range: Range) => string): Promise<void> {
    const answers = await scan.runner.fetchEach(
      scan.selectors.map(({ selector, labels }) => ({
        selector,
        span: { start: page.end - window, end: page.end },
        expression: (range): string =>
          `max${byClause(labels === 'all' ? [] : labels)}(${each(range)})`,
      })),
    );
    scan.selectors.forEach((of, i) => {
      for (const series of answers[i] ?? []) {
        const [labels, time = 0] = [cleanLabels(scan, series.labels), series.values[0]];
        for (const [request, { group, showsLife }] of weightsOf(scan, of, labels)) {
          const [groups, key] = [newest.get(request), labelsKey(group)];
          if (showsLife && time > (groups?.get(key)?.time ?? 0)) groups?.set(key, { group, time });
        }
      }
    });
  }

  // The audit has found which sums have a sample in the last five minutes. That saves a query, unless
  // an alert's window or `stale_after` is shorter, and the exact time matters.
  const last = boundaries.indexOf(page.end);
  const hasShorterWindow = boundaries.some(
    (time) => time > page.end - LOOKBACK && time < page.end && time % HOUR !== 0,
  );
  for (const { request, weights } of hasShorterWindow ? [] : processes) {
    for (const [{ liveReadings }, { group, showsLife }] of weights) {
      if (showsLife && liveReadings[last] !== undefined)
        newest.get(request)?.set(labelsKey(group), { group, time: page.end });
    }
  }
  if ([...newest.values()].every((groups) => groups.size === 0)) {
    await fetchTimes(LOOKBACK, ({ instant }) => `timestamp(${instant})`);
  }
  const hasJustEnded = processes.some(({ request, weights }) =>
    [...weights].some(
      ([{ readings }, { group, showsLife }]) =>
        showsLife && readings[last] !== undefined && !newest.get(request)?.has(labelsKey(group)),
    ),
  );
  if (hasJustEnded) {
    await fetchTimes(
      READING_WINDOW,
      ({ selector, subquery }) => `max_over_time(${subquery(`timestamp(${selector})`, MINUTE)})`,
    );
  }
  return newest;
}
