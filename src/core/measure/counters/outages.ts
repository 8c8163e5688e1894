/** The times in which `up` was 0 for every target, and whether a process counted through a gap. */
import { groupBy, unique } from '../../model/collections';
import type { Matcher } from '../../model/indicator';
import { type Labels, labelsKey, pickLabels } from '../../model/labels';
import { ceilTo, HOUR, mergeSpans, type Span } from '../../model/time';
import { accepts } from '../../promql/match';
import { byClause } from '../../promql/selector';
import { type CounterRequest, fetchJobs, type Scan, spanOfScan } from './plan';
import { type Process, sumsOf } from './process';
import { mergeSamples, NO_SAMPLES, type Samples } from './samples';
import { CONTEXT } from './scrapes';
import { jobMatcher } from './selectors';
import { cleanLabels, finiteSamples, targetSelector } from './start-times';
import { fetchSumValues, lastValue, LOOKBACK, type PageData, READING_WINDOW } from './sums';

interface Outage extends Span {
  readonly request: CounterRequest;
  /** It concerns the groups that have these labels. */
  readonly labels: Labels;
}

export async function fetchOutages(data: PageData): Promise<Outage[]> {
  const { scan, page } = data;
  // Without a job there is no telling which of a server's targets are the SLO's.
  if (!scan.targets.some(({ label }) => label === 'job')) return [];
  const spans = await fetchSuspectSpans(data);
  const targets = new Map<string, Samples & { labels: Labels }>();
  for (const { start, end } of spans) {
    const span = { start: start - CONTEXT, end: Math.min(end + CONTEXT, data.span.end) };
    for (const raw of await scan.runner.fetchSamples(targetSelector(scan, 'up'), span)) {
      const labels = cleanLabels(scan, raw.labels);
      const known = targets.get(labelsKey(labels)) ?? NO_SAMPLES;
      targets.set(labelsKey(labels), { ...mergeSamples(known, finiteSamples(raw)), labels });
    }
  }
  if (targets.size === 0) return [];
  const jobs = await Promise.all(scan.requests.map((request) => fetchOwnJobs(scan, request)));
  return scan.requests.flatMap((request, i) => {
    const own = [...targets.values()].filter(
      ({ labels }) =>
        isTargetOf(request, labels) && (!jobs[i] || accepts(jobs[i], labels.job ?? '')),
    );
    const groupLabels = request.groupBy === 'series' ? [] : request.groupBy;
    const names = groupLabels.filter((name) => own.some(({ labels }) => name in labels));
    return [...groupBy(own, ({ labels }) => labelsKey(pickLabels(labels, names))).values()].flatMap(
      (same) =>
        outagesOf(same, data.span.end)
          .filter(({ start, end }) => end > page.start && start < page.end)
          .map(({ start, end }) => ({
            request,
            labels: pickLabels(same[0]?.labels ?? {}, names),
            start: Math.max(start, page.start),
            end: Math.min(end, page.end),
          })),
    );
  });
}

/** A request that names no job has only some of a shared scan's jobs. */
async function fetchOwnJobs(
  scan: Scan,
  { indicator }: CounterRequest,
): Promise<Matcher | undefined> {
  const selectors = indicator.total.filter(({ extra }) => !extra).map(({ selector }) => selector);
  if (scan.requests.length === 1 || jobMatcher(selectors)) return undefined;
  return fetchJobs(scan.runner, selectors, spanOfScan(scan));
}

/** A matcher on a label that `up` lacks is one on the events, and says nothing of the target. */
function isTargetOf({ indicator }: CounterRequest, labels: Labels): boolean {
  const passes = (matcher: Matcher): boolean =>
    !Object.hasOwn(labels, matcher.label) || accepts(matcher, labels[matcher.label] ?? '');
  return indicator.total.some(({ extra, selector }) => !extra && selector.matchers.every(passes));
}

