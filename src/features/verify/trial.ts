/** Reasons to think that a release was not really tried, whatever its error ratio. */
import { aboutMember } from '../../core/engine/composite';
import type { WindowCounter } from '../../core/engine/window-counter';
import { createQueryRunner } from '../../core/measure/query-runner';
import type { Note } from '../../core/model/note';
import type { Slo } from '../../core/model/slo';
import { HOUR } from '../../core/model/time';
import type { Measurements } from '../../core/model/timeline';
import type { Context } from '../../core/project/context';
import { QueryError } from '../../core/prometheus/api';
import { livenessSelectors } from '../../core/promql/liveness';
import { reduced } from '../../core/promql/reduce';
import { narrowed } from '../../core/promql/selector';
import { processNotes } from './processes';
import { collapseNote, differenceNotes, type Requests } from './requests';

/** `measured` and `counters` are the candidate's. */
export async function untriedFindings(
  slo: Slo,
  measured: Measurements | undefined,
  counters: readonly WindowCounter[],
  sides: readonly [candidate: Requests, baseline: Requests],
  context: Context,
): Promise<Note[]> {
  if (measured?.kind === 'composite') {
    const found = (counters[0]?.members ?? []).map(async (member, i) => {
      const own = await untriedFindings(
        member.slo,
        measured.members[i],
        [member.counter],
        sides,
        context,
      );
      return own.map((finding) => aboutMember(member.slo, finding));
    });
    return (await Promise.all(found)).flat();
  }
  // A job's processes and traffic come and go, and a gauge may be about anything.
  if (measured?.kind !== 'measured' || slo.staleAfter > HOUR) return [];
  if (slo.indicator.kind !== 'events' && slo.indicator.kind !== 'sliced_events') return [];
  const { indicator } = reduced(slo.indicator, slo.groupBy);
  const { boundaries, processChanges: changes } = measured.timeline;
  const [
    {
      span,
      parts: [canary = []],
    },
  ] = sides;
  const { timezone, at } = context;
  const selectors = livenessSelectors(indicator).map((selector) => narrowed(selector, ...canary));
  const runner = createQueryRunner(context.sourceOf(slo), { at });
  try {
    const notes = await Promise.all([
      selectors.length > 0
        ? processNotes(runner, { selectors, canary, changes, span, timezone })
        : [],
      collapseNote(counters, boundaries, span, timezone) ?? [],
      indicator.kind === 'events' ? differenceNotes(runner, indicator, sides) : [],
    ]);
    return notes.flat();
  } catch (error) {
    if (error instanceof QueryError) return [error.note];
    throw error;
  }
}
