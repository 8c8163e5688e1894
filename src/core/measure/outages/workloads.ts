/**
 * One job can scrape several workloads: applications that only a label of their own tells apart, or
 * an application and its sidecar. While one is dead, the others are up, so `targets.ts` finds no
 * outage. A group is down all the same if a workload that exported it fails its scrapes, and the
 * group has had no sample since.
 */
import { groupBy, uniqueBy } from '../../model/collections';
import type { Selector } from '../../model/indicator';
import { hasLabels, type Labels, labelsKey } from '../../model/labels';
import { clipSpans, floorTo, HOUR, mergeSpans, MINUTE, overlap, type Span } from '../../model/time';
import { gridBoundaries, intervalsOf } from '../../model/timeline';
import { conditionsOf } from '../../promql/narrow';
import { byClause, formatSelector, narrowed } from '../../promql/selector';
import { type CounterRequest, weightsOf } from '../counters/plan';
import { LONGEST_ABSENCE, type Process } from '../counters/process';
import { CONTEXT } from '../counters/scrapes';
import { cleanLabels, targetSelector } from '../counters/start-times';
import { LOOKBACK, type PageData } from '../counters/sums';
import { type Range, seriesCountBy } from '../query-runner';
import { fetchGaps, type TargetSet } from './coverage';
import type { LastSeen } from './last-seen';
import { fetchTargets, isRelayed, labelValuesUpTo, type Service } from './own-targets';
import { readScrapes, type Scrapes } from './scrapes';
import { LONGEST_START, type TargetState, withoutSamples } from './targets';

/** The times in which some target was up, though the groups with these labels may have had no samples. */
export interface Watched {
  readonly request: CounterRequest;
  readonly service: Service;
  readonly labels: Labels;
  readonly spans: readonly Span[];
}

/** About when all the targets of a workload failed their scrapes. */
interface Failure extends Span {
  readonly workload: Labels;
  /** About when they last succeeded, which may be long before the page. */
  readonly onset: number;
}

/** A group that a workload exported just before its failure. */
interface ExportedGroup extends TargetSet {
  readonly failure: Failure;
  readonly watched: Watched;
}

/** The target labels that the pods of a workload share, and keep through a rollout. */
const WORKLOAD_LABELS = [
  'job',
  'namespace',
  'service',
  'container',
  'app',
  'app_kubernetes_io_name',
];

/** A target that is no pod is a workload by itself. */
const NO_POD = conditionsOf({ pod: '', pod_name: '', kubernetes_pod_name: '' });

const STEP = 2 * MINUTE;

export async function fetchWorkloadStates(
  data: PageData,
  processes: readonly Process[],
  watched: readonly Watched[],
  lastSeen: LastSeen,
): Promise<(TargetState<'workload_down'> & { readonly request: CounterRequest })[]> {
  const failures = await fetchFailures(
    data,
    watched.flatMap(({ spans }) => spans),
  );
  const groups = await fetchExportedGroups(data, processes, failures, watched);
  const empty = await fetchGaps(
    data,
    groups.filter((one) => one.processes.length > 0),
    lastSeen,
  );
  const silenceOf = (group: ExportedGroup): Span | undefined =>
    group.processes.length === 0
      ? data.page
      : empty.get(group)?.find((gap) => overlap(gap, group.failure) > 0);
  const valuesOf = labelValuesUpTo(data.scan.runner, data.span);

  const states = [...groupBy(groups.filter(silenceOf), ({ failure }) => failure)].map(
    async ([failure, silent]) => {
      const { down, interval } = await fetchScrapes(data, failure);
      const own = silent.map(async (group) => {
        const {
          request,
          labels,
          watched: { service, spans },
        } = group;
        const [outage] = spans.flatMap((span) => clipSpans(down, span));
        if (!outage || (await isRelayed(service, valuesOf))) return [];
        // Another workload may take over while this one still fails.
        const back = silenceOf(group)?.end ?? Infinity;
        const end = back < Math.min(outage.end - LOOKBACK, data.page.end) ? back : outage.end;
        const since = {
          start: failure.onset < failure.start ? failure.onset + LOOKBACK : outage.start,
          end: Math.min(end, data.page.end),
        };
        const [confirmed] = await withoutSamples(
          data.scan.runner,
          service,
          labels,
          [since],
          interval,
        );
        if (!confirmed || end - outage.start <= LONGEST_START) return [];
        return {
          request,
          labels,
          gaps: [{ ...outage, end, cause: 'workload_down' } as const],
          up: [],
          interval,
        };
      });
      return (await Promise.all(own)).flat();
    },
  );
  return (await Promise.all(states)).flat();
}

