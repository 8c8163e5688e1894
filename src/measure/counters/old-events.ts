import { entryOf, uniqueBy } from '../../model/collections';
import type { Selector } from '../../model/indicator';
import { MINUTE } from '../../model/time';
import { formatSelector } from '../../promql/selector';
import { onlyPoints } from '../points';
import { type Arrival, arrivalsOf, carriesOn, someSibling } from './arrivals';
import { targetKey } from './counter';
import { readRaw } from './looks';
import { type Samples, timeAfter, timeBefore, within } from './samples';
import type { Scan } from './scan';
import { TARGET_LABELS } from './selectors';

/** Two scrapes at the longest interval that Prometheus can work with. */
const NEARBY = 10 * MINUTE;

interface Witness {
  readonly metric: string;
  readonly samples: Samples;
}

/**
 * The arrivals whose value holds events from before we could see them: the whole target is new, or
 * its series were all replaced by relabelling. Every other arrival brings new events.
 */
export async function arrivalsWithOldEvents(scan: Scan): Promise<Arrival[]> {
  const unclear = arrivalsOf(scan).filter(
    (arrival) => !someSibling(arrival.counter, (samples) => carriesOn(samples, arrival)),
  );
  const births = unclear.filter(
    ({ counter, left }) => left === undefined && counter.samples.values[0] !== 0,
  );
  const outsiders = await outsidersOf(scan, births);
  return [
    ...births.filter((birth) => {
      const { target, labels } = birth.counter;
      const insiders = target.counters.filter((other) => other !== birth.counter);
      return !isFirstEvent(birth, [...insiders, ...(outsiders.get(targetKey(labels)) ?? [])]);
    }),
    ...unclear.filter(takesBackOver),
  ];
}

function isFirstEvent(birth: Arrival, witnesses: readonly Witness[]): boolean {
  const { counter, time } = birth;
  const carrying = witnesses.filter(({ samples }) => carriesOn(samples, birth));
  if (carrying.some(({ metric }) => metric === counter.metric)) return true;
  const [other] = carrying;
  if (other === undefined) return false;
  // The target carries on, but a rule may have renamed this metric's series since its last scrape.
  const lastScrape = timeBefore(other.samples, time);
  const wasReplaced = ({ metric, samples }: Witness): boolean =>
    metric === counter.metric && timeBefore(samples, time) > lastScrape - MINUTE / 2;
  return !witnesses.some(wasReplaced);
}

/** A relabelling was undone. What happened meanwhile has been counted under the other labels. */
function takesBackOver({ counter, time, left }: Arrival): boolean {
  if (left === undefined) return false;
  return someSibling(counter, (samples) => {
    const ended = timeBefore(samples, time);
    return (
      ended > Math.max(left + NEARBY, time - NEARBY) && timeAfter(samples, ended) > time + NEARBY
    );
  });
}

/** What else was scraped around each birth: `up`, the witnesses, and series that nobody selected. */
async function outsidersOf(
  scan: Scan,
  births: readonly Arrival[],
): Promise<Map<string, Witness[]>> {
  const witnesses = new Map<string, Witness[]>();
  const looks = births.map(({ counter, time }) => ({
    of: counter.target,
    span: {
      start: Math.floor(time) - NEARBY,
      end: Math.min(Math.ceil(time) + NEARBY, scan.runner.at),
    },
  }));
  await readRaw({ ...scan, selectors: widened(scan) }, looks, (found, span) => {
    for (const { metric, series } of found) {
      const scraped = metric === 'up' ? onlyPoints(series, (_, up) => up === 1) : series;
      const samples = within(scraped, span);
      entryOf(witnesses, targetKey(series.labels), (): Witness[] => []).push({ metric, samples });
    }
  });
  return witnesses;
}

function widened({ selectors, witnesses }: Scan): Selector[] {
  const narrow = selectors.filter(({ matchers }) =>
    matchers.some(({ label }) => label !== 'le' && !TARGET_LABELS.includes(label)),
  );
  const wider = [...narrow, ...witnesses].map(({ metric, matchers }) => ({
    metric,
    matchers: matchers.filter(({ label }) => label === 'le'),
  }));
  return uniqueBy([{ metric: 'up', matchers: [] }, ...wider], formatSelector);
}
