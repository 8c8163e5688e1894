/** The outages of an SLO whose PromQL is run as written, such as one over a native histogram. */
import { sum } from '../../model/collections';
import type { GapFinding } from '../../model/history';
import { hasLabels } from '../../model/labels';
import type { Note } from '../../model/note';
import { clipSpans, HOUR } from '../../model/time';
import { spanOf, type Timeline } from '../../model/timeline';
import { QueryError } from '../../prometheus/api';
import { livenessSelectors } from '../../promql/liveness';
import { estimate, expectingBucketChanges } from '../estimates';
import { createQueryRunner } from '../query-runner';
import { type Request, Unmeasurable } from '../request';
import { groupsWithGaps } from './gaps';
import { findService } from './own-targets';
import { PACE_HOLDS_FOR, PACE_WINDOW } from './resumption';
import { fetchTargetStates, type TargetGap, type TargetState } from './targets';

export async function withEstimatedOutages(
  timeline: Timeline,
  request: Request,
): Promise<Timeline | Note> {
  if (request.indicator.kind !== 'events') return timeline;
  const { indicator, source } = request;
  const selectors = livenessSelectors(indicator);
  const hasGaps = timeline.groups.some(({ gaps }) => gaps);
  if (hasGaps || selectors.length === 0 || timeline.groups.length === 0) return timeline;
  const span = spanOf(timeline.boundaries);
  const prometheus = expectingBucketChanges(source.prometheus, indicator);
  const runner = createQueryRunner(
    { ...source, prometheus },
    { at: span.end, track: (answer) => answer },
  );

  /** Runs the query across a gap. `increase` needs two scrapes on each side of it. */
  async function findingOf({ labels, interval }: TargetState, gap: TargetGap): Promise<GapFinding> {
    const { start, end, cause } = gap;
    const finding = { kind: 'gap', start, time: end, labels, cause, keptCounting: false } as const;
    const [from, to] = [start - 2 * interval, end + 2 * interval];
    if (to > span.end || cause === 'no_samples') return finding;
    // As a time slice, the gap is one window. In shorter steps, none would see the growth across it.
    const boundaries = [from - PACE_WINDOW, from, to];
    const around = await estimate(runner, {
      ...request,
      indicator,
      boundaries,
      inTimeSlices: true,
    });
    const own = around.groups.filter(({ group }) => hasLabels(group, labels));
    const [before = 0, across = 0] = [0, 1].map((i) => sum(own.map(({ total }) => total[i] ?? 0)));
    const pace = end - start <= PACE_HOLDS_FOR ? before / PACE_WINDOW : undefined;
    return { ...finding, counted: across, interval: 4 * interval, pace };
  }

  try {
    const labels = Object.keys(timeline.groups[0]?.group ?? {});
    const { service, targets } = await findService(runner, selectors, labels, span);
    const [states = []] = await fetchTargetStates(runner, targets, [service], {
      start: span.start - HOUR,
      end: span.end,
    });
    const findings = await Promise.all(
      states.flatMap((state) =>
        state.gaps
          .filter((gap) => clipSpans([gap], span).length > 0)
          .map((gap) => findingOf(state, gap)),
      ),
    );
    return findings.length > 0
      ? { ...timeline, groups: groupsWithGaps(timeline, findings) }
      : timeline;
  } catch (error) {
    if (error instanceof QueryError || error instanceof Unmeasurable) return error.note;
    throw error;
  }
}
