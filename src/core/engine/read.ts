/** From the measurements of an SLO to a counter for each of its groups. */
import type { Note } from '../model/note';
import { excludedSpans } from '../model/period';
import { asMemberOf, type Slo } from '../model/slo';
import { mergeSpans } from '../model/time';
import { type Measurements, spanOf } from '../model/timeline';
import { aboutMember, compositeCounter, mergedCounter } from './composite';
import { groupCounters, type Member, type WindowCounter } from './window-counter';

/** At least one counter, or why there is none. */
export type Counters = { readonly counters: readonly WindowCounter[] } | { readonly failure: Note };

const MISMATCH: Note = { code: 'internal', message: 'What was measured does not fit the SLO.' };

const UNCHARGED = { whenDown: 'ignore', whenAbsent: 'no_data' } as const;

/** Without `chargesOutages`, the counts are only what the service did, whatever `when_down` says. */
export function readMeasurements(
  root: Slo,
  all: Measurements,
  { chargesOutages = true } = {},
): Counters {
  // The maintenance and business hours of the enclosing composites apply to a member.
  const read = (slo: Slo, measurements: Measurements, enclosing: readonly Slo[]): Counters => {
    if (measurements.kind === 'failed') return { failure: measurements.note };
    const applying = [...enclosing, slo];
    if (measurements.kind === 'measured') {
      const span = spanOf(measurements.timeline.boundaries);
      const excluded = mergeSpans(applying.flatMap((one) => excludedSpans(one, span)));
      const { whenDown, whenAbsent } = chargesOutages ? slo : UNCHARGED;
      const staleAfter = slo.specStaleAfter ?? slo.staleAfter;
      const rules = { excluded, whenDown, whenAbsent, staleAfter };
      const counters = groupCounters(slo, measurements, rules);
      const { timeline } = measurements;
      return {
        counters: enclosing.length === 0 ? counters : [mergedCounter(counters, timeline, rules)],
      };
    }
    if (slo.indicator.kind !== 'composite') return { failure: MISMATCH };

    const members: Member[] = [];
    for (const [i, member] of slo.indicator.members.entries()) {
      const own = measurements.members[i] ?? { kind: 'failed', note: MISMATCH };
      const found = read(asMemberOf(slo, member.slo), own, applying);
      if ('failure' in found) return { failure: aboutMember(member.slo, found.failure) };
      members.push(...found.counters.map((counter) => ({ ...member, counter })));
    }
    return { counters: [compositeCounter(slo.indicator.method, members)] };
  };
  return read(root, all, []);
}

export function countersIn(found: Counters): readonly WindowCounter[] {
  return 'counters' in found ? found.counters : [];
}
