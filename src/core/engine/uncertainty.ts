/** What the figures would be if the samples that allow two readings were read the other way. */
import { timeOf } from '../model/calendar';
import { sum, unique } from '../model/collections';
import type { Note } from '../model/note';
import { decimalsFor, formatCount, formatPercent } from '../model/numbers';
import { complement } from '../model/percent';
import type { OtherReading } from '../model/result';
import type { Slo } from '../model/slo';
import { listOf, plural } from '../model/text';
import { ceilTo, floorTo, HOUR, lastSpan, MINUTE, type Span } from '../model/time';
import type { Uncertainty } from '../model/timeline';
import { alertsAt, severityOf } from './alerts';
import { windowsOf } from './boundaries';
import { budgetLeft, burnRate, remainingBudget } from './budget';
import { compositeCounter } from './composite';
import { clamped, type Counts, sumCounts } from './counts';
import type { WindowCounter } from './window-counter';

interface WeighedUncertainty {
  readonly note: Note;
  readonly otherReadings: readonly OtherReading[];
  /** Enough events are at stake to move a figure that is shown. */
  readonly movesFigures: boolean;
}

/** The last digit that is shown of the budget, and a change in traffic that a reader would see. */
const VISIBLE = { budget: 0.001, traffic: 0.01 };

/** A replay looks at the hours of only this many doubts, the largest, since each look adds up them all. */
const MOST_TRIED = 20;

/**
 * Judges the SLO twice more: once with every doubt read in the way that is worse for it, and once
 * in the way that is better. Undefined when neither the period nor a window holds a doubt. A replay
 * shows every instant, so with `isReplay` the burn rate in the hour after each doubt counts too.
 */
export function weighUncertainty(
  slo: Slo,
  counter: WindowCounter,
  period: Span,
  { isReplay = false, timezone }: { readonly isReplay?: boolean; readonly timezone?: string },
): WeighedUncertainty | undefined {
  const at = period.end;
  const windows = windowsOf(slo).map((window) => lastSpan(window, at));
  const all = inPeriodOrWindows(slo, counter, period).sort((a, b) => stakeOf(b) - stakeOf(a));
  const [largest] = all;
  if (largest === undefined) return undefined;

  const isWorse = ({ total, bad }: Counts): boolean => bad > total * complement(slo.target);
  const counters = [true, false]
    .filter((worse) => all.some((one) => isWorse(one) === worse))
    .map((worse) => reread(slo, counter, (one) => isWorse(one) === worse));
  const readingOf = (one: WindowCounter): OtherReading => ({
    severity: severityOf(alertsAt(slo, one, at)),
    ...(isReplay
      ? { remaining: remainingBudget(one.count(period), slo.target) }
      : budgetLeft(slo, one, at)),
  });
  const [likelier, others] = [readingOf(counter), counters.map(readingOf)];
  const hours = isReplay ? all.slice(0, MOST_TRIED).map(({ time }) => hourFrom(time)) : [];
  const movesCounts = (other: WindowCounter): boolean =>
    movesTraffic(counter.count(period), other.count(period)) ||
    [...windows, ...hours].some((span) =>
      movesBurnRate(counter.count(span), other.count(span), slo),
    );
  // An unlisted status is no event at one place, and its situation has the count.
  const opening = largest.code !== 'unlisted_status' && describeStake(all, largest, timezone);
  const sentences = [opening, largest.situation, describeOthers(likelier, others), largest.remedy];
  return {
    note: { code: largest.code, message: sentences.filter(Boolean).join(' ') },
    otherReadings: others,
    movesFigures:
      others.some((one) => movesSeverityOrBudget(likelier, one)) || counters.some(movesCounts),
  };
}

function describeStake(all: readonly Uncertainty[], largest: Uncertainty, zone?: string): string {
  const [total, bad] = [sum(all.map(stakeOf)), sum(all.map((one) => Math.abs(one.bad)))];
  const stake = `${formatCount(total)} ${total === 1 ? 'event' : 'events'} (${formatCount(bad)} bad)`;
  const places = all.length === 1 ? '' : `${plural(all.length, 'place')}; the largest is `;
  return `The count of ${stake} is uncertain, in ${places}${largest.series} at ${timeOf(largest.time, zone)}.`;
}

