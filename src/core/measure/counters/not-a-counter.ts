/** Recognises samples that no single counter can have produced. */
import { groupBy, sum } from '../../model/collections';
import { ceilTo, HOUR, type Span } from '../../model/time';
import {
  type Doubt,
  FEW_EVENTS,
  MANY_EVENTS,
  plausibleEvents,
  type ProcessContext,
  startedBetween,
} from './process-context';
import { indexBefore, SAME_SCRAPE, type Samples } from './samples';
import { CONTEXT, JUST_STARTED } from './scrapes';

/** Replicas that write to one series in turn are fewer samples apart than this. */
const REPLICA_LAG = 3;

/** No process serves this many events in one scrape interval, or a hundredth of them each second. */
export const ABSURD_JUMP = 1e8;

/** The step from one sample to the next. */
interface Change {
  readonly from: number;
  readonly to: number;
  readonly seconds: number;
}

/**
 * A glitch can make a counter read 2^32 for a moment, which would drown every failure of a month.
 * Gives the doubt to raise if the events of sample `i` cannot have been served:
 *
 *   500 510 900000 530   a hundred times the usual growth, and then back
 *   500 510 2^32   2^32  beyond any server, and ten thousand times the usual growth
 *
 * A process without usual growth may be a batch job that adds a whole run at once, so its limit is
 * higher. The doubt has no events at stake where there is no other reading.
 */
export function impossibleJump(
  { times, values }: Samples,
  i: number,
  events: number,
  context: ProcessContext,
): Omit<Doubt, 'time'> | undefined {
  if (events <= 10 * MANY_EVENTS) return undefined;
  const [time = 0, nextTime = 0] = [times[i], times[i + 1]];
  const [before = NaN, value = 0, next = NaN] = [values[i - 1], values[i], values[i + 1]];
  const seconds = time - (times[i - 1] ?? time - JUST_STARTED);
  const restarted =
    startedBetween(time - seconds, nextTime, context) ||
    context.firstScrapesAfterRestarts.has(Math.round(nextTime));
  const goesBack =
    next >= before &&
    next < value &&
    !restarted &&
    nextTime - time < 1.5 * context.scrapes.interval;
  if (!goesBack && events < ABSURD_JUMP) return undefined;

  const pace = medianPace(context.process.counters, time);
  const isSpike =
    goesBack &&
    pace > 0 &&
    events > 100 * pace * seconds &&
    next - before <= plausibleEvents(pace, seconds + nextTime - time);
  const batchLimit = context.process.pushTimes.times.length > 0 ? 1e15 : 4e9;
  const limit = pace > 0 ? Math.max(ABSURD_JUMP / 100, 1e4 * pace) * seconds : batchLimit;
  if (!isSpike && events <= limit) return undefined;
  // A series that goes back to 0 may have been reset after a real burst.
  const isClear = (isSpike && before > 0) || events >= (pace > 0 ? 2 ** 31 - ABSURD_JUMP : 1e15);
  return { ambiguity: 'impossible_jump', events: isClear ? 0 : events };
}

/** Events per second around a time. Unlike a mean, a median is not moved by the jump itself. */
function medianPace(counters: readonly Samples[], time: number): number {
  const span = { start: time - CONTEXT, end: time + CONTEXT };
  const paceOf = ({ from, to, seconds }: Change): number => Math.max(0, to - from) / seconds;
  return sum(counters.map((counter) => median(changesIn(counter, span).map(paceOf))));
}

/**
 * When scrapes reach several workers in turn, or the metric is a gauge, a series falls again and
 * again without a restart. Its events cannot be known. Gives, for each counter, the times of such
 * falls: those of each hour in which one sample in ten falls.
 *
 * A process that keeps restarting and exports no start time falls as often. But then its busiest
 * series is a sawtooth, and that explains the falls of the others too.
 */
