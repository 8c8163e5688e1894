/** Finds the gaps in a page of counters, and records them hour by hour for the ledger. */
import { sum, unique } from '../../model/collections';
import type { GapFinding } from '../../model/history';
import type { Selector } from '../../model/indicator';
import { hasLabels, type Labels, labelsKey } from '../../model/labels';
import { clipSpans, DAY, HOUR, mergeSpans, MINUTE, type Span } from '../../model/time';
import { gridBoundaries, intervalAt, intervalsOf } from '../../model/timeline';
import { accepts } from '../../promql/match';
import type { PageCount } from '../counters/page-count';
import { type CounterRequest, spanOfScan } from '../counters/plan';
import { LONGEST_ABSENCE, type Process, sumsOf } from '../counters/process';
import { PUSH_TIME } from '../counters/start-times';
import {
  fetchSumValues,
  lastValue,
  LOOKBACK,
  type PageData,
  READING_WINDOW,
  type Sum,
} from '../counters/sums';
import { fetchGaps, fetchLastSeen, type LastSeen, targetSetsOf } from './coverage';
import { fetchTargetStates, type TargetState } from './targets';

interface PageGaps {
  /** For each request, the times without samples of the groups that have these labels. */
  readonly empty: readonly { request: CounterRequest; labels: Labels; spans: readonly Span[] }[];
  /** In the order of the scan's requests. */
  readonly targets: readonly (readonly TargetState[])[];
  readonly lastSeen: LastSeen;
}

type Resumption = Pick<GapFinding, 'keptCounting' | 'counted' | 'pace'>;

/** The traffic just before an outage is measured over this time. */
export const PACE_WINDOW = 10 * MINUTE;

