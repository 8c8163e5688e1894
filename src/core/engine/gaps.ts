/** Times without data, and what `when_down: bad` charges for those with every target down. */
import { sum } from '../model/collections';
import type { GapResult } from '../model/result';
import {
  ALL_TIME,
  clipSpans,
  formatInstant,
  gapsBetween,
  mergeSpans,
  overlap,
  type Span,
} from '../model/time';
import { type Gap, type GroupSeries, intervalsOf } from '../model/timeline';
import type { SumOver } from './counts';

export type CountedGap = Gap & Pick<GapResult, 'excluded' | 'charged'>;

/** A group's events and seconds with data, and the period from which to take its usual traffic. */
interface Traffic {
  readonly total: SumOver;
  readonly coveredSeconds: SumOver;
  readonly period: Span;
}

/**
 * A series that lists no gaps has one wherever its intervals have no coverage after the first that
 * has. A time slice gives its sample when it ends, so less than one slice without data is no gap.
 */
export function gapsOf(
  { gaps, coveredSeconds }: Pick<GroupSeries, 'gaps' | 'coveredSeconds'>,
  boundaries: readonly number[],
  sliceLength: number,
): readonly Gap[] {
  if (gaps) return gaps;
  const first = coveredSeconds.findIndex((seconds) => seconds > 0);
  if (first === -1) return [];
  const empty = intervalsOf(boundaries).filter((_, i) => i > first && !coveredSeconds[i]);
  return mergeSpans(empty)
    .filter(({ start, end }) => end - start >= sliceLength)
    .map((span) => ({ ...span, cause: 'no_samples', keptCounting: false }));
}

/**
 * A service whose targets are all down counts none of the requests that it fails. Given `traffic`,
 * that time is charged as bad events at the usual rate, outside maintenance and off-hours.
 */
export function chargeOutages(
  gaps: readonly Gap[],
  excluded: readonly Span[],
  traffic: Traffic | undefined,
): { gaps: CountedGap[]; charged: SumOver } {
  const counted = (gap: Span): Span[] => clipSpans(gapsBetween(clipSpans(excluded, gap), gap), gap);
  const isCharged = (gap: Gap): boolean => gap.cause === 'targets_down' && !gap.keptCounting;
  const bridged = gaps.filter(({ keptCounting }) => keptCounting).flatMap(counted);
  const rate = traffic ? usualRate(traffic, bridged) : 0;
  const outages = rate > 0 ? gaps.filter(isCharged).flatMap(counted) : [];

  // Whole events that add up over any boundaries: each span gets the difference of two rounded sums.
  const eventsAfter = (time: number, { start, end }: Span): number =>
    Math.round(rate * Math.max(0, end - Math.max(start, time)));
  const charged: SumOver = ({ start, end }) => {
    let events = 0;
    for (const outage of outages) events += eventsAfter(start, outage) - eventsAfter(end, outage);
    return events;
  };
  return {
    charged,
    gaps: gaps.map((gap) => ({
      ...gap,
      excluded: counted(gap).length === 0,
      charged: isCharged(gap) && charged(gap) > 0,
    })),
  };
}

/**
 * Events per second of the time that they came from, which includes the `bridged` gaps across which
 * a process kept counting. A calendar period that began during the outage has no events of its
 * own, and then all that was measured is used.
 */
function usualRate({ total, coveredSeconds, period }: Traffic, bridged: readonly Span[]): number {
  const span = total(period) > 0 ? period : ALL_TIME;
  const seconds = coveredSeconds(span) + sum(bridged.map((gap) => overlap(gap, span)));
  return seconds > 0 ? total(span) / seconds : 0;
}

/** The parts of the gaps in a span. One that is going on is kept even if the span is still empty. */
export function gapsWithin(gaps: readonly CountedGap[], span: Span): CountedGap[] {
  return gaps
    .filter((gap) => overlap(gap, span) > 0 || gap.end === span.end)
    .map((gap) => ({
      ...gap,
      start: Math.max(gap.start, span.start),
      end: Math.min(gap.end, span.end),
    }));
}

export function gapResults(gaps: readonly CountedGap[], span: Span): GapResult[] {
  return gapsWithin(gaps, span).map(({ start, end, cause, keptCounting, excluded, charged }) => {
    const instants = { start: formatInstant(start), end: formatInstant(end) };
    return { ...instants, cause, keptCounting, excluded, charged };
  });
}
