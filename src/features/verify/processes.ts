/** Whether the candidate's processes came up and stayed up. Failed requests cannot show that. */
import { firstTime } from '../../core/measure/counters/samples';
import { startsOf } from '../../core/measure/counters/scrapes';
import {
  fetchTargets,
  findService,
  labelValuesUpTo,
  ownTargets,
  type Target,
} from '../../core/measure/outages/own-targets';
import { scrapeInterval } from '../../core/measure/outages/scrapes';
import type { QueryRunner } from '../../core/measure/query-runner';
import { describeSpans, timeOf } from '../../core/model/calendar';
import { groupBy, unique } from '../../core/model/collections';
import type { Selector } from '../../core/model/indicator';
import { describeLabels, type Labels, labelsKey, omitLabels } from '../../core/model/labels';
import type { Note } from '../../core/model/note';
import { listOf } from '../../core/model/text';
import { HOUR, mergeSpans, MINUTE, type Span } from '../../core/model/time';
import type { ProcessChange } from '../../core/model/timeline';
import type { Release } from './judge';

/** Two or more failed scrapes in a row, of one target. */
interface Downtime extends Span {
  readonly name: string;
  /** When the target was first scraped. */
  readonly began: number;
  readonly wasUp: boolean;
  readonly ending: 'up' | 'removed' | 'ongoing';
}

/** A process may take this long to start or to shut down. */
const LONGEST_START = 5 * MINUTE;
/** A pod that began this long before `--since` is still the release's: a rollout takes its time. */
const ROLLOUT = 15 * MINUTE;

/** `counted` are the starts and restarts that counting found. Estimates have none. */
export async function processNotes(
  runner: QueryRunner,
  selectors: readonly Selector[],
  counted: readonly ProcessChange[] | undefined,
  release: Release,
): Promise<Note[]> {
  if (selectors.length === 0) return [];
  const { canary, span, timezone } = release;
  const read = { start: span.start - HOUR, end: span.end };
  const { service, targets } = await findService(runner, selectors, [], read);
  const up = { metric: 'up', matchers: targets };
  const all = await fetchTargets(runner, up, [read]);
  const labelSets = all.map(({ labels }) => labels);
  const valuesOf = labelValuesUpTo(runner, read);
  const isOfService = await ownTargets(service, up, labelSets, valuesOf);
  // If only the canary's series carry its label, its targets are those that have such series.
  const isOnUp = canary.every(({ label }) => labelSets.some((labels) => label in labels));
  const instances = isOnUp ? undefined : await valuesOf('instance', selectors);
  const isOwn = ({ labels }: Target): boolean =>
    isOfService?.(labels) === true && (instances?.includes(labels.instance ?? '') ?? true);

  const starts = { ...up, metric: 'process_start_time_seconds' };
  const changes =
    counted ?? (await fetchTargets(runner, starts, [read])).filter(isOwn).flatMap(changesOf);
  const scraped = mergeCopies(all.filter(isOwn), runner.source.replicaLabels);
  const deaths = [...crashesIn(changes, span), ...replacementsIn(scraped, span)];
  const crashes = [...groupBy(deaths, ({ process }) => nameOf(process))].map(
    ([name, own]) =>
      `${name} at ${listOf(unique(own.map(({ time }) => timeOf(time, timezone))), 3)}`,
  );
  const unusual = unusualDowntimes(scraped, release);
  const downtimes = [...groupBy(unusual, ({ name }) => name)].map(([name, own]) => {
    const wasEverUp = own.some(({ wasUp, ending }) => wasUp || ending === 'up');
    const when = describeSpans(mergeSpans(own), timezone);
    return `${name} ${wasEverUp ? 'was down' : 'did not come up'} ${when}`;
  });
  const noteOn = (code: Note['code'], lead: string, cases: string[]): Note[] =>
    cases.length > 0 ? [{ code, message: `${lead}: ${listOf(cases, 3)}.` }] : [];
  return [
    ...noteOn('crashed', "The release's processes crashed", crashes),
    ...noteOn('not_up', 'Scrapes failed beyond a start or a shutdown', downtimes),
  ];
}

function nameOf(labels: Labels): string {
  return labels.pod ?? labels.exported_instance ?? labels.instance ?? describeLabels(labels);
}

function changesOf(target: Target): ProcessChange[] {
  return startsOf(target).map(({ startTime: time, previous }) => {
    return { kind: previous === undefined ? 'started' : 'restarted', time, process: target.labels };
  });
}

