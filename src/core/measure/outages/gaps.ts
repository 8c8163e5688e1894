/** Gaps are recorded hour by hour, so that the ledger can store them. This joins them again, by group. */
import type { GapFinding } from '../../model/history';
import { hasLabels } from '../../model/labels';
import {
  clipSpans,
  HOUR,
  mergeSpans,
  MINUTE,
  overlap,
  type Span,
  subtractSpans,
} from '../../model/time';
import {
  type Gap,
  gridBoundaries,
  type GroupSeries,
  intervalAt,
  intervalsOf,
  spanOf,
  type Timeline,
} from '../../model/timeline';
import { JUST_STARTED } from '../counters/scrapes';
import { hourlyTraffic } from './traffic';

/** Missing samples are known to five minutes, so less than that beside an outage is only its edge. */
const RESOLUTION = 5 * MINUTE;

/** A gap's part of each hour. The last one says how it ended. */
export function hourlyPieces(
  gap: Span,
  facts: Pick<GapFinding, 'labels' | 'cause'>,
  resumption?: Pick<GapFinding, 'keptCounting' | 'counted' | 'interval' | 'pace'>,
): GapFinding[] {
  return intervalsOf(gridBoundaries(gap, HOUR)).map(({ start, end }) => ({
    kind: 'gap',
    start,
    time: end,
    ...facts,
    keptCounting: false,
    ...(end === gap.end && resumption),
  }));
}

/** A gauge's coverage is exact, and `up` says nothing about it. Its gaps are its time without slices. */
export function gaugeWithGaps(timeline: Timeline, findings: readonly GapFinding[]): Timeline {
  const groups = groupsWithGaps(timeline, findings).map(({ gaps = [] }, i) => ({
    ...(timeline.groups[i] as GroupSeries),
    gaps: gaps.filter(({ start, end }) => end - start >= RESOLUTION),
  }));
  return { ...timeline, groups };
}

/** The timeline's groups with their gaps, and with that time taken from their coverage. */
export function groupsWithGaps(
  { boundaries, groups }: Timeline,
  findings: readonly GapFinding[],
): GroupSeries[] {
  const hasData = boundaries.map((_, i) => groups.some(({ coveredSeconds }) => coveredSeconds[i]));
  return groups.map((series) => {
    // A group that had ended, such as a removed endpoint, loses nothing when its service goes down.
    const wasAlive = ({ start }: Span): boolean => {
      const before = intervalAt(boundaries, start - HOUR);
      const until = intervalAt(boundaries, start);
      return !hasData[before] || series.coveredSeconds.slice(before, until + 1).some(Boolean);
    };
    const own = findings.filter(({ labels }) => hasLabels(series.group, labels));
    return withGaps(series, boundaries, own, wasAlive);
  });
}

function withGaps(
  series: GroupSeries,
  boundaries: readonly number[],
  found: readonly GapFinding[],
  wasAlive: (outage: Span) => boolean,
): GroupSeries {
  if (found.length === 0 && series.coveredSeconds.every(Boolean)) return { ...series, gaps: [] };
  const span = spanOf(boundaries);
  const intervals = intervalsOf(boundaries);
  const empty = intervals.filter((_, i) => !series.coveredSeconds[i]);
  const ofTargets = found.filter(({ cause }) => cause !== 'no_samples');
  const alive = mergeSpans(ofTargets.map(spanOfFinding)).filter(wasAlive);
  const kept = found.filter(
    (one) =>
      ['no_samples', 'workload_down'].includes(one.cause) ||
      clipSpans(alive, spanOfFinding(one)).length > 0,
  );
  const missing = clipSpans(mergeSpans([...empty, ...kept.map(spanOfFinding)]), span);

  const coveredSeconds = [...series.coveredSeconds];
  for (const gap of missing) {
    const first = intervalAt(boundaries, gap.start + 0.5);
    for (let i = first; (intervals[i]?.start ?? Infinity) < gap.end; i++) {
      coveredSeconds[i] = Math.max(
        0,
        (coveredSeconds[i] ?? 0) - overlap(intervals[i] as Span, gap),
      );
    }
  }
  const gaps = missing.flatMap((stretch) =>
    gapsIn(
      stretch,
      kept.filter((one) => overlap(spanOfFinding(one), stretch) > 0),
      span,
    ),
  );
  const whole = { ...series, coveredSeconds, gaps };
  if (gaps.every((gap) => gap.cause === 'no_samples' && !gap.hasJustStarted)) return whole;
  const since = missing[0]?.start === span.start ? missing[0].end : span.start;
  return { ...whole, traffic: { since, hours: hourlyTraffic(whole, boundaries) } };
}

