/** What a service's history decides in its spec: the target, and what counts as a failure. */
import type { Catalog } from '../../core/diagnose/catalog';
import { sum } from '../../core/model/collections';
import { describeDuration } from '../../core/model/duration';
import type { Selector } from '../../core/model/indicator';
import { formatCount, formatSli } from '../../core/model/numbers';
import type { GapResult, Result } from '../../core/model/result';
import { DAY, floorTo, HOUR, MINUTE, WEEK } from '../../core/model/time';
import { formatSelector, narrowed, oneOf } from '../../core/promql/selector';
import { suggestTarget } from '../backtest';
import type { StatusCounter } from './counters';
import { softwareOf } from './software';

export interface Proposal {
  readonly target: number;
  /** A sentence on where the target comes from. */
  readonly basis?: string;
  /** Undefined leaves it to the config's defaults. */
  readonly whenAbsent?: 'no_data' | 'idle' | 'bad';
}

/** The target for a service with too little history to judge by. */
export const FIRST_GUESS = 0.99;
const FEWEST_EVENTS = 1000;
/** Less than a week of history has seen neither a weekend nor many releases. */
const STRICTEST_FROM_DAYS = 0.999;
const LOOSEST = 0.9;

/**
 * From a trial run, of whose 30 days `history` seconds have data. It ran under `when_absent: bad`,
 * unless that key `isSet` in the config, so what it charged for ordinary absences is taken out.
 */
export function propose(result: Result | undefined, history: number, isSet: boolean): Proposal {
  if (result === undefined || result.status === 'error') {
    return { target: FIRST_GUESS, basis: 'A guess, because the history could not be read.' };
  }
  const absences = result.period.gaps.filter(({ cause }) => cause === 'no_targets');
  const whenAbsent = isSet ? undefined : meaningOf(absences, history);
  const forgiven = isSet || whenAbsent === 'bad' ? [] : absences;
  const uncharged = sum(forgiven.map(({ chargedEvents = 0 }) => chargedEvents));
  const [total, bad] = [(result.total ?? 0) - uncharged, (result.bad ?? 0) - uncharged];
  const events = result.unit === 'slices' ? 'time slices' : 'events';
  if (total < FEWEST_EVENTS) {
    const basis = `A guess: ${describeHistory(history)} has too few ${events} to tell. Ask \`slo backtest\` later.`;
    return { target: FIRST_GUESS, basis, whenAbsent };
  }

  const held = suggestTarget([{ total, bad }]);
  const target = Math.min(held ?? LOOSEST, history < WEEK ? STRICTEST_FROM_DAYS : 1);
  const share = formatSli(1 - bad / total, target);
  const past = `In ${describeHistory(history)}, ${share} of ${formatCount(total)} ${events} were good`;
  const verdict = held ? 'which meets this with budget to spare' : 'which meets no usual target';
  return { target, basis: `${past}, ${verdict}. Promise only what your users need.`, whenAbsent };
}

/** Outages are rare and short. A service that scales to zero is gone for more of its time than this. */
const MOST_OUTAGE = 0.05;

/** One long absence could be either, and less than a day has not seen a night. */
function meaningOf(absences: readonly GapResult[], history: number): Proposal['whenAbsent'] {
  const seconds = sum(absences.map(({ start, end }) => Date.parse(end) - Date.parse(start))) / 1000;
  if (seconds > MOST_OUTAGE * history) return absences.length > 1 ? 'idle' : 'no_data';
  return history >= DAY ? 'bad' : 'no_data';
}

/** The seconds of a trial run that have data. Coverage is too coarse for the first hour. */
export async function fetchHistory(
  result: Result | undefined,
  selector: Selector,
  { at, queryRange }: Catalog,
): Promise<number> {
  const covered = Math.round((result?.period.coverage ?? 0) * 30 * DAY);
  if (covered >= HOUR) return covered;
  const lastHour = { start: at - HOUR, end: at };
  const [series] = await queryRange(`count(${formatSelector(selector)})`, lastHour, 15);
  const age = at - (series?.times[0] ?? at);
  return age < HOUR ? age : covered;
}

export function describeHistory(seconds: number): string {
  if (seconds < MINUTE) return 'under a minute of history';
  return `${describeDuration(floorTo(seconds, seconds < DAY ? MINUTE : HOUR))} of history`;
}

export function clientGaveUp({ selector }: StatusCounter): string {
  return softwareOf(selector.metric)?.clientGaveUp ?? '499';
}

/** A smaller share fits into a usual budget, so it can count as bad at no cost. */
const NOTICEABLE = 0.001;
/** A hang does not last this many hours. */
const FEWEST_HOURS = 12;

/** Whether clients gave up on a noticeable share of requests in most of the last week's busy hours. */
export async function isGivingUpOrdinary(
  counter: StatusCounter,
  { at, queryRange }: Catalog,
): Promise<boolean> {
  const { selector, classification, isNative } = counter;
  if (classification.kind !== 'http') return false;
  const hourly = async (series: Selector): Promise<Map<number, number>> => {
    const growth = `increase(${formatSelector(series)}[1h])`;
    const query = `sum(${isNative ? `histogram_count(${growth})` : growth}) > 0`;
    const [found] = await queryRange(query, { start: at - WEEK, end: at }, HOUR);
    return new Map(found?.times.map((time, i) => [time, found.values[i] ?? 0]));
  };
  const gaveUp = await hourly(
    narrowed(selector, oneOf(classification.label, [clientGaveUp(counter)])),
  );
  if (gaveUp.size < FEWEST_HOURS) return false;
  const all = await hourly(selector);
  const hours = [...all].filter(([time, count]) => (gaveUp.get(time) ?? 0) >= NOTICEABLE * count);
  return hours.length >= FEWEST_HOURS && hours.length > all.size / 2;
}
