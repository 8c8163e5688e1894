import { sum } from '../model/collections';
import type { Note } from '../model/note';
import { excludedSpans } from '../model/schedule';
import type { Slo } from '../model/slo';
import { mergeSpans } from '../model/time';
import { type Evidence, spanOf, type Timeline, type Track } from '../model/timeline';
import { aboutMember, compositeMeter } from './composite';
import { groupMeters, type Member, type Meter } from './meter';

/** There is always at least one meter. */
export type Reading = { readonly meters: readonly Meter[] } | { readonly failure: Note };

const MISMATCH: Note = { code: 'internal', message: 'What was measured does not fit the SLO.' };

/** These are no fault of the member that met them, and read the same for every SLO. */
const SERVER_WIDE = ['unreachable', 'unauthorized', 'deadline'];

/** A meter for each group of an SLO, or why there is none. */
export function readEvidence(slo: Slo, evidence: Evidence): Reading {
  return read(slo, evidence, []);
}

/** The maintenance and business hours of the `enclosing` composites apply to the SLO too. */
function read(slo: Slo, evidence: Evidence, enclosing: readonly Slo[]): Reading {
  if (evidence.kind === 'failed') return { failure: evidence.note };
  const scheduled = [...enclosing, slo];
  if (evidence.kind === 'measured') {
    const span = spanOf(evidence.timeline.cuts);
    const excluded = mergeSpans(scheduled.flatMap((one) => excludedSpans(one, span)));
    const timeline = enclosing.length > 0 ? asOneGroup(evidence.timeline) : evidence.timeline;
    return { meters: groupMeters(slo, { ...evidence, timeline }, excluded) };
  }
  if (slo.indicator.kind !== 'composite') return { failure: MISMATCH };

  const members: Member[] = [];
  for (const [i, member] of slo.indicator.members.entries()) {
    const own = evidence.members[i] ?? { kind: 'failed', note: MISMATCH };
    const reading = read(member.slo, own, scheduled);
    if ('failure' in reading) {
      const { failure } = reading;
      return SERVER_WIDE.includes(failure.code)
        ? reading
        : { failure: aboutMember(member.slo.id, failure) };
    }
    members.push(...reading.meters.map((meter) => ({ ...member, meter })));
  }
  return { meters: [compositeMeter(slo.indicator.method, members)] };
}

/** A composite takes all the groups of a member together. */
function asOneGroup(timeline: Timeline): Timeline {
  const { tracks, cuts } = timeline;
  if (tracks.length === 0) return timeline;
  const each = (key: 'total' | 'bad' | 'seen', merge: (values: number[]) => number): number[] =>
    cuts.slice(1).map((_, i) => merge(tracks.map((track) => track[key][i] ?? 0)));
  const sightings = tracks.flatMap(({ lastSeen }) => lastSeen ?? []);
  const pooled: Track = {
    group: {},
    total: each('total', sum),
    bad: each('bad', sum),
    seen: each('seen', largest),
    lastSeen: sightings.length > 0 ? largest(sightings) : null,
  };
  return { ...timeline, tracks: [pooled] };
}

function largest(values: readonly number[]): number {
  return values.reduce((most, value) => Math.max(most, value), 0);
}