/** The hours in which a scrape failed, and no target was up from start to end. */
async function fetchSuspectSpans({ scan, page }: PageData): Promise<Span[]> {
  const selector = targetSelector(scan, 'up');
  const hours = { start: page.start, end: page.end - (page.end % HOUR) };
  const [failed = []] = await scan.runner.fetchEach([
    {
      selector,
      span: { start: page.start - LOOKBACK, end: page.end },
      expression: ({ samples }): string => `count(min_over_time(${samples}) == 0)`,
    },
  ]);
  if (failed.length === 0) return [];

  // Any label of a selector may pick some of a job's targets, such as those of a canary.
  const picking = scan.requests
    .flatMap(({ indicator }) => indicator.total)
    .flatMap(({ selector }) => selector.matchers.map(({ label }) => label));
  const kept = scan.selectors.flatMap(({ labels }) => (labels === 'all' ? [] : labels));
  const by = byClause(unique(['job', ...kept, ...picking]));
  const suspects = (window: string, live: string, liveBefore: string): string =>
    `count${by}(min_over_time(${window}) == 0) unless count${by}((min_over_time(${window}) == 1) and last_over_time(${live}) and last_over_time(${liveBefore}))`;
  const before = (end: number): Span => ({ start: end - LOOKBACK, end });
  const last = { start: hours.end - LOOKBACK, end: page.end };
  const [inHours, [inLast = []]] = await Promise.all([
    hours.end > hours.start
      ? scan.runner.fetchRun(
          selector,
          (up) => suspects(`${up}[65m]`, `${up}[5m]`, `${up}[5m] offset 1h`),
          { ...hours, step: HOUR },
        )
      : [],
    scan.runner.fetchEach(
      page.end > hours.end
        ? [
            {
              selector,
              span: last,
              expression: ({ samples, samplesIn }): string =>
                suspects(samples, samplesIn(before(page.end)), samplesIn(before(hours.end))),
            },
          ]
        : [],
    ),
  ]);
  const ends = [...inHours.flatMap(({ times }) => times), ...(inLast.length > 0 ? [page.end] : [])];
  return mergeSpans(ends.map((end) => ({ start: ceilTo(end, HOUR) - HOUR, end })));
}

interface TargetChange {
  readonly time: number;
  readonly target: number;
  readonly state: 'up' | 'down' | 'gone';
  /** For a target that is gone: when its next scrape was due. */
  readonly dueAt?: number;
}

/**
 * From the `up` of some targets: the times in which the last scrape of each had failed, if one of
 * them failed twice. A target that has missed its next scrape is gone, and no longer counts.
 */
export function outagesOf(targets: readonly Samples[], end: number): Span[] {
  const changes = targets.flatMap(({ times, values }, target) =>
    times.flatMap((time, i): TargetChange[] => {
      const interval = Math.min(
        LOOKBACK,
        time - (times[i - 1] ?? -Infinity),
        (times[i + 1] ?? Infinity) - time,
      );
      const isDown = values[i] === 0;
      // A removed target was last known to be up until its next scrape, and down a while longer.
      const gone = time + (isDown ? LOOKBACK + interval : 1.5 * interval);
      const scrape: TargetChange = { time, target, state: isDown ? 'down' : 'up' };
      const isLast = (times[i + 1] ?? end) > gone;
      return isLast
        ? [scrape, { time: gone, target, state: 'gone', dueAt: time + interval }]
        : [scrape];
    }),
  );

  const outages: Span[] = [];
  const [up, down] = [new Set<number>(), new Set<number>()];
  let outage: { start: number; failed: Set<number>; isConfirmed: boolean } | undefined;
  for (const { time, target, state, dueAt } of changes.sort((a, b) => a.time - b.time)) {
    up.delete(target);
    down.delete(target);
    if (state !== 'gone') (state === 'up' ? up : down).add(target);
    if (up.size === 0 && down.size > 0) {
      outage ??= { start: time, failed: new Set(), isConfirmed: false };
      if (state !== 'down') continue;
      outage.isConfirmed ||= outage.failed.has(target);
      outage.failed.add(target);
    } else if (outage) {
      if (outage.isConfirmed) outages.push({ start: outage.start, end: dueAt ?? time });
      outage = undefined;
    }
  }
  if (outage?.isConfirmed) outages.push({ start: outage.start, end });
  return outages.map(({ start, end: until }) => ({
    start: Math.floor(start),
    end: Math.floor(until),
  }));
}

/** For each gap, whether one of its processes is back soon after it, and has not restarted. */
export async function fetchKeptCounting(
  data: PageData,
  gaps: readonly (Span & { readonly processes: readonly Process[] })[],
): Promise<boolean[]> {
  const afterwards = (end: number): Span => ({
    start: end - 1,
    end: Math.min(end + 2 * LOOKBACK, data.span.end),
  });
  const ends = unique(
    gaps
      .filter(({ end, processes }) => end < data.span.end && processes.length > 0)
      .map(({ end }) => end),
  );
  const answers = await fetchSumValues(
    data,
    ends.map((end) => ({
      span: afterwards(end),
      each: lastValue,
      aggregation: 'count',
    })),
  );
  return gaps.map((gap) => {
    const back = answers[ends.indexOf(gap.end)];
    const isInside = (time: number): boolean => time > gap.start && time <= afterwards(gap.end).end;
    return gap.processes.some(
      (process) =>
        sumsOf(process).some((sum) => back?.has(sum)) &&
        !process.restarts.some(isInside) &&
        !process.appearances.some(
          ({ start, end }) => end > gap.start && start < gap.end + READING_WINDOW,
        ),
    );
  });
}
