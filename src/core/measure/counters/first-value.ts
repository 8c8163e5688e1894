/** Whether the first sample of a series holds new events, or old counts that are only now being scraped. */
import { sum } from '../../model/collections';
import { DAY, HOUR } from '../../model/time';
import {
  FEW_EVENTS,
  fitsPace,
  MANY_EVENTS,
  paceAfter,
  type ProcessContext,
  type Step,
} from './process-context';
import { lastTime, type Samples, timeBefore } from './samples';
import { CONTEXT, type CounterSamples, JUST_STARTED, startAt, startsOf } from './scrapes';

/** New series may hold this much of their process's work, and still be taken for a burst. */
const LARGEST_BURST = 2 * HOUR;

/** A first value counts if it holds new events, and is otherwise only the starting point. */
export function firstValue(counter: CounterSamples, context: ProcessContext): Step {
  const [time = 0, value = 0] = [counter.times[0], counter.values[0]];
  if (value === 0) return { events: 0 };
  const { process, scrapes } = context;
  const scrape = scrapes.at(time);
  const start = context.startAt(time) ?? startAt(startsOf(process.pushTimes))(time);
  const isRestart = start !== undefined && start.from > scrape.previousTime;
  if (isRestart && scrape.previousTime > -Infinity) return { events: value };

  const isRelabelled = scrape.replacedMetrics.has(counter.metric);
  if (scrape.carriesOn && !isRelabelled) return newSeries(time, value, context);
  if (start === undefined) return newProcess(time, value, context);
  const isNew = time - start.startTime <= JUST_STARTED || process.unreachableSince !== undefined;
  const isAlsoScrapedElsewhere =
    timeBefore(process.scrapedElsewhere, time - 0.9 * scrapes.interval) > start.from;
  return { events: isNew && !isRelabelled && !isAlsoScrapedElsewhere ? value : 0 };
}

/**
 * Client libraries create a series at its first event, so a new series of a process that is being
 * scraped counts. The exceptions are old counts under new labels: a series that takes over the
 * value of one that just ended, or growing series that appear with hours of the process's work.
 */
function newSeries(time: number, value: number, { scrapes, paceAt }: ProcessContext): Step {
  const { endedValues, newCounters } = scrapes.at(time);
  const continues = (last: number): boolean =>
    last > FEW_EVENTS && value >= last && value - last <= FEW_EVENTS + last / 10;
  if (endedValues.some(continues)) {
    const canBeFresh = fitsPace(value, paceAt(time), JUST_STARTED);
    return { events: 0, doubt: canBeFresh ? { ambiguity: 'took_over', events: value } : undefined };
  }

  const firstSum = sumOfFirstValues(newCounters);
  const isBurst = firstSum <= MANY_EVENTS + paceAt(time) * LARGEST_BURST;
  if (isBurst || paceAfter(newCounters, time) === 0) return { events: value };
  if (firstSum > 10 * MANY_EVENTS + paceAt(time) * DAY) return { events: 0 };
  return { events: value, doubt: { ambiguity: 'new_series', events: -value } };
}

/** Without a start time, a process has just started if its first scrape is a few minutes' work. */
function newProcess(time: number, value: number, { process, scrapes }: ProcessContext): Step {
  const { newCounters, allNewCounters } = scrapes.at(time);
  const ownPace = paceAfter(process.counters, time);
  const pace = ownPace + paceAfter(process.otherCounters, time);
  const firstSum = sumOfFirstValues(allNewCounters);
  if (
    fitsPace(sumOfFirstValues(newCounters), ownPace, JUST_STARTED) ||
    fitsPace(firstSum, pace, JUST_STARTED)
  ) {
    return { events: value };
  }
  // An idle process may be a job that did all its work before its first scrape. Its counts are taken
  // for old without a doubt only if they are large and it stays.
  const livesOn = newCounters.some((one) => lastTime(one) > time + CONTEXT / 2);
  const isOld =
    pace > 0
      ? !fitsPace(firstSum, pace, 10 * JUST_STARTED)
      : livesOn && firstSum > 10 * MANY_EVENTS;
  if (isOld) return { events: 0 };
  return {
    events: 0,
    doubt: { ambiguity: pace > 0 ? 'new_process' : 'idle_process', events: value },
  };
}

function sumOfFirstValues(counters: readonly Samples[]): number {
  return sum(counters.map(({ values }) => values[0] ?? 0));
}
