/** Maintenance that is limited to labels. The engine leaves out the times of all other maintenance. */
import { intervalsWithin } from '../engine/counts';
import type { Measure } from '../measure/measure';
import type { Request } from '../measure/request';
import type { MeasurableIndicator } from '../model/indicator';
import { describeLabels, type Labels, labelsKey } from '../model/labels';
import type { Note } from '../model/note';
import { maintenanceSpans } from '../model/period';
import type { Slo } from '../model/slo';
import { ceilTo, clipSpans, HOUR, overlap, type Span } from '../model/time';
import { intervalsOf, sortedBoundaries, spanOf, type Timeline } from '../model/timeline';
import { livenessSelectors } from '../promql/liveness';
import { conditionsOf, narrowedSlo } from '../promql/narrow';

/** The events with these labels at these times, and whether they are taken away (−1) or put back. */
interface Adjustment {
  readonly labels: Labels;
  readonly spans: readonly Span[];
  readonly sign: number;
}

/**
 * The request's timeline without the events of such maintenance. They are counted by narrowed
 * requests of their own, so that adding an entry does not change the SLO's ledger key.
 */
export async function subtractMaintenance(
  slo: Slo,
  request: Request,
  measured: Timeline,
  measure: Measure,
): Promise<Timeline> {
  let timeline = measured;
  for (const adjustment of adjustmentsOf(slo, spanOf(request.boundaries))) {
    const matching = await measure(narrowedRequest(slo, request, adjustment));
    timeline = adjusted(timeline, matching, adjustment);
  }
  return timeline;
}

/** Events that match two entries would be taken away twice, so they are put back once. */
function adjustmentsOf({ maintenance }: Slo, span: Span): Adjustment[] {
  let all: Adjustment[] = [];
  for (const entry of maintenance) {
    const { labels } = entry;
    if (labels === undefined) continue;
    const spans = maintenanceSpans(entry, span);
    const shared = all
      .filter((other) =>
        conditionsOf(labels).every(({ label, value }) => (other.labels[label] ?? value) === value),
      )
      .map((other) => ({
        labels: { ...other.labels, ...labels },
        spans: spans.flatMap((one) => clipSpans(other.spans, one)),
        sign: -other.sign,
      }));
    all = [...all, { labels, spans, sign: -1 }, ...shared].filter((one) => one.spans.length > 0);
  }
  return all;
}

function narrowedRequest(slo: Slo, request: Request, { labels, spans }: Adjustment): Request {
  const { start, end } = spanOf(spans.flatMap((span) => [span.start, span.end]));
  const { indicator } = narrowedSlo({ ...slo, indicator: request.indicator }, conditionsOf(labels));
  const inside = request.boundaries.filter((time) => time >= start && time <= end);
  // The ledger keeps only whole hours, so the last one is counted to its end.
  const hourEnd = Math.min(ceilTo(end, HOUR), spanOf(request.boundaries).end);
  return {
    ...request,
    indicator: indicator as MeasurableIndicator,
    boundaries: sortedBoundaries([...inside, hourEnd]),
    windowStarts: undefined,
    addsUpTo: undefined,
    countsOnly: true,
    // A load test's series appear when it begins, and their first values must count in both requests.
    livenessSelectors: livenessSelectors(request.indicator),
  };
}

function adjusted(timeline: Timeline, matching: Timeline, adjustment: Adjustment): Timeline {
  const offset = timeline.boundaries.indexOf(spanOf(matching.boundaries).start);
  const isWithin = intervalsWithin(matching.boundaries, adjustment.spans);
  const changed = (counts: readonly number[], by: readonly number[]): number[] =>
    counts.map(
      (count, i) => count + (isWithin[i - offset] ? adjustment.sign * (by[i - offset] ?? 0) : 0),
    );
  const byGroup = new Map(matching.groups.map((series) => [labelsKey(series.group), series]));
  return {
    ...timeline,
    groups: timeline.groups.map((series) => {
      const own = byGroup.get(labelsKey(series.group));
      if (own === undefined) return series;
      return {
        ...series,
        total: changed(series.total, own.total),
        bad: changed(series.bad, own.bad),
        unadjusted: series.unadjusted ?? { total: series.total, bad: series.bad },
      };
    }),
    notes: [...timeline.notes, ...unmatchedNotes(matching, adjustment)],
  };
}

/** A misspelt label would remove nothing, and so would an entry older than the server's retention. */
function unmatchedNotes(
  { boundaries, groups }: Timeline,
  { labels, spans, sign }: Adjustment,
): Note[] {
  const covered = intervalsOf(boundaries).filter((_, i) =>
    groups.some(({ coveredSeconds, total }) => coveredSeconds[i] || total[i]),
  );
  const empty = spans.filter((span) => !covered.some((interval) => overlap(interval, span) > 0));
  if (sign > 0 || empty.length === 0) return [];
  const when = spans.length > 1 ? `in ${empty.length} of its ${spans.length} times` : 'in its time';
  const message = `The maintenance for ${describeLabels(labels)} removes nothing ${when}: the server has no such series then.`;
  return [{ code: 'unmatched_maintenance', message }];
}
