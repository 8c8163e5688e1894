/** The selectors that counting sends: joined for several SLOs, or narrowed to some processes. */
import { groupBy, unique, uniqueBy } from '../../model/collections';
import type { Matcher, Selector } from '../../model/indicator';
import { type Labels, labelValue } from '../../model/labels';
import { accepts } from '../../promql/match';
import { escapeRegex, formatMatcher, narrowed, oneOf } from '../../promql/selector';

/**
 * The labels with which scrapers and collectors name a process. Where a process exports its start
 * time, the labels of that series are added to them.
 */
export const PROCESS_LABELS = [
  ...['job', 'instance', 'pod', 'container', 'exported_job', 'exported_instance', 'exported_pod'],
  ...['pod_name', 'kubernetes_pod_name', 'k8s_pod_name', 'service_instance_id', 'hostname', 'pid'],
];

/** Characters of one list of label values, so that a query with a few lists stays under 16 KB. */
const LONGEST_CHOICE = 3000;

/** One selector of a scan, and the selectors of the SLOs that it stands for. */
interface JoinedSelector {
  readonly selector: Selector;
  readonly members: readonly Selector[];
}

/** Fewer selectors for exactly the same series: never a wider scan. */
export function joinSelectors(selectors: readonly Selector[]): JoinedSelector[] {
  let joined = withoutNarrower(selectors.map((selector) => ({ selector, members: [selector] })));
  const labels = unique(joined.flatMap(({ selector }) => selector.matchers.map((m) => m.label)));
  for (const label of labels) joined = joinedOn(label, joined);
  return withoutNarrower(joined);
}

/** Those of the selectors that no other one includes. */
export function widestOf(selectors: readonly Selector[]): Selector[] {
  const all = selectors.map((selector) => ({ selector, members: [] }));
  return withoutNarrower(all).map(({ selector }) => selector);
}

function withoutNarrower(all: readonly JoinedSelector[]): JoinedSelector[] {
  const kept: { selector: Selector; parts: string[]; members: Selector[] }[] = [];
  const widestFirst = all
    .map((one) => ({ ...one, parts: partsOf(one.selector) }))
    .sort((a, b) => a.parts.length - b.parts.length);
  for (const { selector, parts, members } of widestFirst) {
    const wider = kept.find((one) => one.parts.every((part) => parts.includes(part)));
    if (wider) wider.members.push(...members);
    else kept.push({ selector, parts, members: [...members] });
  }
  return kept.map(({ selector, members }) => ({ selector, members }));
}

/** Joins the selectors that differ only in the value that `label` must equal. */
function joinedOn(label: string, all: readonly JoinedSelector[]): JoinedSelector[] {
  const split = all.map((joined) => {
    const { metric, matchers } = joined.selector;
    const equal = matchers.find((matcher) => matcher.label === label && matcher.op === '=');
    const rest = { metric, matchers: matchers.filter((matcher) => matcher !== equal) };
    return { joined, value: equal?.value, rest };
  });
  const alike = groupBy(split, ({ value, rest }) => `${value === undefined} ${partsOf(rest)}`);
  return [...alike.values()].flatMap((group) => {
    const values = group.flatMap(({ value }) => value ?? []).sort();
    const [first] = group;
    if (!first || values.length < 2 || !isShort(values)) return group.map(({ joined }) => joined);
    const members = group.flatMap(({ joined }) => joined.members);
    return { selector: narrowed(first.rest, oneOf(label, values)), members };
  });
}

function partsOf({ metric, matchers }: Selector): string[] {
  return unique([metric, ...matchers.map(formatMatcher).sort()]);
}

export function isShort(values: readonly string[]): boolean {
  return values.join('|').length <= LONGEST_CHOICE;
}

/** The matchers that `selector` has and `wider` lacks. */
export function extraMatchers(selector: Selector, wider: Selector): Matcher[] {
  const known = wider.matchers.map(formatMatcher);
  return selector.matchers.filter((matcher) => !known.includes(formatMatcher(matcher)));
}

/**
 * Selectors for the series of these processes, and few others. One label is enough for that, so
 * this takes the one that tells most of them apart. No series is in two of the selectors.
 */