function upOf({ scan }: PageData, workload: Labels): Selector {
  return narrowed(targetSelector(scan, 'up'), ...conditionsOf(workload));
}

/** The failures that reach into the watched times, of workloads that once succeeded. */
async function fetchFailures(data: PageData, watched: readonly Span[]): Promise<Failure[]> {
  const { scan, page, span } = data;
  if (watched.length === 0) return [];
  const up = targetSelector(scan, 'up');
  const ofPods = `max${byClause(WORKLOAD_LABELS)}(${formatSelector(up)})`;
  const ofOthers = `max${byClause([...WORKLOAD_LABELS, 'instance'])}(${formatSelector(narrowed(up, ...NO_POD))})`;
  const read = { start: page.start - HOUR, end: floorTo(span.end, STEP) };
  const answer = await scan.runner.evaluate(
    () => `${ofPods} == 0 or ${ofOthers} == 0`,
    intervalsOf(gridBoundaries(read, STEP)),
  );
  const failures = [...groupBy(answer, ({ labels }) => labelsKey(labels)).values()]
    .flatMap((pieces) => {
      const steps = pieces
        .flatMap(({ times }) => times)
        .map((time) => ({ start: time - STEP, end: time + STEP }));
      return mergeSpans(steps).map((one) => ({
        ...one,
        onset: one.start,
        workload: pieces[0].labels,
      }));
    })
    .filter((failure) => watched.some((one) => overlap(one, failure) > LONGEST_START));

  const old = failures.filter(({ start }) => start <= read.start);
  const month = {
    start: Math.max(read.start - LONGEST_ABSENCE, scan.retentionStart),
    end: read.start + LOOKBACK,
  };
  const expression = ({ selector, subquery }: Range): string =>
    `max_over_time(${subquery(`time() * (max(max_over_time(${selector}[5m])) == 1)`, LOOKBACK)})`;
  const successes = await scan.runner.fetchEach(
    old.map(({ workload }) => ({ selector: upOf(data, workload), span: month, expression })),
  );
  return [
    ...failures.filter((failure) => !old.includes(failure)),
    ...old.flatMap((failure, i) =>
      (successes[i]?.[0]?.values ?? []).map((onset) => ({ ...failure, onset })),
    ),
  ];
}

async function fetchExportedGroups(
  { scan }: PageData,
  processes: readonly Process[],
  failures: readonly Failure[],
  all: readonly Watched[],
): Promise<ExportedGroup[]> {
  const queries = failures.flatMap((failure) =>
    scan.selectors.map((of) => ({
      failure,
      of,
      selector: narrowed(of.selector, ...conditionsOf(failure.workload)),
      span: { start: failure.onset - CONTEXT, end: failure.onset + STEP },
      expression: seriesCountBy(of.labels === 'all' ? [] : of.labels),
    })),
  );
  const answers = await scan.runner.fetchEach(queries);
  const groups = queries.flatMap(({ failure, of }, i) =>
    (answers[i] ?? [])
      .flatMap(({ labels }) => [...weightsOf(scan, of, cleanLabels(scan, labels))])
      .flatMap(([request, { group, showsLife }]) => {
        const watched = all.find((one) => one.request === request && hasLabels(group, one.labels));
        return showsLife && watched ? { request, labels: group, failure, watched } : [];
      }),
  );
  const keyOf = ({ failure, watched, labels }: (typeof groups)[number]): string =>
    [failures.indexOf(failure), all.indexOf(watched), labelsKey(labels)].join();
  return uniqueBy(groups, keyOf).map((group) => ({
    ...group,
    processes: processesOf(processes, group),
  }));
}

/** The processes that have a group, as if they had no other. */
function processesOf(
  all: readonly Process[],
  { request, labels }: Omit<TargetSet, 'processes'>,
): Process[] {
  return all.flatMap((process) => {
    const own =
      process.request === request
        ? [...process.weights].filter(([, { group }]) => hasLabels(group, labels))
        : [];
    return own.length > 0 ? { ...process, weights: new Map(own) } : [];
  });
}

async function fetchScrapes(data: PageData, failure: Failure): Promise<Scrapes> {
  const { page, span, scan } = data;
  const read = {
    start: Math.max(failure.start - CONTEXT, page.start - HOUR),
    end: Math.min(failure.end + CONTEXT, span.end),
  };
  const targets = await fetchTargets(scan.runner, upOf(data, failure.workload), [read]);
  const { down, ...scrapes } = readScrapes(targets, read, failure.end > span.end);
  return { ...scrapes, down: down.filter((one) => overlap(one, failure) > STEP) };
}
