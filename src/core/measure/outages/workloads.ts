/**
 * One job can scrape several workloads: applications that only a label of their own tells apart, or
 * an application and its sidecar. While one is dead, the others are up, so `targets.ts` finds no
 * outage. A group is down all the same while the workload that exported it last fails its scrapes.
 */
import { entryOf, groupBy } from '../../model/collections';
import type { Selector } from '../../model/indicator';
import { hasLabels, type Labels, labelsKey } from '../../model/labels';
import {
  ceilTo,
  clipSpans,
  DAY,
  floorTo,
  HOUR,
  lastSpan,
  mergeSpans,
  MINUTE,
  overlap,
  type Span,
} from '../../model/time';
import { gridBoundaries, intervalsOf } from '../../model/timeline';
import { conditionsOf } from '../../promql/narrow';
import { byClause, formatSelector, narrowed } from '../../promql/selector';
import { type CounterRequest, weightsOf } from '../counters/plan';
import { LONGEST_ABSENCE, STEPS_BACK } from '../counters/process';
import { CONTEXT } from '../counters/scrapes';
import { cleanLabels, targetSelector } from '../counters/start-times';
import { LOOKBACK, type PageData } from '../counters/sums';
import type { Range } from '../query-runner';
import { fetchTargets, isRelayed, labelValuesUpTo, type Service } from './own-targets';
import { isAbsence, readScrapes, type Scrapes } from './scrapes';
import { LONGEST_START, type TargetState } from './targets';

/** The times in which some target was up, though the groups with these labels may have had no samples. */
export interface Watched {
  readonly request: CounterRequest;
  readonly service: Service;
  readonly labels: Labels;
  readonly spans: readonly Span[];
}

/** When all the targets of a workload failed their scrapes, and up to a `STEP` more on each side. */
interface Failure extends Span {
  readonly workload: Labels;
}

/** A group, and a time at which it had its last sample, or just after. */
interface SeenGroup {
  readonly watched: Watched;
  readonly labels: Labels;
  readonly time: number;
}

type WorkloadState = TargetState<'workload_down'> & { readonly request: CounterRequest };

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

/** After this long, a group is taken for retired. It is less than a page looks back, so all pages agree. */
const RETIRED_AFTER = LONGEST_ABSENCE - DAY;

export async function fetchWorkloadStates(
  data: PageData,
  watched: readonly Watched[],
): Promise<WorkloadState[]> {
  const failures = await fetchFailures(
    data,
    watched.flatMap(({ spans }) => spans),
  );
  const valuesOf = labelValuesUpTo(data.scan.runner, data.span);
  const states = failures.map(async (failure) => {
    const silent = await fetchSilentGroups(data, watched, failure);
    if (silent.length === 0) return [];
    const [{ down, interval }, returns] = await Promise.all([
      fetchScrapes(data, failure),
      fetchReturns(data, silent, failure),
    ]);
    const own = silent.map(async ({ watched: { request, service, spans }, labels, time }, i) => {
      const silence = {
        start: time - MINUTE,
        end: Math.min(returns[i] ?? 0, time + RETIRED_AFTER),
      };
      const missed = { start: time + interval, end: Math.min(silence.end, data.span.end) };
      if (!isAbsence(missed, interval) || (await isRelayed(service, valuesOf))) return [];
      const gaps = clipSpans(down, silence)
        .filter(({ start, end }) => end - start > LONGEST_START)
        .filter((outage) => spans.some((span) => overlap(span, outage) > interval))
        .map((span) => ({ ...span, cause: 'workload_down' }) as const);
      return { request, labels, gaps, up: [], interval };
    });
    return (await Promise.all(own)).flat();
  });
  return (await Promise.all(states)).flat();
}

function upOf({ scan }: PageData, workload: Labels): Selector {
  return narrowed(targetSelector(scan, 'up'), ...conditionsOf(workload));
}

/** The failures that reach into the watched times. */
async function fetchFailures(data: PageData, watched: readonly Span[]): Promise<Failure[]> {
  if (watched.length === 0) return [];
  const up = upOf(data, {});
  const ofPods = `max${byClause(WORKLOAD_LABELS)}(${formatSelector(up)})`;
  const ofOthers = `max${byClause([...WORKLOAD_LABELS, 'instance'])}(${formatSelector(narrowed(up, ...NO_POD))})`;
  const read = { start: data.page.start - HOUR, end: floorTo(data.span.end, STEP) };
  const answer = await data.scan.runner.evaluate(
    () => `${ofPods} == 0 or ${ofOthers} == 0`,
    intervalsOf(gridBoundaries(read, STEP)),
  );
  return [...groupBy(answer, ({ labels }) => labelsKey(labels)).values()]
    .flatMap((pieces) => {
      const steps = pieces
        .flatMap(({ times }) => times)
        .map((time) => ({ start: time - STEP, end: time + STEP }));
      return mergeSpans(steps).map((span) => ({ ...span, workload: pieces[0].labels }));
    })
    .filter((failure) => watched.some((one) => overlap(one, failure) > LONGEST_START));
}

