/** Finds the gaps in a page of counters, and records them hour by hour for the ledger. */
import { unique } from '../../model/collections';
import type { GapFinding } from '../../model/history';
import type { Matcher, Selector } from '../../model/indicator';
import { hasLabels, type Labels, labelsKey } from '../../model/labels';
import { clipSpans, HOUR, mergeSpans, type Span } from '../../model/time';
import { intervalAt } from '../../model/timeline';
import { accepts } from '../../promql/match';
import type { PageCount } from '../counters/page-count';
import { type CounterRequest, fetchJobs, type Scan, spanOfScan } from '../counters/plan';
import type { Process } from '../counters/process';
import { jobMatcher } from '../counters/selectors';
import { PUSH_TIME } from '../counters/start-times';
import { LOOKBACK, type PageData } from '../counters/sums';
import { fetchGaps, targetSetsOf } from './coverage';
import { hourlyPieces } from './gaps';
import { fetchLastSeen, type LastSeen } from './last-seen';
import type { Service } from './own-targets';
import { fetchResumption, keptCounting, type LastValues, lastValuesOf } from './resumption';
import { fetchTargetStates, LONGEST_START, type TargetState } from './targets';
import { fetchWorkloadStates, type Watched } from './workloads';

type State = TargetState<GapFinding['cause']>;

interface PageGaps {
  /** For each request, the times without samples of the groups that have these labels. */
  readonly empty: readonly { request: CounterRequest; labels: Labels; spans: readonly Span[] }[];
  /** In the order of the scan's requests. */
  readonly targets: readonly (readonly State[])[];
  readonly lastSeen: LastSeen;
}

export async function fetchPageGaps(
  data: PageData,
  processes: readonly Process[],
): Promise<PageGaps> {
  const { scan, page, span } = data;
  const isNewest = page.end === spanOfScan(scan).end && processes.length > 0;
  const newest = isNewest ? fetchLastSeen(data, processes) : Promise.resolve<LastSeen>(new Map());
  const first = data.boundaries.indexOf(page.start);
  const present = processes.filter(({ hasReading }) => hasReading.includes(1, first));
  const withSeries = new Set(present.map(({ request }) => request));
  const read = { start: page.start - HOUR, end: span.end };
  const allServices = Promise.all(
    scan.requests.map(async (request) => ({
      job: await jobOf(scan, request),
      selectors: selectorsOf(request),
      groupBy: request.groupBy === 'series' ? [] : request.groupBy,
      hasSeries: withSeries.has(request),
    })),
  );
  const [services, states, lastSeen, bySet] = await Promise.all([
    allServices,
    allServices.then((all) => fetchTargetStates(scan.runner, scan.targets, all, read)),
    newest,
    newest.then((times) => fetchGaps(data, targetSetsOf(processes), times)),
  ]);
  const empty = [...bySet].map(([set, spans]) => ({ ...set, spans }));
  const watched = scan.requests.flatMap((request, i) =>
    (states[i] ?? []).flatMap(
      (state) => watchedOf(request, services[i] as Service, state, empty) ?? [],
    ),
  );
  const workloads = await fetchWorkloadStates(data, watched);
  const targets = scan.requests.map((request, i) => [
    ...(states[i] ?? []),
    ...workloads.filter((one) => one.request === request),
  ]);
  return { empty, targets, lastSeen };
}

/** Undefined if the state's groups are known to have had samples whenever a target was up. */
function watchedOf(
  request: CounterRequest,
  service: Service,
  { labels, up }: State,
  empty: PageGaps['empty'],
): Watched | undefined {
  // The gaps of a group by a label of the events are not looked for.
  const hasEventGroups = service.groupBy.some((name) => !(name in labels));
  const isSilent = empty
    .filter((set) => set.request === request && hasLabels(set.labels, labels))
    .flatMap(({ spans }) => spans.flatMap((gap) => clipSpans(up, gap)))
    .some(({ start, end }) => end - start > LONGEST_START);
  const mayHide = up.length > 0 && (hasEventGroups || isSilent || !service.hasSeries);
  return mayHide ? { request, service, labels, spans: up } : undefined;
}

/** The pages of a request share the search for its jobs. */
const jobs = new WeakMap<CounterRequest, Promise<Matcher>>();

async function jobOf(scan: Scan, request: CounterRequest): Promise<Matcher> {
  const shared =
    scan.requests.length === 1 ? scan.targets.find(({ label }) => label === 'job') : undefined;
  const named = shared ?? jobMatcher(selectorsOf(request));
  if (named) return named;
  const found = jobs.get(request) ?? fetchJobs(scan.runner, selectorsOf(request), spanOfScan(scan));
  jobs.set(request, found);
  return found;
}

