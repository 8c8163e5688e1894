/** How far apart an SLO's samples are, where that is longer than an alert's short window. */
import { sum } from '../model/collections';
import { HOUR, lastSpan } from '../model/time';
import { intervalsOf, spanOf, type Timeline } from '../model/timeline';
import { livenessSelectors } from '../promql/liveness';
import { createQueryRunner, ignoreQueryError, type Range, sumOfValues } from './query-runner';
import type { Request } from './request';

/** Holds three samples of the slowest schedule that still fits a 1h window. */
const LOOKBACK = 3 * HOUR;

/**
 * A short window without events either was idle or fell between two samples. The server is asked
 * which, if the timeline has such a window. Without an answer the long window decides alone.
 */
export async function withSampleInterval(
  timeline: Timeline,
  { source, indicator }: Request,
  shortWindow: number,
): Promise<Timeline> {
  const [selector] = livenessSelectors(indicator);
  const hasEmptyWindow = intervalsOf(timeline.boundaries).some(
    ({ start, end }, i) =>
      end - start <= shortWindow && sum(timeline.groups.map(({ total }) => total[i] ?? 0)) === 0,
  );
  if (!selector || !hasEmptyWindow || timeline.unit === 'slices') return timeline;

  const span = lastSpan(LOOKBACK, spanOf(timeline.boundaries).end);
  const runner = createQueryRunner(source, { at: span.end, track: (answer) => answer });
  const expression = ({ samples }: Range): string => `max(count_over_time(${samples}))`;
  const counts = await runner.fetchEach([{ selector, span, expression }]).catch(ignoreQueryError);
  const most = sumOfValues(counts?.[0] ?? []);
  if (most < 2 || most > LOOKBACK / shortWindow) return timeline;

  // So few samples may also be those of a new service, which only their times can tell.
  const series = (await runner.fetchSamples(selector, span).catch(ignoreQueryError)) ?? [];
  const steps = series.flatMap(({ times }) =>
    intervalsOf(times).map(({ start, end }) => end - start),
  );
  return { ...timeline, sampleInterval: steps.sort((a, b) => a - b)[steps.length >> 1] };
}
