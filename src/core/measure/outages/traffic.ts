/** How many events a service usually has, by the time of day. */
import { sum } from '../../model/collections';
import { hourOf } from '../../model/history';
import { DAY, floorTo, HOUR, type Span } from '../../model/time';
import {
  gridBoundaries,
  type GroupSeries,
  type HourlyTraffic,
  intervalsOf,
} from '../../model/timeline';

/** The usual traffic comes from this many days before an outage. */
export const USUAL_DAYS = 7;

const HOURS_IN_DAY = DAY / HOUR;

/** The hours with data. Events that were counted during a gap, and scraped after it, are left out. */
export function hourlyTraffic(
  { total, coveredSeconds, gaps = [] }: GroupSeries,
  boundaries: readonly number[],
): HourlyTraffic {
  const hours = new Map<number, { events: number; seconds: number }>();
  boundaries.slice(1).forEach((end, i) => {
    const { events = 0, seconds = 0 } = hours.get(hourOf(end)) ?? {};
    if (!coveredSeconds[i]) return;
    hours.set(hourOf(end), {
      events: events + (total[i] ?? 0),
      seconds: seconds + coveredSeconds[i],
    });
  });
  for (const { end, counted, interval = 0, keptCounting } of gaps) {
    const { events = 0, seconds = 0 } = hours.get(hourOf(end + 1)) ?? {};
    if (counted && seconds > interval) {
      hours.set(hourOf(end + 1), {
        events: Math.max(0, events - counted),
        seconds: seconds - interval,
      });
    } else if (keptCounting && counted === undefined) hours.delete(hourOf(end + 1));
  }
  return hours;
}

/**
 * Events per second in each hour of the day (UTC), as usual before `time`: the mean of that hour on
 * the last seven days. From five days on, the highest and the lowest are left out, so that a load test
 * or a holiday does not count. An hour that no day has takes the traffic just before `time`.
 */
export function usualRates(hours: HourlyTraffic, time: number): number[] {
  const current = hourOf(time);
  const week = Array.from({ length: USUAL_DAYS * HOURS_IN_DAY }, (_, i) => current - 1 - i);
  const [own, previous] = [current, ...week].flatMap((hour) => hours.get(hour) ?? []);
  const latest = [own ?? [], (own?.seconds ?? 0) < HOUR / 2 ? (previous ?? []) : []].flat();
  return Array.from({ length: HOURS_IN_DAY }, (_, hourOfDay) => {
    const days = week
      .flatMap((hour) => (hour % HOURS_IN_DAY === hourOfDay ? (hours.get(hour) ?? []) : []))
      .sort((a, b) => a.events / a.seconds - b.events / b.seconds);
    const usual = days.length >= 5 ? days.slice(1, -1) : days.length > 0 ? days : latest;
    return sum(usual.map(({ events }) => events)) / (sum(usual.map(({ seconds }) => seconds)) || 1);
  });
}

/** The events in the last 24 hours with data before `time`. */
export function eventsInLastDay(hours: HourlyTraffic, time: number): number {
  const before = [...hours].filter(([hour]) => hour <= hourOf(time)).sort(([a], [b]) => a - b);
  return sum(before.slice(-HOURS_IN_DAY).map(([, { events }]) => events));
}

/** The longest time for which a service was scraped and had no event, in whole hours, in the week before `time`. */
export function longestLull(all: readonly HourlyTraffic[], time: number): number {
  let [longest, run] = [0, 0];
  const week: Span = { start: floorTo(time, HOUR) - USUAL_DAYS * DAY, end: floorTo(time, HOUR) };
  for (const { end } of intervalsOf(gridBoundaries(week, HOUR))) {
    const known = all.flatMap((hours) => hours.get(hourOf(end)) ?? []);
    run = known.length > 0 && known.every(({ events }) => events === 0) ? run + HOUR : 0;
    longest = Math.max(longest, run);
  }
  return longest;
}
