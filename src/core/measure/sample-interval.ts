/** How far apart an SLO's samples are, where that is longer than an alert's short window. */
import { HOUR, lastSpan } from '../model/time';
import { intervalsOf, spanOf, type Timeline } from '../model/timeline';
import { livenessSelectors } from '../promql/liveness';
import { createQueryRunner, type Range, sumOfValues } from './query-runner';
import type { Request } from './request';

/**
 * A short window without events either was idle or fell between two samples. If the timeline has
 * such a window, the server is asked which.
 */
export async function withSampleInterval(
  timeline: Timeline,
  { source, indicator }: Request,
  shortWindow: number,
): Promise<Timeline> {
  const [selector] = livenessSelectors(indicator);
  const hasEmptyWindow = intervalsOf(timeline.boundaries).some(
    ({ start, end }, i) =>
      end - start <= shortWindow && timeline.groups.some(({ total }) => !total[i]),
  );
  if (!selector || !hasEmptyWindow || timeline.unit === 'slices') return timeline;

  const at = spanOf(timeline.boundaries).end;
  const runner = createQueryRunner(source, { at });
  const expression = ({ samples }: Range): string => `max(count_over_time(${samples}))`;
  const [counts = []] = await runner.fetchEach([
    { selector, span: lastSpan(HOUR, at), expression },
  ]);
  const samples = sumOfValues(counts);
  if (samples === 0 || samples > HOUR / shortWindow) return timeline;
  // So few samples may also be those of a new service, which only their times can tell.
  const series = await runner.fetchSamples(selector, lastSpan(2 * HOUR, at));
  const steps = series.flatMap(({ times }) =>
    intervalsOf(times).map(({ start, end }) => end - start),
  );
  return { ...timeline, sampleInterval: steps.sort((a, b) => a - b)[steps.length >> 1] };
}
