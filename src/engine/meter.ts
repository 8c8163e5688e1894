import { sum } from '../model/collections';
import { type Labels, labelsKey } from '../model/labels';
import type { Note } from '../model/note';
import type { ImmediateRule, Slo } from '../model/slo';
import type { Span } from '../model/time';
import { slicesOf, type Evidence, type Timeline, type Track } from '../model/timeline';
import { type Counts, lastSpan, reconciled, slicesWithin, summing, type SumOver } from './counts';
import { grainOf } from './cuts';

/** One group of one SLO, to be asked about any span between two cuts of its timeline. */
export interface Meter {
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
  readonly time: (span: Span) => { readonly counted: number; readonly seen: number };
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
  readonly meter: Meter;
}

type Measured = Extract<Evidence, { kind: 'measured' }>;

const NOTHING: Track = { group: {}, total: [], bad: [], seen: [], lastSeen: null };

/** A meter for each group, or a single empty one when nothing matched. */
export function groupMeters(slo: Slo, evidence: Measured, excluded: readonly Span[]): Meter[] {
  const { cuts, unit, fromLedger } = evidence.timeline;
  const tracks = evidence.timeline.tracks.length > 0 ? evidence.timeline.tracks : [NOTHING];
  const skipped = slicesWithin(cuts, excluded);
  const counted = (values: readonly number[] = []): SumOver => summing(cuts, values, skipped);
  const seconds = counted(slicesOf(cuts).map(({ start, end }) => end - start));
  const categories = evidence.categories.map(tracksByGroup);
  const occurrencesIn = immediateCounter(slo, evidence);
  const notes = notesOf(evidence);

  return tracks.map((track) => {
    const key = labelsKey(track.group);
    const countAsMeasured = counter(counted(track.total), counted(track.bad));
    const countAll = counter(summing(cuts, track.total), summing(cuts, track.bad));
    const seen = counted(track.seen);
    return {
      group: track.group,
      unit,
      grain: grainOf(slo),
      count: (span) => reconciled(countAsMeasured(span)),
      countAll: (span) => reconciled(countAll(span)),
      countAsMeasured,
      time: (span) => ({ counted: seconds(span), seen: seen(span) }),
      lastSeen: track.lastSeen,
      categories: categories.map((byGroup) => counted(byGroup.get(key)?.bad)),
      occurrences: (rule, span) => occurrencesIn(key, rule, span),
      members: [],
      notes,
      fromLedger,
    };
  });
}

/** The events in the window that ends at `at`. A window is at least one time slice long. */
export function countWindow(meter: Meter, window: number, at: number): Counts {
  return meter.count(lastSpan(Math.max(window, meter.grain), at));
}

function counter(total: SumOver, bad: SumOver): Meter['count'] {
  return (span) => ({ total: total(span), bad: bad(span) });
}

function tracksByGroup({ tracks }: Timeline): Map<string, Track> {
  return new Map(tracks.map((track) => [labelsKey(track.group), track]));
}

/** An event that belongs to none of the SLO's groups concerns them all. */
function immediateCounter(
  slo: Slo,
  { timeline, immediate }: Measured,
): (group: string, rule: ImmediateRule, span: Span) => number {
  const rules = slo.alerts.filter((rule) => rule.kind === 'immediate');
  const groups = tracksByGroup(timeline);
  const counters = immediate.map((events) => {
    const all = [...tracksByGroup(events)].map(([key, { total }]) => {
      return [key, summing(events.cuts, total)] as const;
    });
    return { own: new Map(all), shared: all.filter(([key]) => !groups.has(key)) };
  });
  return (group, rule, span) => {
    const { own, shared = [] } = counters[rules.indexOf(rule)] ?? {};
    const ownEvents = groups.has(group) ? (own?.get(group)?.(span) ?? 0) : 0;
    return ownEvents + sum(shared.map(([, over]) => over(span)));
  };
}

/** It is no news that a kind of error has never occurred. */
function notesOf({ timeline, categories, immediate }: Measured): Note[] {
  const others = [...categories, ...immediate].flatMap(({ notes }) => notes);
  return [...timeline.notes, ...others.filter(({ code }) => code !== 'no_data')];
}
