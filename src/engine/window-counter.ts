import { sum } from '../model/collections';
import { type Labels, labelsKey } from '../model/labels';
import type { Note } from '../model/note';
import type { ImmediateRule, Slo } from '../model/slo';
import type { Span } from '../model/time';
import { intervalsOf, type Measurements, type Timeline, type GroupSeries } from '../model/timeline';
import { type Counts, lastSpan, reconciled, slicesWithin, summing, type SumOver } from './counts';
import { grainOf } from './boundaries';

/** One group of one SLO, to be asked about any span between two boundaries of its timeline. */
export interface WindowCounter {
  readonly group: Labels;
  readonly unit: Timeline['unit'];
  /** Seconds in one time slice; 0 for events. */
  readonly grain: number;
  /** The events that count: none from maintenance or off-hours, and 0 ≤ bad ≤ total. */
  readonly count: (span: Span) => Counts;
  /** As `count`, with maintenance and off-hours left in. */
  readonly countAll: (span: Span) => Counts;
  /** As `count`, but as the server gave them, even where they contradict each other. */
  readonly countAsMeasured: (span: Span) => Counts;
  /** Seconds whose events count, and how many of them have data. */
  readonly time: (span: Span) => { readonly counted: number; readonly coveredSeconds: number };
  /** Null when nothing matched. */
  readonly lastSeen: number | null;
  /** Bad events, in the order of the SLO's categories. */
  readonly categories: readonly SumOver[];
  readonly occurrences: (rule: ImmediateRule, span: Span) => number;
  readonly members: readonly Member[];
  readonly notes: readonly Note[];
  /** Seconds that were read from the ledger. */
  readonly fromLedger: number;
}

export interface Member {
  readonly slo: Slo;
  readonly weight: number;
  readonly counter: WindowCounter;
}

type Measured = Extract<Measurements, { kind: 'measured' }>;

const NOTHING: GroupSeries = { group: {}, total: [], bad: [], coveredSeconds: [], lastSeen: null };

/** A counter for each group, or a single empty one when nothing matched. */
export function groupCounters(
  slo: Slo,
  measurements: Measured,
  excluded: readonly Span[],
): WindowCounter[] {
  const { boundaries, unit, fromLedger } = measurements.timeline;
  const groups = measurements.timeline.groups.length > 0 ? measurements.timeline.groups : [NOTHING];
  const skipped = slicesWithin(boundaries, excluded);
  const counted = (values: readonly number[] = []): SumOver => summing(boundaries, values, skipped);
  const seconds = counted(intervalsOf(boundaries).map(({ start, end }) => end - start));
  const categories = measurements.categories.map(seriesByGroup);
  const occurrencesIn = immediateCounter(slo, measurements);
  const notes = notesOf(measurements);

  return groups.map((series) => {
    const key = labelsKey(series.group);
    const countAsMeasured = countsOver(counted(series.total), counted(series.bad));
    const countAll = countsOver(summing(boundaries, series.total), summing(boundaries, series.bad));
    const coveredSeconds = counted(series.coveredSeconds);
    return {
      group: series.group,
      unit,
      grain: grainOf(slo),
      count: (span) => reconciled(countAsMeasured(span)),
      countAll: (span) => reconciled(countAll(span)),
      countAsMeasured,
      time: (span) => ({ counted: seconds(span), coveredSeconds: coveredSeconds(span) }),
      lastSeen: series.lastSeen,
      categories: categories.map((byGroup) => counted(byGroup.get(key)?.bad)),
      occurrences: (rule, span) => occurrencesIn(key, rule, span),
      members: [],
      notes,
      fromLedger,
    };
  });
}

/** The events in the window that ends at `at`. A window is at least one time slice long. */
export function countWindow(counter: WindowCounter, window: number, at: number): Counts {
  return counter.count(lastSpan(Math.max(window, counter.grain), at));
}

function countsOver(total: SumOver, bad: SumOver): WindowCounter['count'] {
  return (span) => ({ total: total(span), bad: bad(span) });
}

function seriesByGroup({ groups }: Timeline): Map<string, GroupSeries> {
  return new Map(groups.map((series) => [labelsKey(series.group), series]));
}

/** An event that belongs to none of the SLO's groups concerns them all. */
function immediateCounter(
  slo: Slo,
  { timeline, immediate }: Measured,
): (group: string, rule: ImmediateRule, span: Span) => number {
  const rules = slo.alerts.filter((rule) => rule.kind === 'immediate');
  const known = seriesByGroup(timeline);
  const sums = immediate.map((events) => {
    const all = [...seriesByGroup(events)].map(([key, { total }]) => {
      return [key, summing(events.boundaries, total)] as const;
    });
    return { own: new Map(all), shared: all.filter(([key]) => !known.has(key)) };
  });
  return (group, rule, span) => {
    const { own, shared = [] } = sums[rules.indexOf(rule)] ?? {};
    const ownEvents = known.has(group) ? (own?.get(group)?.(span) ?? 0) : 0;
    return ownEvents + sum(shared.map(([, over]) => over(span)));
  };
}

/** It is no news that a kind of error has never occurred. */
function notesOf({ timeline, categories, immediate }: Measured): Note[] {
  const others = [...categories, ...immediate].flatMap(({ notes }) => notes);
  return [...timeline.notes, ...others.filter(({ code }) => code !== 'no_data')];
}
