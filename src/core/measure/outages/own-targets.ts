/** Which of a server's scrape targets are those of one service. */
import { entryOf, groupBy, unique } from '../../model/collections';
import type { Matcher, Selector } from '../../model/indicator';
import { type Labels, labelsKey, labelValue } from '../../model/labels';
import type { Span } from '../../model/time';
import { accepts } from '../../promql/match';
import { formatSelector, narrowed } from '../../promql/selector';
import { fetchJobs } from '../counters/plan';
import { LONGEST_ABSENCE } from '../counters/process';
import { mergeSamples, NO_SAMPLES, type Samples } from '../counters/samples';
import { jobMatcher, targetMatchers } from '../counters/selectors';
import { finiteSamples, PUSH_TIME } from '../counters/start-times';
import type { QueryRunner } from '../query-runner';
import { withinRetention } from '../retention';

/** The series that an SLO reads, and the labels of its groups. */
export interface Service {
  readonly job: Matcher;
  readonly selectors: readonly Selector[];
  readonly groupBy: readonly string[];
  /** It has series in the span. Without any, only earlier times can show which targets are its own. */
  readonly hasSeries: boolean;
}

/** The samples of one target's `up`, or of its start time. */
export type Target = Samples & { readonly labels: Labels };

/** The values that a label has in the series of some selectors. */
export type LabelValues = (label: string, selectors: readonly Selector[]) => Promise<string[]>;

/** Looks a month back, since a service may have been gone for days. Each question is asked once. */
export function labelValuesUpTo(runner: QueryRunner, { start, end }: Span): LabelValues {
  const ask = (label: string, selector: Selector): Promise<string[]> =>
    withinRetention(runner, selector, { start: start - LONGEST_ABSENCE, end }, async (span) =>
      span.start < span.end ? runner.fetchLabelValues(label, selector, span) : [],
    );
  const answers = new Map<string, Promise<string[]>>();
  return async (label, selectors) => {
    const lists = selectors.map((one) =>
      entryOf(answers, `${label} ${formatSelector(one)}`, () => ask(label, one)),
    );
    return unique((await Promise.all(lists)).flat());
  };
}

/** For a service that is read by itself, and not in a scan: it, and the matchers for its `up`. */
export async function findService(
  runner: QueryRunner,
  selectors: readonly Selector[],
  labels: readonly string[],
  span: Span,
): Promise<{ service: Service; targets: Matcher[] }> {
  const job = jobMatcher(selectors) ?? (await fetchJobs(runner, selectors, span));
  return {
    service: { job, selectors, groupBy: labels, hasSeries: true },
    targets: [job, ...targetMatchers(selectors)],
  };
}

export function matchedLabels({ selectors }: Service): string[] {
  return unique([
    'job',
    ...selectors.flatMap(({ matchers }) => matchers.map(({ label }) => label)),
  ]);
}

/**
 * Tells a service's targets by their labels, given those `seen` on the series of `up`. A matcher on a
 * label that no target has is one on the events, and says nothing of the target. Undefined for a
 * service that is not scraped, such as one that pushes.
 */
export async function ownTargets(
  service: Service,
  up: Selector,
  seen: readonly Labels[],
  valuesOf: LabelValues,
): Promise<((labels: Labels) => boolean) | undefined> {
  const { job, selectors, hasSeries } = service;
  const isOfJob = (labels: Labels): boolean => accepts(job, labelValue(labels, 'job'));
  const ofJob = seen.filter(isOfJob);
  const isScraped =
    ofJob.length > 0 ||
    (!hasSeries && (await valuesOf('job', [up])).some((one) => accepts(job, one)));
  if (!isScraped) return undefined;

  const isTargetLabel = async (name: string): Promise<boolean> =>
    ofJob.some((labels) => name in labels) ||
    (!hasSeries && (await valuesOf(name, [up])).length > 0);
  const names = await Promise.all(
    matchedLabels(service).map(async (name) => (await isTargetLabel(name)) && name),
  );
  return (labels) => {
    const passes = (matcher: Matcher): boolean =>
      !names.includes(matcher.label) || accepts(matcher, labelValue(labels, matcher.label));
    return isOfJob(labels) && selectors.some(({ matchers }) => matchers.every(passes));
  };
}

/** The target is a collector or a Pushgateway. While that is down, the service may well be serving. */
export async function isRelayed(
  { job, selectors }: Service,
  valuesOf: LabelValues,
): Promise<boolean> {
  const relayed = { label: 'exported_instance', op: '!=', value: '' } as const;
  const signs = await Promise.all([
    valuesOf(
      relayed.label,
      selectors.map((selector) => narrowed(selector, relayed)),
    ),
    valuesOf('exported_job', [{ metric: PUSH_TIME, matchers: [job] }]),
  ]);
  return signs.flat().length > 0;
}

/** The copies of an HA pair stay apart: a service is up while either can scrape it. */
export async function fetchTargets(
  runner: QueryRunner,
  selector: Selector,
  spans: readonly Span[],
): Promise<Target[]> {
  const answers = await Promise.all(spans.map((span) => runner.fetchSamples(selector, span)));
  return [...groupBy(answers.flat(), ({ labels }) => labelsKey(labels)).values()].map((pieces) => ({
    ...pieces.map(finiteSamples).reduce(mergeSamples, NO_SAMPLES),
    labels: pieces[0]?.labels ?? {},
  }));
}
