import { sum } from '../model/collections';
import type { Note } from '../model/note';
import { excludedSpans } from '../model/period';
import type { Slo } from '../model/slo';
import { mergeSpans } from '../model/time';
import { type GroupSeries, type Measurements, spanOf, type Timeline } from '../model/timeline';
import { aboutMember, compositeCounter } from './composite';
import { groupCounters, type Member, type WindowCounter } from './window-counter';

/** There is always at least one counter. */
export type Reading = { readonly counters: readonly WindowCounter[] } | { readonly failure: Note };

const MISMATCH: Note = { code: 'internal', message: 'What was measured does not fit the SLO.' };

/** These are no fault of the member that met them, and read the same for every SLO. */
const SERVER_WIDE = ['unreachable', 'unauthorized', 'deadline'];

/** A counter for each group of an SLO, or why there is none. */
export function readMeasurements(slo: Slo, measurements: Measurements): Reading {
  return read(slo, measurements, []);
}

/** The maintenance and business hours of the `enclosing` composites apply to the SLO too. */
function read(slo: Slo, measurements: Measurements, enclosing: readonly Slo[]): Reading {
  if (measurements.kind === 'failed') return { failure: measurements.note };
  const scheduled = [...enclosing, slo];
  if (measurements.kind === 'measured') {
    const span = spanOf(measurements.timeline.boundaries);
    const excluded = mergeSpans(scheduled.flatMap((one) => excludedSpans(one, span)));
    const timeline =
      enclosing.length > 0 ? asOneGroup(measurements.timeline) : measurements.timeline;
    return { counters: groupCounters(slo, { ...measurements, timeline }, excluded) };
  }
  if (slo.indicator.kind !== 'composite') return { failure: MISMATCH };

  const members: Member[] = [];
  for (const [i, member] of slo.indicator.members.entries()) {
    const own = measurements.members[i] ?? { kind: 'failed', note: MISMATCH };
    const reading = read(member.slo, own, scheduled);
    if ('failure' in reading) {
      const { failure } = reading;
      return SERVER_WIDE.includes(failure.code)
        ? reading
        : { failure: aboutMember(member.slo.id, failure) };
    }
    members.push(...reading.counters.map((counter) => ({ ...member, counter })));
  }
  return { counters: [compositeCounter(slo.indicator.method, members)] };
}

/** A composite takes all the groups of a member together. */
function asOneGroup(timeline: Timeline): Timeline {
  const { groups, boundaries } = timeline;
  if (groups.length === 0) return timeline;
  const each = (
    key: 'total' | 'bad' | 'coveredSeconds',
    merge: (values: number[]) => number,
  ): number[] =>
    boundaries.slice(1).map((_, i) => merge(groups.map((series) => series[key][i] ?? 0)));
  const sightings = groups.flatMap(({ lastSeen }) => lastSeen ?? []);
  const pooled: GroupSeries = {
    group: {},
    total: each('total', sum),
    bad: each('bad', sum),
    coveredSeconds: each('coveredSeconds', largest),
    lastSeen: sightings.length > 0 ? largest(sightings) : null,
  };
  return { ...timeline, groups: [pooled] };
}

function largest(values: readonly number[]): number {
  return values.reduce((most, value) => Math.max(most, value), 0);
}
