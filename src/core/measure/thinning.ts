/**
 * Google keeps one sample a minute after a week, and one in ten minutes after six. Where each sample is
 * an event, an old outage would shrink with them. So each then stands for those that were dropped.
 */
import { hourOf } from '../model/history';
import type { Selector } from '../model/indicator';
import { ceilTo, DAY, floorTo, HOUR, type Span, WEEK } from '../model/time';
import type { QueryRunner } from './query-runner';

const THINNED_SAMPLES_PER_HOUR = [60, 6];

/** For a time in the span: how many samples of today's schedule one sample stands for. */
export async function fetchSampleWeights(
  runner: QueryRunner,
  selector: Selector | undefined,
  span: Span,
): Promise<(time: number) => number> {
  const today = floorTo(runner.at, HOUR);
  const old = {
    start: floorTo(span.start, HOUR) - HOUR,
    end: Math.min(ceilTo(span.end, HOUR) + HOUR, today - WEEK + HOUR),
  };
  if (selector === undefined || span.start >= today - WEEK) return () => 1;

  const [before, recent] = await Promise.all(
    [old, { start: today - DAY, end: today }].map(async (hours) => {
      const expression = (series: string): string => `max(count_over_time(${series}[1h]))`;
      const answer = await runner.fetchRun(selector, expression, { ...hours, step: HOUR });
      return new Map(
        answer.flatMap(({ times, values }) =>
          times.map((time, i) => [hourOf(time), values[i] ?? 0]),
        ),
      );
    }),
  );
  const perHourNow = Math.max(0, ...(recent?.values() ?? []));
  return (time) => {
    // A gap also leaves an hour with few samples, but not the hours beside it.
    const most = Math.max(...[-1, 0, 1].map((k) => before?.get(hourOf(time) + k) ?? 0));
    const thinned = THINNED_SAMPLES_PER_HOUR.find((samples) => Math.abs(most - samples) <= 1);
    return thinned && time <= today - WEEK ? Math.max(1, Math.round(perHourNow / thinned)) : 1;
  };
}
