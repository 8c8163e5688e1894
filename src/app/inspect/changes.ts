import { withSchedule } from '../../engine/boundaries';
import { changesAround, changeSpan } from '../../engine/incident/changes';
import type { Incident } from '../../engine/incident/detect';
import { unsliced } from '../../model/indicator';
import type { Change } from '../../model/inspection';
import type { Slo } from '../../model/slo';
import { MINUTE, type Span } from '../../model/time';
import { gridBoundaries, type ProcessChange } from '../../model/timeline';
import type { Context } from '../context';
import { measureFor } from '../observe';
import type { InspectedSlo } from './inspected';
import { narrowedSlo } from './narrow';

/** Rollouts and restarts near the onset. Null when that cannot be told. */
export async function fetchChanges(
  { slo, conditions, part }: InspectedSlo,
  incident: Incident,
  context: Context,
): Promise<Change[] | null> {
  const onset = incident.onset ?? incident.start;
  // The ledger holds counts, and not the processes behind them.
  const afresh = { ...context, ledger: undefined };
  const narrow = narrowedSlo(slo, conditions, part.group);
  const found = await fetchProcessChanges(narrow, changeSpan(onset, context.at), afresh);
  return found && changesAround(onset, found);
}

async function fetchProcessChanges(
  slo: Slo,
  span: Span,
  context: Context,
): Promise<ProcessChange[] | null> {
  const indicator = unsliced(slo.indicator);
  if (indicator.kind === 'composite') {
    const all = await Promise.all(
      indicator.members.map((member) => fetchProcessChanges(member.slo, span, context)),
    );
    return all.every((one) => one !== null) ? all.flat() : null;
  }
  if (indicator.kind !== 'events') return null;
  const boundaries = withSchedule(slo, gridBoundaries(span, MINUTE));
  const [timeline] = await measureFor(
    slo,
    [{ indicator, groupBy: slo.groupBy, boundaries }],
    context,
  );
  // Without series, as beyond the server's retention, it would be wrong to say that nothing changed.
  if (timeline === undefined || 'code' in timeline || timeline.groups.length === 0) return null;
  return timeline.processChanges ? [...timeline.processChanges] : null;
}
