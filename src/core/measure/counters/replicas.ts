/** Finds the labels that only tell apart two scrapes of one process, so that its events count once. */
import { groupBy, unique } from '../../model/collections';
import { type Labels, labelsKey, labelValue, omitLabels } from '../../model/labels';
import type { Span } from '../../model/time';
import type { Series } from '../../prometheus/api';
import { accepts } from '../../promql/match';
import type { Range } from '../query-runner';
import { LEAD_IN } from './page-plan';
import { type CounterRequest, type Scan, spanOfScan } from './plan';
import { START_TIME_JITTER } from './scrapes';
import { jobMatcher, targetMatchers } from './selectors';
import { cleanLabels, startMetricsOf, targetSelector, USUAL_REPLICA_LABELS } from './start-times';

/** These name the Prometheus of an HA pair. */
const REPLICA_LABELS = [...USUAL_REPLICA_LABELS, 'receive_replica', 'ha_replica'];

/** These differ when two Services select one pod, but also for two applications behind one address. */
const SCRAPE_LABELS = ['prometheus', 'service', 'endpoint'];

const CANDIDATES = [...REPLICA_LABELS, ...SCRAPE_LABELS];

/**
 * For each request, the labels to merge. `up` has only target labels, so two of its series that
 * differ in nothing but a replica label are one target scraped twice, unless their start times
 * disagree. With a scrape label, the start times must agree. A label that the process exports
 * itself is not on `up`, and is never merged. Nor is one that the request selects or groups by.
 */
export async function fetchReplicaLabels(scan: Scan): Promise<Map<CounterRequest, string[]>> {
  // Copies that are not merged do not come to the stored count, so such hours are then counted in full.
  if (scan.requests[0]?.dividesOnly) return new Map();
  const { start, end } = spanOfScan(scan);
  const span = { start: Math.max(start - LEAD_IN, scan.retentionStart), end };
  const targets = await fetchDuplicates(scan, span, ['up'], 'last_over_time');
  const startMetrics =
    targets.length > 0 ? startMetricsOf(scan.selectors.map(({ selector }) => selector)) : [];
  const starts = await Promise.all(
    ['min_over_time', 'max_over_time'].map((each) =>
      fetchDuplicates(scan, span, startMetrics, each),
    ),
  );
  const startsByTarget = groupBy(starts.flat(), ({ labels }) => labelsKey(labels));
  const startsOf = (target: Labels): number[] =>
    (startsByTarget.get(labelsKey(target)) ?? []).flatMap(({ values }) => values);

  function copyLabels(a: Labels, b: Labels): string[] {
    const differing = CANDIDATES.filter((name) => labelValue(a, name) !== labelValue(b, name));
    const gaps = startsOf(a).flatMap((one) => startsOf(b).map((other) => Math.abs(one - other)));
    const areCopies =
      gaps.length > 0
        ? Math.min(...gaps) <= START_TIME_JITTER
        : differing.every((name) => REPLICA_LABELS.includes(name));
    return areCopies ? differing : [];
  }

  function labelsFor({ indicator, groupBy: grouping }: CounterRequest): string[] {
    const selectors = [...indicator.total, ...indicator.bad].map(({ selector }) => selector);
    const matchers = [jobMatcher(selectors) ?? [], targetMatchers(selectors)].flat();
    const own = targets
      .map(({ labels }) => labels)
      .filter((labels) => matchers.every((one) => accepts(one, labelValue(labels, one.label))));
    const found = [
      ...groupBy(own, (labels) => labelsKey(omitLabels(labels, CANDIDATES))).values(),
    ].flatMap((same) => same.flatMap((a, i) => same.slice(0, i).flatMap((b) => copyLabels(a, b))));
    const used = selectors.flatMap((one) => one.matchers.map(({ label }) => label));
    if (grouping !== 'series') used.push(...grouping);
    return unique(found)
      .filter((name) => !used.includes(name))
      .sort();
  }
  return new Map(scan.requests.map((request) => [request, labelsFor(request)]));
}

/** A value for each series of these metrics that has a twin, equal in all but the candidate labels. */
async function fetchDuplicates(
  scan: Scan,
  span: Span,
  metrics: readonly string[],
  each: string,
): Promise<Series[]> {
  const labels = CANDIDATES.join(', ');
  const expression = ({ samples }: Range): string =>
    `${each}(${samples}) and ignoring (${labels}) (count without (${labels}) (last_over_time(${samples})) > 1)`;
  const answers = await scan.runner.fetchEach(
    metrics.map((metric) => ({
      selector: targetSelector(scan, metric),
      span,
      expression,
      isDivisible: true,
    })),
  );
  return answers.flat().map((series) => ({ ...series, labels: cleanLabels(scan, series.labels) }));
}