/** Divides one stretch without data by its causes. */
function gapsIn(stretch: Span, found: readonly GapFinding[], timeline: Span): Gap[] {
  const spansOf = (cause: GapFinding['cause']): Span[] =>
    clipSpans(mergeSpans(found.filter((one) => one.cause === cause).map(spanOfFinding)), stretch);
  const down = spansOf('targets_down');
  const absent = spansOf('no_targets').map((span) => untilNextFinding(span, found, stretch));
  const workloads = subtractSpans(spansOf('workload_down'), mergeSpans([...down, ...absent]));
  const outages = mergeSpans([...down, ...absent, ...workloads]);
  const isEdge = ({ start, end }: Span): boolean =>
    outages.length > 0 && end - start <= RESOLUTION && end < timeline.end;
  const keptCounting = found.some((one) => one.keptCounting);
  // Other processes may have started while the old ones were shutting down.
  const hasRestarted = found.some(({ startedAt = 0 }) => startedAt >= stretch.start - JUST_STARTED);

  // What the job's other workloads counted says nothing of this one.
  const ofWorkload = found.filter(({ cause }) => cause === 'workload_down');
  const evidence = ofWorkload.length > 0 ? ofWorkload : found;
  const resumptions = evidence
    .filter(({ counted }) => counted !== undefined)
    // Where a sidecar is back and its application is not, the counters have not resumed yet.
    .filter(({ time }) => !outages.some(({ start, end }) => start < time && time < end))
    .sort((a, b) => a.time - b.time);
  const withCause =
    (cause: Gap['cause']) =>
    (span: Span): Gap => {
      // The counters tell of all the time since they were last scraped, which may hold several gaps.
      const last = resumptions.find(({ time }) => time >= span.end);
      if (last === undefined) {
        const wentOn = evidence.some((one) => one.keptCounting && one.time >= span.end);
        return { ...span, cause, keptCounting: wentOn };
      }
      const start = resumptions.findLast(({ time }) => time <= span.start)?.time ?? -Infinity;
      const [first = span] = clipSpans(outages, { start, end: last.time });
      const share = (span.end - span.start) / (last.time - first.start);
      return {
        ...span,
        cause,
        keptCounting: last.keptCounting,
        counted: share * (last.counted ?? 0),
        interval: share * (last.interval ?? 0),
        pace: last.pace,
      };
    };
  const silent = subtractSpans([stretch], outages)
    // The time before a group's first sample is no gap.
    .filter((span) => span.start > timeline.start && !isEdge(span))
    .map((span): Gap => {
      const unknown = subtractSpans([span], spansOf('no_series'));
      const isUp = unknown.every(
        ({ start, end }) => end - start <= RESOLUTION && end < timeline.end,
      );
      return {
        ...span,
        cause: 'no_samples',
        keptCounting,
        ...(isUp && hasRestarted && { hasJustStarted: true }),
      };
    });
  return [
    ...down.map(withCause('targets_down')),
    ...workloads.map(withCause('targets_down')).map((gap) => ({ ...gap, hasOthersUp: true })),
    ...absent.map(withCause('no_targets')),
    ...silent,
  ].sort((a, b) => a.start - b.start);
}

/**
 * When one group's targets vanish and others stay, later pages have no `up` that names the group. So
 * its absence goes on until something else is found, or it has data again.
 */
function untilNextFinding(absence: Span, found: readonly GapFinding[], stretch: Span): Span {
  const isOfGroup = found.some(
    ({ cause, labels }) => cause === 'no_targets' && Object.keys(labels).length > 0,
  );
  if (!isOfGroup || absence.end % HOUR !== 0) return absence;
  const later = found.filter(({ cause, start }) => cause !== 'no_samples' && start >= absence.end);
  return { start: absence.start, end: Math.min(stretch.end, ...later.map(({ start }) => start)) };
}

function spanOfFinding({ start, time }: GapFinding): Span {
  return { start, end: time };
}
