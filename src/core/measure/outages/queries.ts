/** The outages of an SLO whose PromQL is run as written, such as a gauge or a native histogram. */
import { sum } from '../../model/collections';
import type { GapFinding } from '../../model/history';
import type { EventsIndicator } from '../../model/indicator';
import { hasLabels } from '../../model/labels';
import { clipSpans, HOUR, subtractSpans } from '../../model/time';
import { type GroupSeries, spanOf, type Timeline } from '../../model/timeline';
import { livenessSelectors } from '../../promql/liveness';
import { estimate, expectingBucketChanges } from '../estimates';
import { createQueryRunner } from '../query-runner';
import type { Request } from '../request';
import { groupsWithGaps } from './gaps';
import { findService } from './own-targets';
import { fetchTargetStates, type TargetGap, type TargetState } from './targets';

/**
 * Such outages are not stored, so unless they are charged, only one that is going on is looked for.
 * It is none while the query still answers: that may look back on purpose, as for a job's last run.
 */
export async function withQueryOutages(
  timeline: Timeline,
  request: Request,
  isCharged: boolean,
): Promise<Timeline> {
  const { indicator, source } = request;
  const selectors = livenessSelectors(indicator);
  const isCounted = indicator.kind !== 'time_slices' && timeline.groups.some(({ gaps }) => gaps);
  if (isCounted || selectors.length === 0 || timeline.groups.length === 0) return timeline;
  const span = spanOf(timeline.boundaries);
  const runner = createQueryRunner(source, { at: span.end });
  const chargesEvents = isCharged && indicator.kind === 'events' && timeline.unit === 'estimates';
  const due = span.end - ('every' in indicator ? indicator.every : 0);
  const silent = timeline.groups.filter(({ lastSeen }) => (lastSeen ?? 0) < due);
  if (!chargesEvents && silent.length === 0) return timeline;
  const read = { start: (chargesEvents ? span.start : span.end) - HOUR, end: span.end };
  const labels = Object.keys(timeline.groups[0]?.group ?? {});
  const { service, targets } = await findService(runner, selectors, labels, read);
  const [states = []] = await fetchTargetStates(runner, targets, [service], read);
  if (!chargesEvents) return withOngoingOutages(timeline, silent, states);
  const findings = states.flatMap((state) =>
    state.gaps
      .filter(({ end }) => end > span.start)
      .map((gap) => weighGap({ ...request, indicator }, state, gap)),
  );
  if (findings.length === 0) return timeline;
  return { ...timeline, groups: groupsWithGaps(timeline, await Promise.all(findings)) };
}

function withOngoingOutages(
  timeline: Timeline,
  silent: readonly GroupSeries[],
  states: readonly TargetState[],
): Timeline {
  const span = spanOf(timeline.boundaries);
  const groups = timeline.groups.map((series) => {
    const last = states.find(({ labels }) => hasLabels(series.group, labels))?.gaps.at(-1);
    if (!silent.includes(series) || last?.end !== span.end || last.cause === 'no_samples')
      return series;
    const known =
      series.gaps ?? groupsWithGaps({ ...timeline, groups: [series] }, [])[0]?.gaps ?? [];
    const earlier = known.flatMap((gap) =>
      subtractSpans([gap], [last]).map((rest) => ({ ...gap, ...rest })),
    );
    const outage = {
      ...last,
      ...clipSpans([last], span)[0],
      keptCounting: false,
      lostPerSecond: [],
    };
    return { ...series, gaps: [...earlier, outage] };
  });
  return { ...timeline, groups };
}

/** Runs the query across a gap. `increase` needs two scrapes on each side of it. */
async function weighGap(
  request: Request<EventsIndicator>,
  { labels, interval }: TargetState,
  { start, end, cause }: TargetGap,
): Promise<GapFinding> {
  const { source, indicator } = request;
  const at = spanOf(request.boundaries).end;
  const finding = { kind: 'gap', start, time: end, labels, cause, keptCounting: false } as const;
  const [from, to] = [start - 2 * interval, end + 2 * interval];
  if (to > at || cause === 'no_samples') return finding;
  const prometheus = expectingBucketChanges(source.prometheus, indicator);
  const runner = createQueryRunner({ ...source, prometheus }, { at });
  // As a time slice, the gap is one window. In shorter steps, none would see the growth across it.
  const boundaries = [from, to];
  const { groups } = await estimate(runner, { ...request, boundaries, inTimeSlices: true });
  const own = groups.filter(({ group }) => hasLabels(group, labels));
  return { ...finding, counted: sum(own.flatMap(({ total }) => total)), interval: 4 * interval };
}