/** The copies of an HA pair as one target, which is up while either can scrape it. */
function mergeCopies(targets: readonly Target[], replicaLabels: readonly string[]): Target[] {
  const keyOf = ({ labels }: Target): string => {
    const named = Object.keys(labels).filter((name) => /replica_*$/.test(name));
    return labelsKey(omitLabels(labels, [...replicaLabels, ...named]));
  };
  return [...groupBy(targets, keyOf).values()].map((copies) => {
    if (copies.length === 1) return copies[0];
    // One scrape of each round is kept, so that the target keeps its interval.
    const round = 0.9 * scrapeInterval(copies);
    const times: number[] = [];
    for (const time of copies.flatMap((copy) => copy.times).sort((a, b) => a - b)) {
      if (time - (times.at(-1) ?? -Infinity) >= round) times.push(time);
    }
    const values = times.map((time) => (copies.some((copy) => isUpAt(copy, time)) ? 1 : 0));
    return { labels: copies[0].labels, times, values };
  });
}

/** An old process's first restart may be the release itself, installed in place. Any other is a crash. */
function crashesIn(changes: readonly ProcessChange[], span: Span): ProcessChange[] {
  const isOfRelease = ({ kind, time }: ProcessChange): boolean =>
    time >= span.start - (kind === 'started' ? ROLLOUT : 2 * MINUTE);
  const byProcess = groupBy(changes.filter(isOfRelease), ({ process }) => describeLabels(process));
  return [...byProcess.values()]
    .flatMap((own) => own.sort((a, b) => a.time - b.time).slice(1))
    .filter(({ kind, time }) => kind === 'restarted' && time > span.start);
}

/** Some platforms replace a process that dies with a new target. So a new one that ends just as another begins has crashed. */
function replacementsIn(targets: readonly Target[], span: Span): ProcessChange[] {
  const born = targets.filter((target) => firstTime(target) > span.start);
  return born.flatMap((target): ProcessChange[] => {
    const time = target.times[target.values.lastIndexOf(1)] ?? NaN;
    const isReplaced = born.some(
      (other) => firstTime(other) > time && firstTime(other) - time < LONGEST_START,
    );
    const hasEnded = span.end - time > 3 * scrapeInterval([target]);
    return hasEnded && isReplaced ? [{ kind: 'ended', time, process: target.labels }] : [];
  });
}

/** The failed scrapes that a rolling deploy does not explain. */
function unusualDowntimes(targets: readonly Target[], { span, hasCanary }: Release): Downtime[] {
  const isNew = (began: number): boolean => began >= span.start - ROLLOUT;
  const hasNewPod = targets.some((target) => isNew(firstTime(target)) && target.values.includes(1));
  // Once a pod has begun since the release, those from just before it are the ones being replaced.
  const newFrom = span.start - (targets.some((one) => firstTime(one) > span.start) ? 0 : ROLLOUT);
  const all = targets
    .flatMap((target) => downtimesOf(target, span.end))
    .filter(({ end }) => end > span.start)
    // A target that had failed before the release, and may be the reason for it, is not its fault.
    .filter((one) => hasCanary || one.start > span.start || (isNew(one.began) && !one.wasUp));
  const upAt = (time: number): number => targets.filter((target) => isUpAt(target, time)).length;
  const usual = Math.min(upAt(span.start), upAt(span.start - ROLLOUT));
  const areMostDown = (time: number): boolean => {
    const returning = all.filter(
      (one) => one.wasUp && one.ending === 'up' && one.start <= time && time < one.end,
    );
    return upAt(time) < Math.max(usual, upAt(time) + returning.length) / 2;
  };
  return all.filter(({ start, end, wasUp, ending, began }) => {
    if (end - start > LONGEST_START || areMostDown((Math.max(start, span.start) + end) / 2))
      return true;
    // A pod of the release that served, failed and came back was neither starting nor shutting down.
    if (wasUp && ending === 'up') return began >= span.start;
    // While another new pod serves, one that is still starting is no sign that the release cannot.
    return wasUp ? began >= newFrom && ending === 'ongoing' : ending !== 'up' && !hasNewPod;
  });
}

/** A target is taken to be up for two intervals after its last scrape, since the next may be on its way. */
function isUpAt(target: Target, time: number): boolean {
  const last = target.times.findLastIndex((own) => own <= time);
  return (
    target.values[last] === 1 && time - (target.times[last] ?? 0) <= 2 * scrapeInterval([target])
  );
}

function downtimesOf(target: Target, now: number): Downtime[] {
  const { labels, times, values } = target;
  const [name, began, last] = [nameOf(labels), firstTime(target), times.at(-1) ?? now];
  const isRemoved = now - last > 2 * scrapeInterval([target]);
  return values.flatMap((value, first): Downtime[] => {
    if (value !== 0 || values[first - 1] === 0 || values[first + 1] !== 0) return [];
    const back = values.indexOf(1, first);
    const downtime = { name, began, start: times[first] ?? now, wasUp: first > 0 };
    if (back !== -1) return [{ ...downtime, ending: 'up', end: times[back] ?? now }];
    if (isRemoved) return [{ ...downtime, ending: 'removed', end: last }];
    return [{ ...downtime, ending: 'ongoing', end: now }];
  });
}
