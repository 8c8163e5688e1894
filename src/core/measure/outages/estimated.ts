/** The outages of an SLO whose PromQL is run as written, such as one over a native histogram. */
import { sum } from '../../model/collections';
import type { GapFinding } from '../../model/history';
import { hasLabels } from '../../model/labels';
import type { Note } from '../../model/note';
import { clipSpans, HOUR } from '../../model/time';
import { spanOf, type Timeline } from '../../model/timeline';
import { QueryError } from '../../prometheus/api';
import { livenessSelectors } from '../../promql/liveness';
import { fetchJobs } from '../counters/plan';
import { jobMatcher, targetMatchers } from '../counters/selectors';
import type { Measure } from '../measure';
import { createQueryRunner } from '../query-runner';
import { type Request, Unmeasurable } from '../request';
import { groupsWithGaps } from './gaps';
import { PACE_WINDOW } from './page';
import { fetchTargetStates, type TargetGap, type TargetState } from './targets';

export async function withEstimatedOutages(
  timeline: Timeline,
  request: Request,
  measure: Measure,
): Promise<Timeline | Note> {
  const selectors = livenessSelectors(request.indicator);
  const hasGaps = timeline.groups.some(({ gaps }) => gaps);
  if (hasGaps || selectors.length === 0 || timeline.groups.length === 0) return timeline;
  const span = spanOf(timeline.boundaries);
  const runner = createQueryRunner(request.source, { at: span.end, track: (answer) => answer });

  /** The query's events around a gap, less those of the two scrapes on each side that it needs. */
  async function findingOf({ labels, interval }: TargetState, gap: TargetGap): Promise<GapFinding> {
    const { start, end, cause } = gap;
    const finding = { kind: 'gap', start, time: end, labels, cause, keptCounting: false } as const;
    const [from, to] = [start - 2 * interval, end + 2 * interval];
    if (to > span.end) return finding;
    const around = await measure({
      ...request,
      boundaries: [from - PACE_WINDOW, from, to],
      windowStarts: [],
    });
    if ('code' in around) throw new Unmeasurable(around);
    const own = around.groups.filter(({ group }) => hasLabels(group, labels));
    const [before = 0, across = 0] = [0, 1].map((i) => sum(own.map(({ total }) => total[i] ?? 0)));
    const pace = before / PACE_WINDOW;
    return { ...finding, pace, counted: Math.max(0, Math.round(across - 4 * interval * pace)) };
  }

  try {
    const job = jobMatcher(selectors) ?? (await fetchJobs(runner, selectors, span));
    const targets = [job, ...targetMatchers(selectors)];
    const service = {
      selectors,
      groupBy: Object.keys(timeline.groups[0]?.group ?? {}),
      hasSeries: true,
    };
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