export async function fetchPageGaps(
  data: PageData,
  processes: readonly Process[],
): Promise<PageGaps> {
  const { scan, page, span } = data;
  const isNewest = page.end === spanOfScan(scan).end && processes.length > 0;
  const newest = isNewest ? fetchLastSeen(data, processes) : Promise.resolve<LastSeen>(new Map());
  const withSeries = new Set(processes.map(({ request }) => request));
  const services = scan.requests.map((request) => ({
    selectors: selectorsOf(request),
    groupBy: request.groupBy === 'series' ? [] : request.groupBy,
    hasSeries: withSeries.has(request),
  }));
  const [empty, targets, lastSeen] = await Promise.all([
    fetchGaps(data, targetSetsOf(processes), newest),
    fetchTargetStates(scan.runner, scan.targets, services, {
      start: page.start - HOUR,
      end: span.end,
    }),
    newest,
  ]);
  return { empty: [...empty].map(([set, spans]) => ({ ...set, spans })), targets, lastSeen };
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
  const values = sharedValues(data);
  const added = data.scan.requests.map(async (request, i) => {
    const count = counts.get(request) as PageCount;
    const own = empty.filter((one) => one.request === request);
    await Promise.all([
      ...own.map(({ labels, spans }) => addEmptySpans(data, count, labels, spans, values)),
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

/** The last value of each sum in each span. */
type Values = (spans: readonly Span[]) => Promise<(ReadonlyMap<Sum, number> | undefined)[]>;

/** The SLOs of one service have the same gaps, so each span is asked about once. */
function sharedValues(data: PageData): Values {
  const known = new Map<string, Promise<ReadonlyMap<Sum, number> | undefined>>();
  const keyOf = ({ start, end }: Span): string => `${start} ${end}`;
  return (spans) => {
    const fresh = spans.filter((span) => !known.has(keyOf(span)));
    const answers = fetchSumValues(
      data,
      fresh.map((span) => ({ span, each: lastValue })),
    );
    fresh.forEach((span, i) =>
      known.set(
        keyOf(span),
        answers.then((all) => all[i]),
      ),
    );
    return Promise.all(spans.map((span) => known.get(keyOf(span))));
  };
}

function processesOf({ processes }: PageCount, labels: Labels): Process[] {
  return processes.filter(({ weights }) =>
    [...weights.values()].some(({ group }) => hasLabels(group, labels)),
  );
}

/** Whether a process has samples again in `after`, and counts on from those before the gap. */
function keptCounting(
  process: Process,
  gap: Span,
  after: Span,
  back?: ReadonlyMap<Sum, number>,
): boolean {
  return (
    sumsOf(process).some((one) => back?.has(one)) &&
    !process.restarts.some((time) => time > gap.start && time <= after.end) &&
    !process.appearances.some(
      ({ start, end }) => end > gap.start && start < gap.end + READING_WINDOW,
    )
  );
}

async function addEmptySpans(
  data: PageData,
  count: PageCount,
  labels: Labels,
  spans: readonly Span[],
  values: Values,
): Promise<void> {
  const after = ({ end }: Span): Span => ({
    start: end - 1,
    end: Math.min(end + 2 * LOOKBACK, data.span.end),
  });
  const back = await values(spans.map(after));
  const rows = [...count.builder.rows.values()].filter(({ group }) => hasLabels(group, labels));
  const { boundaries } = count.builder;
  spans.forEach((gap, i) => {
    const isKept =
      gap.end < data.span.end &&
      processesOf(count, labels).some((one) => keptCounting(one, gap, after(gap), back[i]));
    for (const piece of hourlyPieces(
      gap,
      { labels, cause: 'no_samples' },
      { keptCounting: isKept },
    )) {
      // An hour without any sample needs no finding: it is stored as an hour without data.
      const isWholeHour = piece.time - piece.start === HOUR;
      if (!isWholeHour || piece.keptCounting) count.findings.push(piece);
      const [from, to] = [
        intervalAt(boundaries, piece.start) + 1,
        intervalAt(boundaries, piece.time) + 1,
      ];
      if (isWholeHour) for (const { coveredSeconds } of rows) coveredSeconds.fill(0, from, to);
    }
  });
}

async function addTargetGaps(
  data: PageData,
  count: PageCount,
  state: TargetState,
  values: Values,
): Promise<void> {
  const { page } = data;
  const added = mergeSpans(state.gaps).map(async (outage) => {
    const endsHere =
      outage.end > page.start && outage.end <= page.end && outage.end < data.span.end;
    const resumption = endsHere
      ? await fetchResumption(data, count, state, outage, values)
      : undefined;
    return state.gaps.flatMap(({ cause, ...gap }) =>
      clipSpans(clipSpans([gap], outage), page).flatMap((span) =>
        hourlyPieces(
          span,
          { labels: state.labels, cause },
          span.end === outage.end ? resumption : undefined,
        ),
      ),
    );
  });
  count.findings.push(...(await Promise.all(added)).flat());
}

/**
 * What the counters show of an outage once they are scraped again. A process that went on has grown
 * by its events of that time, and one that restarted holds those since its restart.
 */
async function fetchResumption(
  data: PageData,
  count: PageCount,
  { labels, interval }: TargetState,
  outage: Span,
  values: Values,
): Promise<Resumption> {
  const lastBefore = (end: number, length = Math.max(LOOKBACK, 3 * interval)): Span => ({
    start: end - length,
    end: end - 1,
  });
  const after = {
    start: outage.end - 1,
    end: Math.min(outage.end + Math.max(1, interval - 1), data.span.end),
  };
  const earlier = outage.start - PACE_WINDOW;
  const [last, atStart, atEarlier] = await values([
    after,
    lastBefore(outage.start),
    lastBefore(earlier),
  ]);
  const processes = processesOf(count, labels);
  const eventsOf = ({ weights }: Process, sums?: ReadonlyMap<Sum, number>): number | undefined => {
    const own = [...weights].filter(
      ([one, { group }]) => sums?.has(one) && hasLabels(group, labels),
    );
    return own.length > 0
      ? sum(own.map(([one, { total }]) => total * (sums?.get(one) ?? 0)))
      : undefined;
  };
  const growth = (
    one: Process,
    from?: ReadonlyMap<Sum, number>,
    to?: ReadonlyMap<Sum, number>,
  ): number => (eventsOf(one, to) ?? NaN) - (eventsOf(one, from) ?? NaN);

  const kept = processes.filter((one) => keptCounting(one, outage, after, last));
  let before = atStart;
  // An outage may have begun days before this page. Each step back reads more samples.
  for (const length of [6 * HOUR, DAY, 4 * DAY, LONGEST_ABSENCE]) {
    if (kept.length === 0 || kept.some((one) => eventsOf(one, before) !== undefined)) break;
    const [span] = clipSpans([lastBefore(outage.start, length)], {
      start: data.scan.retentionStart,
      end: Infinity,
    });
    if (span) [before] = await values([span]);
  }
  const grown = kept.map((one) => growth(one, before, last)).filter((events) => events >= 0);
  const restarted = processes.filter(({ restarts }) =>
    restarts.some((time) => time > outage.start && time <= after.end),
  );
  const counted = sum([...grown, ...restarted.map((one) => eventsOf(one, last) ?? 0)]);
  const ranBefore =
    kept.length > 0 ? kept : processes.filter((one) => eventsOf(one, atStart) !== undefined);
  const paces = ranBefore.map((one) => growth(one, atEarlier, atStart) / PACE_WINDOW);
  const pace = paces.length > 0 && paces.every((one) => one >= 0) ? sum(paces) : undefined;
  // The samples on either side are one scrape interval further apart than the outage is long.
  const inside = Math.max(0, Math.round(counted - (pace ?? 0) * interval));
  return { keptCounting: grown.length > 0, counted: inside, ...(pace !== undefined && { pace }) };
}

/** Counters appear with their first event, so a process that has just started may have none. */
function addUpWithoutSeries(
  { index }: PageData,
  { request, findings }: PageCount,
  { labels, up }: TargetState,
  empty: readonly Span[],
): void {
  if (empty.length === 0) return;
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

/** A gap's part of each hour. The last one says how it ended. */
function hourlyPieces(
  gap: Span,
  facts: Pick<GapFinding, 'labels' | 'cause'>,
  resumption?: Resumption,
): GapFinding[] {
  return intervalsOf(gridBoundaries(gap, HOUR)).map(({ start, end }) => ({
    kind: 'gap',
    start,
    time: end,
    ...facts,
    keptCounting: false,
    ...(end === gap.end && resumption),
  }));
}
