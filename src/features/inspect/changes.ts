/** What changed around an incident: processes that came, went or restarted, told as rollouts. */
import { withSchedule } from '../../core/engine/boundaries';
import type { Incident } from '../../core/engine/incidents';
import { groupBy, unique, uniqueBy } from '../../core/model/collections';
import { type Selector, unsliced } from '../../core/model/indicator';
import { hasLabels, type Labels, labelsKey, pickLabels } from '../../core/model/labels';
import type { Slo } from '../../core/model/slo';
import { floorTo, formatInstant, HOUR, MINUTE, type Span } from '../../core/model/time';
import { gridBoundaries, type ProcessChange } from '../../core/model/timeline';
import { measureFor } from '../../core/project/observe';
import type { Prometheus } from '../../core/prometheus/api';
import { livenessSelectors } from '../../core/promql/liveness';
import { narrowedSlo } from '../../core/promql/narrow';
import { byClause, formatSelector } from '../../core/promql/selector';
import type { Inquiry, InspectedSlo } from './inspected';
import type { Change } from './types';

/** A rollout waits for each process to be ready, so its steps lie up to this far apart. */
const LONGEST_STEP = 3 * MINUTE;
/** Processes that start together are first scraped up to this far apart. */
const ONE_STEP = MINUTE;
const MOST_CHANGES = 4;
/** A staleness marker hides the last sample one scrape later, so a longer step would often miss it. */
const SHORT_SCRAPE_INTERVAL = 15;

/** Process changes that are told as one, in order. */
type Run = [ProcessChange, ...ProcessChange[]];

/** Rollouts and restarts near the onset. Null when that cannot be told. */
export async function fetchChanges(
  { slo, conditions, part }: InspectedSlo,
  incident: Incident,
  context: Inquiry,
): Promise<Change[] | null> {
  const onset = incident.onset ?? incident.start;
  // From well before the onset, since a bad release may take a while to fail, to a quick rollback.
  const start = floorTo(onset - 30 * MINUTE, MINUTE);
  const span = { start, end: Math.min(context.at, start + 1.5 * HOUR) };
  const found = await fetchProcessChanges(narrowedSlo(slo, conditions, part.group), span, context);
  // The series of a target that fails its scrapes stop too. Only one that is replaced has ended.
  const isOnlyDown =
    incident.outage === 'targets_down' && !found?.some(({ kind }) => kind === 'started');
  const changes = found?.filter(({ kind }) => !isOnlyDown || kind !== 'ended');
  return changes ? changesAround(onset, changes) : null;
}

async function fetchProcessChanges(
  slo: Slo,
  span: Span,
  context: Inquiry,
): Promise<ProcessChange[] | null> {
  const indicator = unsliced(slo.indicator);
  if (indicator.kind === 'composite') {
    const all = await Promise.all(
      indicator.members.map((member) => fetchProcessChanges(member.slo, span, context)),
    );
    return all.every((one) => one !== null) ? all.flat() : null;
  }
  if (indicator.kind !== 'events') return null;
  const boundaries = withSchedule(slo, gridBoundaries(span, MINUTE));
  const ask = { indicator, groupBy: slo.groupBy, boundaries };
  const [timeline] = await measureFor(slo, [ask], context);
  const fail = (cause: unknown): null =>
    context.failed('look for rollouts and restarts', cause) ?? null;
  if (timeline && 'code' in timeline) return fail(timeline);
  // Without series, as beyond the server's retention, it would be wrong to say that nothing changed.
  if (!timeline?.processChanges || timeline.groups.length === 0) return null;
  const starts = timeline.processChanges.filter(({ kind }) => kind !== 'ended');
  const seen = starts.flatMap(({ process }) => Object.keys(process));
  const names = unique(['job', 'instance', 'pod', ...seen]);
  const { prometheus } = context.sourceOf(slo);
  const ends = livenessSelectors(indicator).map((one) => fetchEnds(one, names, span, prometheus));
  return Promise.all(ends).then((all) => [...starts, ...all.flat()], fail);
}