export function narrowedToProcesses(selector: Selector, processes: readonly Labels[]): Selector[] {
  const choices = PROCESS_LABELS.map((label) => ({ label, values: valuesOf(label, processes) }))
    .filter(({ values }) => values.some(Boolean))
    .sort((a, b) => b.values.length - a.values.length || rank(a.label) - rank(b.label));
  const [best] = choices;
  if (best === undefined) return processes.length > 0 ? [selector] : [];
  const jobs = valuesOf('job', processes);
  const hasJob = best.label === 'job' || isFixed(selector, 'job') || !isShort(jobs);
  const ofJobs = hasJob ? selector : narrowed(selector, oneOf('job', jobs));
  return isFixed(ofJobs, best.label) ? [ofJobs] : narrowedToValues(ofJobs, best.label, best.values);
}

/** As many selectors as it takes to keep each one short. */
export function narrowedToValues(
  selector: Selector,
  label: string,
  values: readonly string[],
): Selector[] {
  if (values.length === 0) return [];
  return shortLists(values).map((list) => narrowed(selector, oneOf(label, list)));
}

/** Breaks a tie between labels with as many values: a pod's own labels come first, and `job` last. */
function rank(label: string): number {
  return ['instance', 'container', 'exported_job', 'job'].indexOf(label);
}

/** Selectors for these series, and few others. */
export function narrowedToSeries(selector: Selector, series: readonly Labels[]): Selector[] {
  const matchers = unique(series.flatMap(Object.keys))
    .filter((label) => label !== 'le' && !isFixed(selector, label))
    .map((label) => oneOf(label, valuesOf(label, series)))
    .filter(
      ({ label, op, value }) =>
        op === '=' || (!PROCESS_LABELS.includes(label) && value.length <= 500),
    )
    .slice(0, 8);
  return narrowedToProcesses(narrowed(selector, ...matchers), series);
}

function shortLists(values: readonly string[]): string[][] {
  if (values.length <= 1 || isShort(values)) return [[...values]];
  const middle = values.length >> 1;
  return [...shortLists(values.slice(0, middle)), ...shortLists(values.slice(middle))];
}

function isFixed({ matchers }: Selector, label: string): boolean {
  return matchers.some((matcher) => matcher.label === label && matcher.op === '=');
}

function valuesOf(label: string, labelSets: readonly Labels[]): string[] {
  return unique(labelSets.map((labels) => labelValue(labels, label)));
}

/**
 * The matchers that find `up` and the start time of the processes behind some counters. Those
 * series carry a counter's target labels and lack its other labels, and a selector does not say
 * which is which. So each matcher that all the selectors share also lets a missing label pass.
 */
export function targetMatchers(selectors: readonly Selector[]): Matcher[] {
  const shared = (selectors[0]?.matchers ?? []).filter((matcher) =>
    selectors.every(({ matchers }) => matchers.map(formatMatcher).includes(formatMatcher(matcher))),
  );
  const lenient = shared.flatMap((matcher): Matcher[] => {
    const { label, op, value } = matcher;
    if (label === 'job' || label === 'le') return [];
    if (accepts(matcher, '')) return [matcher];
    if (op === '=') return [oneOf(label, [value, ''])];
    return op === '=~' ? [{ label, op, value: `${value}|` }] : [];
  });
  return uniqueBy(lenient, formatMatcher);
}

/** The matcher that holds the jobs of all these selectors. Undefined if one of them names none. */
export function jobMatcher(selectors: readonly Selector[]): Matcher | undefined {
  const named = selectors.flatMap(
    ({ matchers }) =>
      matchers.find(({ label, op }) => label === 'job' && (op === '=' || op === '=~')) ?? [],
  );
  if (named.length < selectors.length) return undefined;
  const [only, ...others] = uniqueBy(named, formatMatcher);
  if (others.length === 0) return only;
  const patterns = named.map(({ op, value }) => (op === '=' ? escapeRegex(value) : value));
  return { label: 'job', op: '=~', value: unique(patterns).join('|') };
}
