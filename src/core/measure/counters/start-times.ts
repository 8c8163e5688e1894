/** Which process a series belongs to, and when that process started. */
import { chunks, entryOf, groupBy, unique } from '../../model/collections';
import type { Selector } from '../../model/indicator';
import { type Labels, labelsKey, labelValue, pickLabels } from '../../model/labels';
import { MINUTE, type Span } from '../../model/time';
import type { Series } from '../../prometheus/api';
import { labelName } from '../../promql/selector';
import type { Range } from '../query-runner';
import type { Scan } from './plan';
import { mergeSamples, NO_SAMPLES, onlySamples, type Samples } from './samples';
import { JUST_STARTED, START_TIME_JITTER } from './scrapes';
import { narrowedToProcesses, PROCESS_LABELS } from './selectors';

/** One process's start time, or push time, during a page. */
export interface StartSeries {
  readonly metric: string;
  readonly labels: Labels;
  readonly latest: number;
  /** It was scraped within minutes of its start. */
  readonly wasSeenStarting: boolean;
  /** Its raw samples, which are read only if it changed. */
  samples?: Samples;
}

/** What names a process. There is one object for each in a page, so they compare with `===`. */
export interface Identity {
  readonly labels: Labels;
  readonly start?: StartSeries;
  readonly push?: StartSeries;
  /** The start times of what may be the same process under other target labels. */
  readonly otherStarts: readonly StartSeries[];
}

export interface ProcessIndex {
  readonly startSeries: readonly StartSeries[];
  /** Every label that can be part of an identity. */
  readonly labelNames: readonly string[];
  readonly identify: (labels: Labels) => Identity;
}

export const PUSH_TIME = 'push_time_seconds';

/** What Prometheus Operator, Thanos and Mimir call the copies of an HA pair. */
export const USUAL_REPLICA_LABELS = ['prometheus_replica', '__replica__', 'replica'];

/** The labels of an answer, without the name, type and unit that only some functions keep. */
export function cleanLabels({ runner, ignoresCase }: Scan, labels: Labels): Labels {
  const clean: Record<string, string> = {};
  for (const name of Object.keys(labels)) {
    const value = labels[name] ?? '';
    if (name === '__name__' || name === '__type__' || name === '__unit__') continue;
    if (runner.source.replicaLabels.includes(name) || value === '') continue;
    clean[name] = ignoresCase ? value.toLowerCase() : value;
  }
  return clean;
}

/** Equal for one series, however its `le` is spelled. */
export function seriesKey(labels: Labels): string {
  const bound = Number(labels.le);
  return labelsKey(Number.isNaN(bound) ? labels : { ...labels, le: String(bound) });
}

/** Of the copies of an HA pair, the one with the highest value is the newest. */
export function mergeReplicas({ runner }: Scan, expression: string): string {
  const labels = runner.source.replicaLabels.map(labelName);
  return labels.length === 0 ? expression : `max without (${labels.join(', ')}) (${expression})`;
}

/** Client libraries can put the application's prefix before their default metrics too. */
export function startMetricsOf(selectors: readonly Selector[]): string[] {
  const prefixes = selectors.flatMap(({ metric }) => /^[a-zA-Z]\w*?_/.exec(metric) ?? []);
  const names = ['', ...unique(prefixes)].map((prefix) => `${prefix}process_start_time_seconds`);
  return [...names, PUSH_TIME];
}

export function targetSelector({ targets }: Scan, metric: string): Selector {
  return { metric, matchers: targets };
}

export async function fetchProcessIndex(scan: Scan, span: Span): Promise<ProcessIndex> {
  return indexOf(scan, await fetchStartSeries(scan, span, { findsYoung: true }));
}