function selectorsOf({ indicator }: CounterRequest): Selector[] {
  return indicator.total.filter(({ extra }) => !extra).map(({ selector }) => selector);
}

/** Call this after the events are counted: that is when each process's restarts are known. */
export async function addPageGaps(
  data: PageData,
  counts: ReadonlyMap<CounterRequest, PageCount>,
  { empty, targets, lastSeen }: PageGaps,
): Promise<void> {
  const values = lastValuesOf(data);
  const added = data.scan.requests.map(async (request, i) => {
    const count = counts.get(request) as PageCount;
    const own = empty.filter((one) => one.request === request);
    await Promise.all([
      ...own.map((one) => addEmptySpans(data, count, one, values)),
      ...(targets[i] ?? []).map((state) => addTargetGaps(data, count, state, values)),
    ]);
    for (const state of targets[i] ?? []) {
      const set = own.find(({ labels }) => hasLabels(labels, state.labels));
      const hasSeries = processesOf(count, state.labels).length > 0;
      addUpWithoutSeries(data, count, state, set?.spans ?? (hasSeries ? [] : [data.page]));
    }
    for (const row of count.builder.rows.values()) {
      const time = lastSeen.get(request)?.get(labelsKey(row.group))?.time;
      if (time !== undefined) row.lastSeen = Math.ceil(time);
    }
  });
  await Promise.all(added);
}

function processesOf({ processes }: PageCount, labels: Labels): Process[] {
  return processes.filter(({ weights }) =>
    [...weights.values()].some(({ group }) => hasLabels(group, labels)),
  );
}

async function addEmptySpans(
  { span }: PageData,
  count: PageCount,
  { labels, spans }: PageGaps['empty'][number],
  lastValues: LastValues,
): Promise<void> {
  const until = ({ end }: Span): number => Math.min(end + 2 * LOOKBACK, span.end);
  const back = await lastValues(spans.map((gap) => ({ start: gap.end - 1, end: until(gap) })));
  const processes = processesOf(count, labels);
  spans.forEach((gap, i) => {
    const isKept =
      gap.end < span.end && processes.some((one) => keptCounting(one, gap, until(gap), back[i]));
    addPieces(count, hourlyPieces(gap, { labels, cause: 'no_samples' }, { keptCounting: isKept }));
  });
}

async function addTargetGaps(
  data: PageData,
  count: PageCount,
  state: State,
  lastValues: LastValues,
): Promise<void> {
  const { page, span } = data;
  const { labels, gaps } = state;
  const processes = processesOf(count, labels);
  const resumptions = await Promise.all(
    mergeSpans(gaps)
      .filter(({ end }) => end > page.start && end <= page.end && end < span.end)
      .map(
        async (one) =>
          [one.end, await fetchResumption(data, processes, state, one, lastValues)] as const,
      ),
  );
  const byEnd = new Map(resumptions);
  for (const { cause, ...gap } of gaps) {
    for (const own of clipSpans([gap], page))
      addPieces(count, hourlyPieces(own, { labels, cause }, byEnd.get(own.end)));
  }
}

/** An hour without any sample needs no finding: it is stored as an hour without data. */
function addPieces(
  { builder: { boundaries, rows }, findings }: PageCount,
  pieces: readonly GapFinding[],
): void {
  for (const piece of pieces) {
    const { start, time, cause, labels } = piece;
    const isEmptyHour = cause === 'no_samples' && time - start === HOUR;
    if (!isEmptyHour || piece.keptCounting) findings.push(piece);
    for (const { group, coveredSeconds } of isEmptyHour ? rows.values() : []) {
      if (hasLabels(group, labels))
        coveredSeconds.fill(0, intervalAt(boundaries, start) + 1, intervalAt(boundaries, time) + 1);
    }
  }
}

/** Counters appear with their first event, so a process that has just started may have none. */
function addUpWithoutSeries(
  { index }: PageData,
  { request, findings }: PageCount,
  { labels, up }: State,
  empty: readonly Span[],
): void {
  if (empty.length === 0 || up.length === 0) return;
  const isOwn = (own: Labels): boolean =>
    hasLabels(own, labels) &&
    selectorsOf(request).some(({ matchers }) =>
      matchers.every((one) => !(one.label in own) || accepts(one, own[one.label] ?? '')),
    );
  const starts = index.startSeries
    .filter((series) => series.metric !== PUSH_TIME && isOwn(series.labels))
    .flatMap(({ samples, latest }) => unique(samples?.values ?? [latest]));
  for (const span of empty.flatMap((gap) => clipSpans(up, gap))) {
    for (const piece of hourlyPieces(span, { labels, cause: 'no_series' })) {
      const startedAt = Math.max(...starts.filter((time) => time <= piece.time));
      if (startedAt > 0) findings.push({ ...piece, startedAt: Math.floor(startedAt) });
    }
  }
}
