/**
 * The one account of whether a service was there. It weighs each gap against the usual traffic: how
 * many events an outage lost, and whether a target without series is idle. What that costs is up to
 * the spec, and is worked out in `engine/gaps.ts`.
 */
import { groupBy, sum } from '../../model/collections';
import { hourOf } from '../../model/history';
import { labelsKey } from '../../model/labels';
import type { Slo } from '../../model/slo';
import { ceilTo, DAY, floorTo, HOUR, overlap, type Span } from '../../model/time';
import {
  eventsAtRates,
  type Gap,
  gridBoundaries,
  type GroupSeries,
  type HourlyTraffic,
  intervalsOf,
  spanOf,
  type Timeline,
} from '../../model/timeline';
import type { Measure } from '../measure';
import type { Request } from '../request';
import { ignoreOutsideRetention } from '../retention';
import { withQueryOutages } from './queries';
import { PACE_HOLDS_FOR } from './resumption';
import { eventsInLastDay, hourlyTraffic, longestLull, USUAL_DAYS, usualRates } from './traffic';

/** One group's gap, with that group's traffic before it. */
interface WeighedGap {
  readonly series: GroupSeries;
  readonly gap: Gap;
  readonly hours: HourlyTraffic;
  readonly rates: readonly number[];
}

/** Where this many events are usual, chance gives none about once in a thousand times. */
const MOST_MISSED_BY_CHANCE = 7;

export async function accountForGaps(
  measured: Timeline,
  request: Request,
  slo: Pick<Slo, 'whenDown' | 'whenAbsent'>,
  measure: Measure,
): Promise<Timeline> {
  const isCharged = slo.whenDown === 'bad' || slo.whenAbsent === 'bad';
  const timeline = await withQueryOutages(measured, request, isCharged);
  if (!timeline.groups.some(({ traffic }) => traffic)) return timeline;
  const earlier = await measureEarlierHours(timeline, request, slo, measure);

  const weighed = timeline.groups.flatMap((series) => {
    const before = earlier.get(labelsKey(series.group)) ?? new Map();
    const hours: HourlyTraffic = new Map([...(series.traffic?.hours ?? []), ...before]);
    // A target that fails its scrapes before its service has ever had a sample is still being set up.
    const hasServed = ({ start }: Gap): boolean =>
      start >= Math.min(series.traffic?.since ?? 0, series.lastSeen ?? Infinity) ||
      [...before.keys()].some((hour) => hour < hourOf(start));
    return (series.gaps ?? []).filter(hasServed).map((gap) => {
      const isWeighed = gap.cause !== 'no_samples' || gap.hasJustStarted;
      const rates = isWeighed ? usualRates(hours, gap.start) : [];
      // The job's other targets may serve a rare group too, and only have had no event of it yet.
      const isRare =
        gap.hasOthersUp &&
        Math.min(eventsAtRates(rates, gap), eventsInLastDay(hours, gap.start)) <=
          MOST_MISSED_BY_CHANCE;
      return { series, gap: isRare ? { ...gap, cause: 'no_samples' as const } : gap, hours, rates };
    });
  });
  // The groups that one set of targets serves share their gaps, and are judged together.
  const keyOf = ({ gap }: WeighedGap): string =>
    [gap.cause, gap.end, gap.counted, gap.hasJustStarted].join();
  const judged = [...groupBy(weighed, keyOf).values()].flatMap((same) => {
    const { gap } = same[0] as WeighedGap;
    const isIdle = gap.hasJustStarted === true && isOrdinaryLull(same);
    const share = gap.cause === 'no_samples' ? undefined : lostShare(same, timeline.unit);
    return same.map(({ series, gap: { start, end, cause, keptCounting }, rates }) => {
      const lost = share !== undefined && { lostPerSecond: rates.map((rate) => rate * share) };
      return { series, isIdle, gap: { start, end, cause, keptCounting, ...lost } };
    });
  });
  const bySeries = groupBy(judged, ({ series }) => series);
  const groups = timeline.groups.map((series) => {
    if (series.traffic === undefined) return series;
    const own = (bySeries.get(series) ?? []).sort((a, b) => a.gap.start - b.gap.start);
    const gaps = own.flatMap(({ gap, isIdle }) => (isIdle ? [] : gap));
    const idle = own.flatMap(({ gap, isIdle }) => (isIdle ? gap : []));
    return withIdleTime({ ...series, gaps, traffic: undefined }, timeline.boundaries, idle);
  });
  return { ...timeline, groups };
}

/**
 * The hours of the week before each gap that the timeline lacks. With them, an outage costs the same
 * in every command, and on every day until it leaves the period.
 */