/** Counting notices that a process is gone only an hour later, so its last sample is looked up. */
async function fetchEnds(
  selector: Selector,
  names: readonly string[],
  span: Span,
  prometheus: Prometheus,
): Promise<ProcessChange[]> {
  const query = `max${byClause(names)}(timestamp(${formatSelector(selector)}))`;
  const range = { start: span.start, end: floorTo(span.end, MINUTE) };
  const { series } = await prometheus.queryRange(query, range, SHORT_SCRAPE_INTERVAL);
  return series.flatMap(({ labels, times, values }) => {
    const time = Math.floor(values.at(-1) ?? 0);
    const hasEnded = time > span.start && (times.at(-1) ?? 0) < range.end;
    return hasEnded ? ({ kind: 'ended', time, process: labels } as const) : [];
  });
}

/** The labels that say which release a process runs. */
export function releaseLabels(process: Labels): string[] {
  return Object.keys(process).filter((name) =>
    /version|revision|release|image|commit|template_hash|track|canary/i.test(name),
  );
}

/**
 * Starts of one release that follow each other closely are one change. A canary may follow a rollout
 * as closely and look the same, so the last step before the onset always begins a change of its own.
 */
function changesAround(onset: number, all: readonly ProcessChange[]): Change[] {
  const keyOf = ({ kind, time, process }: ProcessChange): string =>
    `${kind} ${time} ${labelsKey(process)}`;
  const sorted = uniqueBy(all, keyOf).sort(
    (a, b) => a.time - b.time || keyOf(a).localeCompare(keyOf(b)),
  );
  const starts = sorted.filter(({ kind }) => kind !== 'ended');
  const cut = (starts.findLast(({ time }) => time < onset + ONE_STEP)?.time ?? onset) - ONE_STEP;
  const releases = groupBy(starts, ({ time, process }) => {
    return `${time > cut} ${labelsKey(pickLabels(process, releaseLabels(process)))}`;
  });
  const runs = [...releases.values()].flatMap(runsOf).sort(byTime);

  // A process that ends belongs to the first change nearby that has started more than it has ended.
  const unmatched: ProcessChange[] = [];
  for (const end of sorted.filter(({ kind }) => kind === 'ended')) {
    const near = runs.filter(
      (run) => distance(run, end.time) <= LONGEST_STEP && !hasStarted(run, end),
    );
    const open = near.find(
      (run) => processesIn(run, 'ended').length < processesIn(run, 'started').length,
    );
    (open ?? near.at(-1) ?? unmatched).push(end);
  }
  return [...runs, ...runsOf(unmatched)]
    .sort((a, b) => distance(a, onset) - distance(b, onset))
    .slice(0, MOST_CHANGES)
    .sort(byTime)
    .map((run) => ({
      time: formatInstant(run[0].time),
      started: processesIn(run, 'started'),
      restarted: processesIn(run, 'restarted'),
      ended: processesIn(run, 'ended'),
    }));
}

/** A process does not replace itself, so its end is no part of the change that started it. */
function hasStarted(run: Run, end: ProcessChange): boolean {
  return processesIn(run, 'started').some((process) => hasLabels(end.process, process));
}

function runsOf(changes: readonly ProcessChange[]): Run[] {
  const runs: Run[] = [];
  for (const change of changes) {
    const run = runs.at(-1);
    if (run && distance(run, change.time) <= LONGEST_STEP) run.push(change);
    else runs.push([change]);
  }
  return runs;
}

function byTime([a]: Run, [b]: Run): number {
  return a.time - b.time;
}

function distance(run: Run, instant: number): number {
  return Math.min(...run.map(({ time }) => Math.abs(time - instant)));
}

function processesIn(run: Run, wanted: ProcessChange['kind']): Labels[] {
  const processes = run.filter(({ kind }) => kind === wanted).map(({ process }) => process);
  return uniqueBy(processes, labelsKey);
}
