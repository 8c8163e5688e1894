/** A group that has been down since before a timeline began has no series in it, and must not vanish. */
import type { Finding } from '../../model/history';
import type { Selector } from '../../model/indicator';
import { hasLabels, type Labels, pickLabels } from '../../model/labels';
import { lastSpan } from '../../model/time';
import { spanOf, type Timeline } from '../../model/timeline';
import { livenessSelectors } from '../../promql/liveness';
import { conditionsOf } from '../../promql/narrow';
import { narrowed } from '../../promql/selector';
import { STEPS_BACK } from '../counters/process';
import { type QueryRunner, seriesCountBy } from '../query-runner';
import type { Request } from '../request';
import { withinRetention } from '../retention';

/** The groups whose targets are down, as their last samples before the timeline name them. */
export async function fetchLongDeadGroups(
  runner: QueryRunner,
  { indicator, groupBy }: Request,
  { boundaries, groups }: Timeline,
  findings: readonly Finding[],
): Promise<Labels[]> {
  const { start, end } = spanOf(boundaries);
  const [selector] = livenessSelectors(indicator);
  if (groupBy === 'series' || selector === undefined) return [];
  const names = groupBy;
  const down = findings
    .filter((finding) => finding.kind === 'gap')
    .filter(
      ({ cause, time }) => time === end && (cause === 'targets_down' || cause === 'workload_down'),
    )
    .filter(({ labels }) => !groups.some(({ group }) => hasLabels(group, labels)));

  async function lastGroupsOf(own: Selector): Promise<Labels[]> {
    for (const length of STEPS_BACK) {
      const [found = []] = await withinRetention(
        runner,
        own,
        lastSpan(length, start),
        async (span) => {
          const query = {
            selector: own,
            span,
            expression: seriesCountBy(names),
            isDivisible: true,
          };
          return span.start < span.end ? runner.fetchEach([query]) : [];
        },
      );
      if (found.length > 0) return found.map(({ labels }) => pickLabels(labels, names));
    }
    return [];
  }
  const found = down.map(({ labels }) => lastGroupsOf(narrowed(selector, ...conditionsOf(labels))));
  return (await Promise.all(found)).flat();
}
