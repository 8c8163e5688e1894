import { sum, unique, uniqueBy } from '../model/collections';
import type { Note } from '../model/note';
import type { MemberResult } from '../model/result';
import type { CompositeIndicator, Slo } from '../model/slo';
import type { Span } from '../model/time';
import type { Timeline } from '../model/timeline';
import { successRatio } from './budget';
import { badShare, clamped, type Counts, intervalsWithin, sumCounts, summing } from './counts';
import { chargeOutages, type CountedGap, type GapRules, gapsOf } from './gaps';
import type { Member, WindowCounter } from './window-counter';

type Method = CompositeIndicator['method'];
type WeightedCounts = Counts & { readonly weight: number };

const COMBINE: Record<Method, (members: readonly WeightedCounts[]) => Counts> = {
  /** Σ(error ratio × weight × traffic) / Σ traffic. Weights above 1 cannot fail more than all. */
  weighted: (members) => {
    const total = sum(members.map((member) => member.total));
    return { total, bad: Math.min(total, sum(members.map(({ bad, weight }) => bad * weight))) };
  },
  /** As many journeys begin as the busiest step has events. A step without events fails none. */
  journey: (steps) => {
    const total = Math.max(0, ...steps.map((step) => step.total));
    // Adding up each step's losses keeps the digits that 1 − Π(1 − e) would cancel.
    const failed = steps.reduce((lost, step) => lost + (1 - lost) * badShare(step), 0);
    return { total, bad: total * failed };
  },
};

const MIXED_UNITS: Note = {
  code: 'mixed_units',
  message: 'The members count different things (events, time slices, seconds), which are added.',
};

/** A composite has every gap of its members, and the coverage of the least covered one. */
export function compositeCounter(method: Method, members: readonly Member[]): WindowCounter {
  const combined =
    (way: 'count' | 'countAll'): WindowCounter['count'] =>
    (span) =>
      COMBINE[method](members.map(({ counter, weight }) => ({ ...counter[way](span), weight })));
  const counters = members.map(({ counter }) => counter);
  const units = unique(counters.map(({ unit }) => (unit === 'events' ? 'estimates' : unit)));
  const isMixed = units.length > 1;
  const lastSeen = counters.flatMap((counter) => counter.lastSeen ?? []);
  return {
    group: {},
    unit: isMixed ? 'ratio' : (units[0] ?? 'estimates'),
    sliceLength: Math.min(...counters.map(({ sliceLength }) => sliceLength)),
    count: combined('count'),
    countAll: combined('countAll'),
    countAsMeasured: combined('count'),
    charged: (span) => sum(members.map(({ counter, weight }) => counter.charged(span) * weight)),
    time: (span) => leastCovered(counters.map(({ time }) => time(span))),
    lastSeen: lastSeen.length < counters.length ? null : Math.min(...lastSeen),
    gaps: inOrder(counters.flatMap(({ gaps }) => gaps)),
    outages: inOrder(counters.flatMap(({ outages }) => outages)),
    uncertainties: counters.flatMap(({ uncertainties }) => uncertainties),
    categories: [],
    occurrences: () => 0,
    members,
    notes: [
      ...members.flatMap(({ slo, counter }) => counter.notes.map((one) => aboutMember(slo, one))),
      ...(isMixed && method === 'weighted' ? [MIXED_UNITS] : []),
    ],
    fromLedger: Math.min(...counters.map(({ fromLedger }) => fromLedger)),
  };
}

/**
 * A composite takes all the groups of a member together. The member has data while any group has,
 * but keeps the outages of each, since their failed requests are missing from the sum.
 */
export function mergedCounter(
  counters: readonly WindowCounter[],
  { boundaries, groups }: Timeline,
  rules: GapRules,
): WindowCounter {
  const first = counters[0] as WindowCounter;
  if (counters.length === 1) return { ...first, group: {} };
  const coveredSeconds = boundaries
    .slice(1)
    .map((_, i) => groups.reduce((most, one) => Math.max(most, one.coveredSeconds[i] ?? 0), 0));
  const covered = summing(boundaries, coveredSeconds, intervalsWithin(boundaries, rules.excluded));
  // One group's absence is the member's only if it is charged, or if no group has data.
  const isShared = (gap: CountedGap): boolean =>
    gap.cause === 'targets_down' ||
    gap.charged ||
    (gap.cause === 'no_targets' &&
      counters.every(({ gaps }) =>
        gaps.some((own) => own.cause !== 'targets_down' && own.end === gap.end),
      ));
  const outages = counters.flatMap(({ gaps }) => gaps.filter(isShared));
  const others = gapsOf({ coveredSeconds }, boundaries, first.sliceLength).filter(
    (gap) => !outages.some(({ start, end }) => start < gap.end && end > gap.start),
  );
  const added = (way: 'count' | 'countAll' | 'countAsMeasured', span: Span): Counts =>
    sumCounts(counters.map((counter) => counter[way](span)));
  const charged = (span: Span): number => sum(counters.map((counter) => counter.charged(span)));
  const lastSeen = counters.flatMap((counter) => counter.lastSeen ?? []);
  return {
    ...first,
    group: {},
    count: (span): Counts => {
      const extra = charged(span);
      return clamped(sumCounts([added('countAsMeasured', span), { total: extra, bad: extra }]));
    },
    countAll: (span) => added('countAll', span),
    countAsMeasured: (span) => added('countAsMeasured', span),
    charged,
    time: (span) => ({ seconds: first.time(span).seconds, coveredSeconds: covered(span) }),
    lastSeen: lastSeen.length > 0 ? Math.max(...lastSeen) : null,
    gaps: inOrder([...outages, ...chargeOutages(others, rules).gaps]),
    outages: inOrder(
      counters
        .flatMap((one) => one.outages)
        .filter(({ start }) => outages.some((gap) => gap.start <= start && start < gap.end)),
    ),
    uncertainties: counters.flatMap(({ uncertainties }) => uncertainties),
  };
}

export function memberResults(
  method: Method,
  members: readonly Member[],
  span: Span,
): MemberResult[] {
  const costs = members.map((member) => memberCost(method, member, span));
  const worst = Math.max(...costs);
  return members.map(({ slo, weight, counter }, i) => ({
    id: slo.id,
    weight,
    sli: successRatio(counter.count(span)),
    weakest: worst > 0 && costs.indexOf(worst) === i,
  }));
}

/** How much a member adds to the failures of its composite, for comparing it with the others. */
export function memberCost(method: Method, { counter, weight }: Member, span: Span): number {
  const counts = counter.count(span);
  return method === 'journey' ? badShare(counts) : counts.bad * weight;
}

/** These failures are the server's: the same for every SLO, whichever member met them. */
const SERVER_WIDE: readonly Note['code'][] = ['unreachable', 'unauthorized', 'deadline'];

export function aboutMember({ id }: Slo, note: Note): Note {
  return SERVER_WIDE.includes(note.code) ? note : { ...note, message: `${id}: ${note.message}` };
}

/** Members that are served by the same targets have the same gaps. Each is kept once. */
function inOrder<T extends Span>(gaps: readonly T[]): T[] {
  return uniqueBy(gaps, (gap) => JSON.stringify(gap)).sort((a, b) => a.start - b.start);
}

type Time = ReturnType<WindowCounter['time']>;

function leastCovered(times: readonly Time[]): Time {
  const [least] = times
    .filter(({ seconds }) => seconds > 0)
    .sort((a, b) => a.coveredSeconds / a.seconds - b.coveredSeconds / b.seconds);
  return least ?? { seconds: 0, coveredSeconds: 0 };
}