/** The groups that a workload exported last before its failure, and that no other exports just after. */
async function fetchSilentGroups(
  data: PageData,
  watched: readonly Watched[],
  failure: Failure,
): Promise<SeenGroup[]> {
  const failed = failure.start + STEP;
  let exported = await fetchSeenGroups(data, watched, failure.workload, lastSpan(CONTEXT, failed));
  const lastUp = exported.size === 0 ? await fetchLastUp(data, failure) : undefined;
  for (const length of [CONTEXT, ...STEPS_BACK]) {
    if (lastUp === undefined || exported.size > 0) break;
    const span = { start: Math.max(lastUp - length, data.scan.retentionStart), end: lastUp };
    exported = await fetchSeenGroups(data, watched, failure.workload, span);
  }
  if (exported.size === 0) return [];
  const soon = {
    start: failed,
    end: Math.min(failed + LONGEST_START, floorTo(data.span.end, MINUTE)),
  };
  const living = soon.end > soon.start ? await fetchSeenGroups(data, watched, {}, soon) : exported;
  return [...exported].flatMap(([key, group]) => (living.has(key) ? [] : group));
}

/** A workload may have failed for weeks. Its `up` tells more cheaply than its series where to look. */
async function fetchLastUp(
  data: PageData,
  { workload, start }: Failure,
): Promise<number | undefined> {
  const { runner, retentionStart } = data.scan;
  const span = {
    start: Math.max(start - LONGEST_ABSENCE, retentionStart),
    end: ceilTo(start, LOOKBACK),
  };
  const expression = ({ selector, subquery }: Range): string =>
    `max_over_time(${subquery(`time() * (max(max_over_time(${selector}[5m])) == 1)`, LOOKBACK)})`;
  const [answer] = await runner.fetchEach([{ selector: upOf(data, workload), span, expression }]);
  return answer?.[0]?.values[0];
}

/** PromQL for the end of each step in which a selector has a sample. */
function timesWithSamples(
  { selector, subquery }: Range,
  by: readonly string[],
  step: number,
): string {
  return subquery(`time() + 0 * count${byClause(by)}(last_over_time(${selector}[${step}s]))`, step);
}

/** The watched groups that a workload has in a span. */
async function fetchSeenGroups(
  { scan }: PageData,
  all: readonly Watched[],
  workload: Labels,
  span: Span,
): Promise<Map<string, SeenGroup>> {
  const step = span.end - span.start > 6 * HOUR ? LOOKBACK : MINUTE;
  const answers = await scan.runner.fetchEach(
    scan.selectors.map(({ selector, labels }) => ({
      selector: narrowed(selector, ...conditionsOf(workload)),
      // Prometheus 2 has a step at the very start of a span.
      span: { ...span, start: span.start + 1 },
      expression: (range): string =>
        `max_over_time(${timesWithSamples(range, labels === 'all' ? [] : labels, step)})`,
    })),
  );
  const groups = new Map<string, SeenGroup>();
  scan.selectors.forEach((of, i) => {
    for (const { labels, values } of answers[i] ?? []) {
      for (const [request, { group, showsLife }] of weightsOf(
        scan,
        of,
        cleanLabels(scan, labels),
      )) {
        const watched = all.find((one) => one.request === request && hasLabels(group, one.labels));
        if (!showsLife || !watched) continue;
        const key = `${all.indexOf(watched)} ${labelsKey(group)}`;
        const time = Math.max(values[0] ?? 0, groups.get(key)?.time ?? 0);
        groups.set(key, { watched, labels: group, time });
      }
    }
  });
  return groups;
}

/** When each group next has a sample, from any workload: 0 if before the failure, and Infinity if not in it. */
async function fetchReturns(
  { scan, span }: PageData,
  groups: readonly SeenGroup[],
  failure: Failure,
): Promise<number[]> {
  const during = { start: failure.start + STEP + 1, end: Math.min(failure.end, span.end) };
  const queries = groups.flatMap((group) =>
    group.watched.service.selectors.flatMap((all) => {
      const selector = narrowed(all, ...conditionsOf(group.labels));
      const first = (range: Range): string =>
        `min_over_time(${timesWithSamples(range, [], MINUTE)})`;
      const any = ({ samples }: Range): string => `0 * count(last_over_time(${samples}))`;
      return [
        { group, selector, span: during, expression: first },
        {
          group,
          selector,
          span: { start: group.time + 1, end: during.start },
          expression: any,
          isDivisible: true,
        },
      ].filter((query) => query.span.end > query.span.start);
    }),
  );
  const answers = await scan.runner.fetchEach(queries);
  const times = new Map<SeenGroup, number[]>();
  queries.forEach(({ group }, i) =>
    entryOf(times, group, () => []).push(...(answers[i] ?? []).flatMap(({ values }) => values)),
  );
  return groups.map((group) => Math.min(...(times.get(group) ?? [])));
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