/** Without `findsYoung`, which is most of the cost, `wasSeenStarting` may be false for any process. */
export async function fetchStartSeries(
  scan: Scan,
  span: Span,
  { findsYoung }: { readonly findsYoung: boolean },
): Promise<StartSeries[]> {
  const metrics = startMetricsOf(scan.selectors.map(({ selector }) => selector));
  const latestStart = ({ samples }: Range): string => `max_over_time(${samples})`;
  const hasChanged = ({ samples }: Range): string =>
    `max_over_time(${samples}) - min_over_time(${samples}) > ${START_TIME_JITTER}`;
  const wasYoung = ({ selector, subquery }: Range): string => {
    const age = subquery(`time() - last_over_time(${selector}[5m])`, 5 * MINUTE);
    return `min_over_time(${age}) <= ${JUST_STARTED}`;
  };
  const expressions = [latestStart, hasChanged, ...(findsYoung ? [wasYoung] : [])];
  const answers = await scan.runner.fetchEach(
    metrics.flatMap((metric) =>
      expressions.map((expression) => ({
        selector: targetSelector(scan, metric),
        span,
        expression,
      })),
    ),
  );
  const keyOf = ({ labels }: Series): string => labelsKey(cleanLabels(scan, labels));
  const byMetric = chunks(answers, expressions.length);
  const fetched = metrics.map(async (metric, i) => {
    const [all = [], changing = [], young = []] = byMetric[i] ?? [];
    const [changed, seenYoung] = [new Set(changing.map(keyOf)), new Set(young.map(keyOf))];
    const byKey = new Map<string, StartSeries>();
    for (const series of all.toSorted((a, b) => (a.values[0] ?? 0) - (b.values[0] ?? 0))) {
      const [key, latest = 0] = [keyOf(series), series.values[0]];
      // One copy of an HA pair may have seen only the old process, and the other only the new.
      if (latest - (byKey.get(key)?.latest ?? latest) > START_TIME_JITTER) changed.add(key);
      const wasSeenStarting = seenYoung.has(key) || span.end - latest <= JUST_STARTED;
      byKey.set(key, { metric, labels: cleanLabels(scan, series.labels), latest, wasSeenStarting });
    }
    const wanted = [...byKey].filter(([key]) => changed.has(key)).map(([, series]) => series);
    await fetchStartSamples(scan, metric, wanted, span);
    return [...byKey.values()];
  });
  return (await Promise.all(fetched)).flat();
}

async function fetchStartSamples(
  scan: Scan,
  metric: string,
  wanted: readonly StartSeries[],
  span: Span,
): Promise<void> {
  const byKey = new Map(wanted.map((series) => [labelsKey(series.labels), series]));
  const labels = wanted.map((series) => series.labels);
  for (const selector of narrowedToProcesses(targetSelector(scan, metric), labels)) {
    for (const raw of await scan.runner.fetchSamples(selector, span)) {
      const series = byKey.get(labelsKey(cleanLabels(scan, raw.labels)));
      if (series) series.samples = mergeSamples(series.samples ?? NO_SAMPLES, finiteSamples(raw));
    }
  }
}

/** A NaN is no count, and VictoriaMetrics shows staleness markers as NaN. */
export function finiteSamples(samples: Samples): Samples {
  if (samples.values.every(Number.isFinite)) return samples;
  return onlySamples(samples, (_, value) => Number.isFinite(value));
}

/** Equal for series that have the same `PROCESS_LABELS`, in any letter case. */
export function processKey(labels: Labels): string {
  return PROCESS_LABELS.map((name) => labelValue(labels, name))
    .join('\n')
    .toLowerCase();
}

/**
 * A start time is a series' own if they agree on every process label, so that a collector's start
 * time is never that of the series which it passes on. Among several such, the one with most labels
 * in common wins, and none may have a label with another value.
 */
function indexOf({ runner }: Scan, startSeries: readonly StartSeries[]): ProcessIndex {
  const replicas = USUAL_REPLICA_LABELS.filter(
    (name) => !runner.source.replicaLabels.includes(name),
  );
  const namesOf = (all: readonly StartSeries[]): string[] =>
    unique([...PROCESS_LABELS, ...replicas, ...all.flatMap(({ labels }) => Object.keys(labels))]);
  const byProcess = groupBy(startSeries, ({ labels }) => processKey(labels));
  const namesByProcess = new Map<string, string[]>();
  const identities = new Map<string, Identity>();

  function identify(all: Labels): Identity {
    const base = processKey(all);
    const near = byProcess.get(base) ?? [];
    const names = entryOf(namesByProcess, base, () => namesOf(near));
    const key = names.map((name) => labelValue(all, name)).join('\n');
    return entryOf(identities, key, () => {
      const labels = pickLabels(all, names);
      const pushes = near.filter(({ metric }) => metric === PUSH_TIME);
      const starts = near.filter(({ metric }) => metric !== PUSH_TIME);
      const start = closestTo(labels, starts);
      const otherStarts = starts.filter((one) => one !== start && one.metric === start?.metric);
      return { labels, start, push: closestTo(labels, pushes), otherStarts };
    });
  }
  return { startSeries, labelNames: namesOf(startSeries), identify };
}

function closestTo(labels: Labels, candidates: readonly StartSeries[]): StartSeries | undefined {
  const scored = candidates.flatMap((series) => {
    const pairs = Object.entries(series.labels).map(([name, value]) => [labels[name], value]);
    if (pairs.some(([own, value]) => own && own !== value)) return [];
    // A label that the counter has too counts for the series, and one that it lacks against it.
    return { series, score: pairs.reduce((score, [own]) => score + (own ? 1 : -1), 0) };
  });
  const [best, next] = scored.sort((a, b) => b.score - a.score);
  const isTie = next?.score === best?.score && next?.series.metric === best?.series.metric;
  return isTie ? undefined : best?.series;
}
