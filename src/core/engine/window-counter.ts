import { sum } from '../model/collections';
import { hasLabels, type Labels, labelsKey } from '../model/labels';
import type { Note } from '../model/note';
import { maintenanceSpans } from '../model/period';
import type { ImmediateRule, Slo } from '../model/slo';
import { lastSpan, mergeSpans, overlap, type Span, subtractSpans } from '../model/time';
import {
  type GroupSeries,
  intervalsOf,
  type Measurements,
  spanOf,
  type Timeline,
  type Uncertainty,
} from '../model/timeline';
import { timeSliceLength } from './boundaries';
import { clamped, type Counts, intervalsWithin, summing, type SumOver } from './counts';
import { chargeOutages, type CountedGap, type GapRules, gapsOf, type Outage } from './gaps';

/** One group of one SLO, to be asked about any span between two boundaries of its timeline. */
export interface WindowCounter {
  readonly group: Labels;
  readonly unit: Timeline['unit'];
  /** Seconds in one time slice; 0 for events. */
  readonly sliceLength: number;
  readonly sampleInterval?: Timeline['sampleInterval'];
  /** The events that count: outages charged, none from maintenance or off-hours, 0 ≤ bad ≤ total. */
  readonly count: (span: Span) => Counts;
  /** As `count`, with maintenance and off-hours left in. */
  readonly countAll: (span: Span) => Counts;
  /** As the server gave them: without charges, and even where they contradict each other. */
  readonly countAsMeasured: (span: Span) => Counts;
  /** The bad events in `count` that were charged for outages. */
  readonly charged: SumOver;
  /** Seconds outside maintenance and off-hours, and how many of them have data. */
  readonly time: (span: Span) => { readonly seconds: number; readonly coveredSeconds: number };
  /** Null when nothing matched. */
  readonly lastSeen: number | null;
  readonly gaps: readonly CountedGap[];
  readonly outages: readonly Outage[];
  /** Those outside maintenance and off-hours. */
  readonly uncertainties: readonly Uncertainty[];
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
export function groupCounters(slo: Slo, measurements: Measured, rules: GapRules): WindowCounter[] {
  const { excluded } = rules;
  const { boundaries, groups, unit, fromLedger } = measurements.timeline;
  const skipped = intervalsWithin(boundaries, excluded);
  const counted = (values: readonly number[] = []): SumOver => summing(boundaries, values, skipped);
  const seconds = counted(intervalsOf(boundaries).map(({ start, end }) => end - start));
  const categories = measurements.categories.map(seriesByGroup);
  const occurrencesIn = immediateCounter(slo, measurements);
  const notes = notesIn(measurements);
  const sliceLength = timeSliceLength(slo);

  return (groups.length > 0 ? groups : [NOTHING]).map((series) => {
    const key = labelsKey(series.group);
    const [total, bad] = [counted(series.total), counted(series.bad)];
    const all = series.unadjusted ?? series;
    const [allTotal, allBad] =
      all === series && excluded.length === 0
        ? [total, bad]
        : [summing(boundaries, all.total), summing(boundaries, all.bad)];
    const coveredSeconds = counted(series.coveredSeconds);
    const own = mergeSpans([...excluded, ...maintenanceOf(slo, series.group, spanOf(boundaries))]);
    const { gaps, outages, charged, chargedAll } = chargeOutages(
      gapsOf(series, boundaries, sliceLength),
      { ...rules, excluded: own },
    );
    const withCharges =
      (totalIn: SumOver, badIn: SumOver, chargedIn: SumOver): WindowCounter['count'] =>
      (span) => {
        const extra = chargedIn(span);
        return clamped({ total: totalIn(span) + extra, bad: badIn(span) + extra });
      };
    // A service that has scaled to zero is known to have had no events.
    const asleep =
      rules.whenAbsent === 'idle' ? gaps.filter(({ cause }) => cause === 'no_targets') : [];
    const idle = subtractSpans(asleep, excluded);
    const knownSeconds: SumOver = (span) =>
      coveredSeconds(span) + sum(idle.map((one) => overlap(one, span)));
    return {
      group: series.group,
      unit,
      sliceLength,
      sampleInterval: measurements.timeline.sampleInterval,
      count: withCharges(total, bad, charged),
      countAll: withCharges(allTotal, allBad, chargedAll),
      countAsMeasured: (span) => ({ total: total(span), bad: bad(span) }),
      charged,
      time: (span) => ({ seconds: seconds(span), coveredSeconds: knownSeconds(span) }),
      lastSeen: series.lastSeen,
      gaps,
      outages,
      uncertainties: (series.uncertainties ?? []).filter(
        ({ time }) => !excluded.some(({ start, end }) => time > start && time <= end),
      ),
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
  return counter.count(lastSpan(Math.max(window, counter.sliceLength), at));
}

/** Maintenance that is limited to labels covers the outages of the groups that have them. */
function maintenanceOf({ maintenance }: Slo, group: Labels, span: Span): Span[] {
  return maintenance.flatMap((entry) =>
    entry.labels && hasLabels(group, entry.labels) ? maintenanceSpans(entry, span) : [],
  );
}

function seriesByGroup({ groups }: Timeline): Map<string, GroupSeries> {
  return new Map(groups.map((series) => [labelsKey(series.group), series]));
}

/** An immediate rule's event counts for its own group or, if the SLO has no such group, for all. */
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

/** A category or an immediate rule has no series until its error first occurs, so that is no note. */
function notesIn({ timeline, categories, immediate }: Measured): Note[] {
  const others = [...categories, ...immediate].flatMap(({ notes }) => notes);
  return [...timeline.notes, ...others.filter(({ code }) => code !== 'no_data')];
}
