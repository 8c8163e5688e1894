import { sum, unique } from '../model/collections';
import type { Note } from '../model/note';
import type { MemberResult } from '../model/result';
import type { CompositeIndicator } from '../model/slo';
import type { Span } from '../model/time';
import { successRatio } from './budget';
import type { Counts } from './counts';
import type { Member, WindowCounter } from './window-counter';

type Method = CompositeIndicator['method'];
type Part = Counts & { readonly weight: number };

const COMBINE: Record<Method, (parts: readonly Part[]) => Counts> = {
  /** Σ(error ratio × weight × traffic) / Σ traffic. Weights above 1 cannot fail more than all. */
  weighted: (parts) => {
    const total = sum(parts.map((part) => part.total));
    return { total, bad: Math.min(total, sum(parts.map(({ bad, weight }) => bad * weight))) };
  },
  /** As many journeys begin as the busiest step has events. A step without events fails none. */
  journey: (parts) => {
    const total = Math.max(0, ...parts.map((part) => part.total));
    // Adding up each step's losses keeps the digits that 1 − Π(1 − e) would cancel.
    const failed = parts.reduce((lost, part) => lost + (1 - lost) * failedShare(part), 0);
    return { total, bad: total * failed };
  },
};

const MIXED_UNITS: Note = {
  code: 'mixed_units',
  message: 'The members count different things (events, time slices, seconds), which are added.',
};

/** A composite knows as much as the member that knows least. */
export function compositeCounter(method: Method, members: readonly Member[]): WindowCounter {
  const combined =
    (way: 'count' | 'countAll'): WindowCounter['count'] =>
    (span) =>
      COMBINE[method](members.map(({ counter, weight }) => ({ ...counter[way](span), weight })));
  const counters = members.map(({ counter }) => counter);
  const units = unique(counters.map(({ unit }) => (unit === 'events' ? 'estimates' : unit)));
  const isMixed = units.length > 1;
  const sightings = counters.flatMap(({ lastSeen }) => lastSeen ?? []);
  return {
    group: {},
    unit: isMixed ? 'ratio' : (units[0] ?? 'estimates'),
    grain: Math.min(...counters.map(({ grain }) => grain)),
    count: combined('count'),
    countAll: combined('countAll'),
    countAsMeasured: combined('count'),
    time: (span) => leastCovered(counters.map(({ time }) => time(span))),
    lastSeen: sightings.length < counters.length ? null : Math.min(...sightings),
    categories: [],
    occurrences: () => 0,
    members,
    notes: [...memberNotes(members), ...(isMixed && method === 'weighted' ? [MIXED_UNITS] : [])],
    fromLedger: Math.min(...counters.map(({ fromLedger }) => fromLedger)),
  };
}

export function memberResults(
  method: Method,
  members: readonly Member[],
  span: Span,
): MemberResult[] {
  const costs = members.map(({ counter, weight }) => {
    const counts = counter.count(span);
    return method === 'journey' ? failedShare(counts) : counts.bad * weight;
  });
  const worst = Math.max(...costs);
  return members.map(({ slo, weight, counter }, i) => ({
    id: slo.id,
    weight,
    sli: successRatio(counter.count(span)),
    weakest: worst > 0 && costs.indexOf(worst) === i,
  }));
}

/** A member's note, as its composite tells it. */
export function aboutMember(id: string, { code, message }: Note): Note {
  return { code, message: `${id}: ${message}` };
}

function memberNotes(members: readonly Member[]): Note[] {
  return members.flatMap(({ slo, counter }) =>
    counter.notes.map((note) => aboutMember(slo.id, note)),
  );
}

function failedShare({ total, bad }: Counts): number {
  return total > 0 ? bad / total : 0;
}

type Time = ReturnType<WindowCounter['time']>;

function leastCovered(times: readonly Time[]): Time {
  const counting = times.filter(({ counted }) => counted > 0);
  const [least] = counting.sort(
    (a, b) => a.coveredSeconds / a.counted - b.coveredSeconds / b.counted,
  );
  return least ?? { counted: 0, coveredSeconds: 0 };
}
