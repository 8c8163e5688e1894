import { withSchedule } from '../../core/engine/boundaries';
import type { Incident } from '../../core/engine/incidents';
import { unique } from '../../core/model/collections';
import { type Selector, unsliced } from '../../core/model/indicator';
import type { Slo } from '../../core/model/slo';
import { floorTo, HOUR, MINUTE, type Span } from '../../core/model/time';
import { gridBoundaries, type ProcessChange } from '../../core/model/timeline';
import { measureFor } from '../../core/project/observe';
import type { Prometheus } from '../../core/prometheus/api';
import { livenessSelectors } from '../../core/promql/liveness';
import { narrowedSlo } from '../../core/promql/narrow';
import { byClause, formatSelector } from '../../core/promql/selector';
import { changesAround } from './analysis/changes';
import type { Inquiry } from './inquiry';
import type { InspectedSlo } from './inspected';
import type { Change } from './types';

/** Rollouts and restarts near the onset. Null when that cannot be told. */
export async function fetchChanges(
  { slo, conditions, part }: InspectedSlo,
  incident: Incident,
  context: Inquiry,
): Promise<Change[] | null> {
  const onset = incident.onset ?? incident.start;
  // From well before the onset, since a bad release may take a while to fail, to a quick rollback.
  const start = floorTo(onset - 30 * MINUTE, MINUTE);
  const span = { start, end: Math.min(context.at, start + 1.5 * HOUR) };
  const found = await fetchProcessChanges(narrowedSlo(slo, conditions, part.group), span, context);
  return found && changesAround(onset, found);
}

async function fetchProcessChanges(
  slo: Slo,
  span: Span,
  context: Inquiry,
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
  const fail = (cause: unknown): null =>
    context.failed('look for rollouts and restarts', cause) ?? null;
  if (timeline && 'code' in timeline) return fail(timeline);
  // Without series, as beyond the server's retention, it would be wrong to say that nothing changed.
  if (!timeline?.processChanges || timeline.groups.length === 0) return null;
  const starts = timeline.processChanges.filter(({ kind }) => kind !== 'ended');
  const names = unique([
    'job',
    'instance',
    'pod',
    ...starts.flatMap(({ process }) => Object.keys(process)),
  ]);
  const { prometheus } = context.sourceOf(slo);
  const ends = livenessSelectors(indicator).map((one) => fetchEnds(one, names, span, prometheus));
  return Promise.all(ends).then((all) => [...starts, ...all.flat()], fail);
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
