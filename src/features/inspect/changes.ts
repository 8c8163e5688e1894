import { withSchedule } from '../../core/engine/boundaries';
import type { Incident } from '../../core/engine/incidents';
import { unique } from '../../core/model/collections';
import { type Selector, unsliced } from '../../core/model/indicator';
import type { Slo } from '../../core/model/slo';
import { floorTo, MINUTE, type Span } from '../../core/model/time';
import { gridBoundaries, type ProcessChange } from '../../core/model/timeline';
import type { Context } from '../../core/project/context';
import { measureFor } from '../../core/project/observe';
import { type Prometheus, QueryError } from '../../core/prometheus/api';
import { livenessSelectors } from '../../core/promql/liveness';
import { narrowedSlo } from '../../core/promql/narrow';
import { byClause, formatSelector } from '../../core/promql/selector';
import { changesAround, changeSpan } from './analysis/changes';
import type { InspectedSlo } from './inspected';
import type { Change } from './types';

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
  if (timeline.processChanges === undefined) return null;
  const starts = timeline.processChanges.filter(({ kind }) => kind !== 'ended');
  const names = unique([
    'job',
    'instance',
    'pod',
    ...starts.flatMap(({ process }) => Object.keys(process)),
  ]);
  try {
    const ends = livenessSelectors(indicator).map((selector) => {
      return fetchEnds(selector, names, span, context.sourceOf(slo).prometheus);
    });
    return [...starts, ...(await Promise.all(ends)).flat()];
  } catch (error) {
    if (error instanceof QueryError) return null;
    throw error;
  }
}

/** Counting notices that a process is gone only an hour later, so its last sample is looked up. */
async function fetchEnds(
  selector: Selector,
  names: readonly string[],
  span: Span,
  prometheus: Prometheus,
): Promise<ProcessChange[]> {
  const query = `max${byClause(names)}(timestamp(${formatSelector(selector)}))`;
  const range = { start: span.start, end: floorTo(span.end, MINUTE) };
  const { series } = await prometheus.queryRange(query, range, MINUTE);
  return series.flatMap(({ labels, times, values }) => {
    const time = Math.floor(values.at(-1) ?? 0);
    const hasEnded = time > span.start && (times.at(-1) ?? 0) < range.end;
    return hasEnded ? ({ kind: 'ended', time, process: labels } as const) : [];
  });
}