function describeOthers(likelier: OtherReading, others: readonly OtherReading[]): string {
  const left = ({ remaining }: OtherReading): string => formatPercent(remaining ?? 1);
  const budgets = unique(others.map(left)).filter((one) => one !== left(likelier));
  const alerts = unique(others.map(({ severity }) => severity))
    .filter((severity) => severity !== likelier.severity)
    .map((severity) => (severity === 'none' ? 'no alert' : `a ${severity} alert`));
  const effects = [
    ...(budgets.length > 0 ? [`${budgets.join(' or ')} of the budget is left`] : []),
    ...(alerts.length > 0 ? [`${alerts.join(' or ')} fires`] : []),
  ];
  return effects.length > 0 ? `Read the other way, ${listOf(effects)}.` : '';
}

/** Samples that no counter can have produced, and that leave the period or a window without a count. */
export function uncountable(
  slo: Slo,
  counter: WindowCounter,
  period: Span,
  timezone?: string,
): Note | undefined {
  const all = inPeriodOrWindows(slo, counter, period).filter(({ isUncountable }) => isUncountable);
  const [first, last] = [all.sort((a, b) => a.time - b.time)[0], all.at(-1)];
  if (first === undefined || last === undefined) return undefined;
  // An hour's falls are kept as one, at the time of the last.
  const [from, to] = [floorTo(first.time - 1, HOUR), ceilTo(last.time, MINUTE)];
  const times = `between ${timeOf(from, timezone)} and ${timeOf(to, timezone)}`;
  const message = `${last.series} is not one counter: ${times} it kept falling without a restart. ${last.situation} ${last.remedy}`;
  return { code: 'not_a_counter', message };
}

function inPeriodOrWindows(slo: Slo, counter: WindowCounter, { start, end }: Span): Uncertainty[] {
  const earliest = Math.min(start, end - Math.max(...windowsOf(slo)));
  return within(counter.uncertainties, { start: earliest, end });
}

/** The counter with the other reading of the chosen samples. */
export function reread(
  { indicator }: Slo,
  counter: WindowCounter,
  isChosen: (uncertainty: Uncertainty) => boolean,
): WindowCounter {
  if (indicator.kind === 'composite') {
    const members = counter.members.map((member) => {
      return { ...member, counter: reread(member.slo, member.counter, isChosen) };
    });
    return compositeCounter(indicator.method, members);
  }
  const chosen = counter.uncertainties.filter(isChosen);
  return {
    ...counter,
    count: (span) => clamped(sumCounts([counter.count(span), ...within(chosen, span)])),
  };
}

function within(uncertainties: readonly Uncertainty[], { start, end }: Span): Uncertainty[] {
  return uncertainties.filter(({ time }) => time > start && time <= end);
}

export function stakeOf({ total, bad }: Counts): number {
  return Math.max(Math.abs(total), Math.abs(bad));
}

function hourFrom(time: number): Span {
  return { start: time - 1, end: time + HOUR };
}

function movesSeverityOrBudget(a: OtherReading, b: OtherReading): boolean {
  const [left, right] = [a.remaining ?? 1, b.remaining ?? 1];
  const crossesZero = left < 0 !== right < 0;
  return a.severity !== b.severity || crossesZero || Math.abs(left - right) >= VISIBLE.budget;
}

function movesTraffic(a: Counts, b: Counts): boolean {
  return Math.abs(a.total - b.total) > a.total * VISIBLE.traffic;
}

/** By the last digit that is shown, or more. */
function movesBurnRate(a: Counts, b: Counts, { target }: Slo): boolean {
  const [left, right] = [burnRate(a, target) ?? 0, burnRate(b, target) ?? 0];
  return Math.abs(left - right) >= 1 / 10 ** decimalsFor(left);
}