async function measureEarlierHours(
  { boundaries, groups, unit }: Timeline,
  request: Request,
  { whenAbsent }: Pick<Slo, 'whenAbsent'>,
  measure: Measure,
): Promise<Map<string, HourlyTraffic>> {
  const starts = groups
    .flatMap(({ gaps = [] }) => gaps)
    .filter(
      ({ cause, hasJustStarted }) =>
        cause === 'targets_down' ||
        hasJustStarted ||
        (cause === 'no_targets' && whenAbsent === 'bad'),
    )
    .map(({ start }) => start)
    .sort((a, b) => a - b);
  const span = spanOf(boundaries);
  // An estimate's timeline has no hours of its own.
  const lacking = unit === 'estimates' ? (starts.at(-1) ?? 0) : span.start;
  const start = floorTo((starts[0] ?? Infinity) - 1, HOUR) - USUAL_DAYS * DAY;
  const end = Math.min(ceilTo(lacking, HOUR), span.end);
  if (start >= end) return new Map();
  const hours = gridBoundaries({ start, end }, HOUR);
  const hourly = { ...request, boundaries: hours, windowStarts: [], addsUpTo: undefined };
  const earlier = await measure(hourly).catch(ignoreOutsideRetention);
  return new Map(earlier?.groups.map((one) => [labelsKey(one.group), hourlyTraffic(one, hours)]));
}

function usualEvents(same: readonly WeighedGap[]): number {
  return sum(same.map(({ gap, rates }) => eventsAtRates(rates, gap)));
}

/**
 * The share of its usual traffic that an outage lost. Undefined if only the scrapes failed.
 *
 *   the counters afterwards                       lost
 *   grew by half of the usual traffic, or more    nothing
 *   went on, and fell short only by chance        nothing
 *   went on, and grew by less: a hang             the shortfall
 *   restarted, or are not back yet                all that they did not count
 */
function lostShare(same: readonly WeighedGap[], unit: Timeline['unit']): number | undefined {
  const { gap } = same[0] as WeighedGap;
  const { keptCounting, pace, interval = 0 } = gap;
  if (gap.counted === undefined) return keptCounting ? undefined : 1;
  const length = gap.end - gap.start;
  // `counted` is in events, so it cannot be held against a number of time slices.
  const usual = unit === 'slices' ? (pace ?? 0) * length : usualEvents(same);
  // On a day that is quieter than usual, a healthy process grows by less than usual.
  const hasPace = pace !== undefined && length <= PACE_HOLDS_FOR;
  const today = hasPace ? pace * length : usual * levelAround(same);
  const expected = keptCounting ? Math.min(usual, today) : usual;
  // On a busier day, the ordinary service that `counted` includes is more than usual too.
  const counted = Math.max(
    0,
    gap.counted - Math.max(pace ?? 0, today / length, expected / length) * interval,
  );
  if (counted > 0 && counted >= expected / 2) return undefined;
  if (keptCounting && expected - counted <= 3 * Math.sqrt(expected)) return undefined;
  return 1 - counted / (usual || 1);
}

/** The traffic beside a gap as a share of the usual, in the two hours before it or after it, whichever is more. */
function levelAround(same: readonly WeighedGap[]): number {
  const { start, end } = (same[0] as WeighedGap).gap;
  const levels = [hourOf(start) - 1, hourOf(end + 1)].map((first) => {
    // Where few events are usual, the level stays near 1.
    let [events, usual] = [MOST_MISSED_BY_CHANCE, MOST_MISSED_BY_CHANCE];
    for (const { hours, rates } of same) {
      for (const hour of [first, first + 1]) {
        events += hours.get(hour)?.events ?? 0;
        usual += (hours.get(hour)?.seconds ?? 0) * (rates[hour % rates.length] ?? 0);
      }
    }
    return events / usual;
  });
  return Math.max(...levels);
}

/** No event since a restart is ordinary if few are usual, or if last week had as long a lull. */
function isOrdinaryLull(same: readonly WeighedGap[]): boolean {
  const start = Math.max(...same.map(({ gap }) => gap.start));
  const end = same[0]?.gap.end ?? start;
  const usual = sum(same.map(({ rates }) => eventsAtRates(rates, { start, end })));
  if (usual <= MOST_MISSED_BY_CHANCE) return true;
  const lull = longestLull(
    same.map(({ hours }) => hours),
    start,
  );
  return lull > 0 && end - start <= lull + HOUR;
}

/** Idle time has data: the target was up, and had nothing to count. */
function withIdleTime(
  series: GroupSeries,
  boundaries: readonly number[],
  idle: readonly Span[],
): GroupSeries {
  if (idle.length === 0) return series;
  const coveredSeconds = intervalsOf(boundaries).map(
    (interval, i) =>
      (series.coveredSeconds[i] ?? 0) + sum(idle.map((span) => overlap(span, interval))),
  );
  return {
    ...series,
    coveredSeconds,
    lastSeen: Math.max(series.lastSeen ?? 0, ...idle.map(({ end }) => end)),
  };
}