export function unexplainedFalls(context: ProcessContext): number[][] {
  const { counters } = context.process;
  const found = counters.map((): number[] => []);
  const falls = counters.map((counter) => deepFalls(counter, context));
  const hours = groupBy(falls.flat(), (time) => ceilTo(time, HOUR));
  for (const end of hours.keys()) {
    const span = { start: end - HOUR - CONTEXT, end };
    const changes = counters.map((counter) => changesIn(counter, span));
    const peaks = changes.map((own) => own.reduce((peak, { from }) => Math.max(peak, from), 0));
    const peak = peaks.reduce((a, b) => Math.max(a, b));
    // A handful of events has no shape to go by, so there one sample in four must fall.
    if (peak > FEW_EVENTS && isSawtooth(changes[peaks.indexOf(peak)] ?? [])) continue;
    const share = peak > FEW_EVENTS ? 1 / 10 : 1 / 4;
    falls.forEach((times, k) => {
      const near = times.filter((time) => time > span.start && time <= end);
      if (near.length < Math.max(4, share * (changes[k]?.length ?? 0))) return;
      found[k]?.push(...near.filter((time) => time > end - HOUR));
    });
  }
  return found;
}

/**
 * The falls from one scrape to the next that neither a restart nor a lagging replica explains.
 * Equally busy workers fall as little as replicas do, but their start times are moments apart.
 */
function deepFalls({ times, values }: Samples, context: ProcessContext): number[] {
  const { startTimes } = context.process;
  const startTimeAt = (time: number): number | undefined =>
    startTimes.values[indexBefore(startTimes, time + SAME_SCRAPE)];
  return times.filter((time, i) => {
    const before = times[i - 1] ?? -Infinity;
    return (
      (values[i] ?? 0) < (values[i - 1] ?? 0) &&
      time - before < 1.5 * context.scrapes.interval &&
      !startedBetween(before, time, context) &&
      (!isReplicaLag(values, i) || startTimeAt(before) !== startTimeAt(time))
    );
  });
}

/** Whether value `i` is no lower than the series was a few samples before: 5000 5002 5004 5003. */
export function isReplicaLag(values: readonly number[], i: number): boolean {
  const earlier = values.slice(Math.max(0, i - 3 * REPLICA_LAG), Math.max(0, i - REPLICA_LAG + 1));
  return earlier.every((value) => value <= (values[i] ?? 0));
}

/**
 * Whether a series mostly climbs, and falls to what it can count in one scrape: 40 140 240 70 170.
 * Workers that take turns from the least to the most busy look alike, as in 900 7000 40000 915. But
 * their steps are uneven, and their highs and lows never go down.
 */
function isSawtooth(changes: readonly Change[]): boolean {
  const rises = changes.filter(({ from, to }) => to > from).map(({ from, to }) => to - from);
  const falls = changes.filter(({ from, to }) => to < from);
  const [highs, lows] = [falls.map(({ from }) => from), falls.map(({ to }) => to)];
  if (falls.length < 2 || rises.length < 1.5 * falls.length) return false;
  if (median(lows) > FEW_EVENTS + 1.5 * median(rises)) return false;
  const neverFall = (values: number[]): boolean =>
    values.every((value, i) => value >= (values[i - 1] ?? FEW_EVENTS));
  const isUneven = Math.max(...rises) > FEW_EVENTS + 1.5 * Math.min(...rises);
  return !(isUneven && neverFall(highs) && neverFall(lows));
}

function changesIn(samples: Samples, { start, end }: Span): Change[] {
  const { times, values } = samples;
  const changes: Change[] = [];
  for (let i = indexBefore(samples, start) + 2; (times[i] ?? Infinity) <= end; i++) {
    const [time = 0, from = 0, to = 0] = [times[i], values[i - 1], values[i]];
    changes.push({ from, to, seconds: time - (times[i - 1] ?? 0) });
  }
  return changes;
}

function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[(values.length - 1) >> 1] ?? 0;
}
