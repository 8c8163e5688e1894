/**
 * When a page's series had no samples. The hourly sums show that only to the hour, and `up` not at all
 * for a target that is scraped but has lost its metric.
 */
import { entryOf, groupBy, unique } from '../../model/collections';
import { formatDuration } from '../../model/duration';
import type { Selector } from '../../model/indicator';
import { hasLabels, type Labels, labelsKey, labelValue, pickLabels } from '../../model/labels';
import { ceilTo, floorTo, HOUR, mergeSpans, type Span, subtractSpans } from '../../model/time';
import { gridBoundaries, intervalsOf } from '../../model/timeline';
import type { Series } from '../../prometheus/api';
import { byClause, formatSelector, narrowed, oneOf } from '../../promql/selector';
import { type CounterRequest, type ScanSelector, weightsOf } from '../counters/plan';
import { type Process, sumsOf } from '../counters/process';
import { narrowedToSeries } from '../counters/selectors';
import { cleanLabels } from '../counters/start-times';
import { LOOKBACK, type PageData, type Sum } from '../counters/sums';
import type { LastSeen } from './last-seen';

/**
 * The processes that serve some of a request's groups. Groups by a target label, such as `zone`, each
 * have their own. Groups by a label of the events, such as `handler`, share theirs, and their gaps.
 */
export interface TargetSet {
  readonly request: CounterRequest;
  /** The group labels that are target labels. */
  readonly labels: Labels;
  readonly processes: readonly Process[];
}

/** Coverage is judged in cells of this length. A cell with a sample has data. */
const CELL = LOOKBACK;

/** Enough time before a page to see how often a rarely scraped target has a sample. */
const INTERVAL_LOOKBACK = 2 * HOUR;

/** Reading this much time between two unclear hours costs less than another request. */
const LONGEST_BRIDGE = 12 * HOUR;

/** For each set, a figure by the end of the time that it is about. */
type FiguresBySet = Map<TargetSet, Map<number, number>>;

export function targetSetsOf(processes: readonly Process[]): TargetSet[] {
  const living = processes.filter(({ weights }) =>
    [...weights.values()].some(({ showsLife }) => showsLife),
  );
  return [...groupBy(living, ({ request }) => request)].flatMap(([request, own]) => {
    const groupLabels = request.groupBy === 'series' ? [] : request.groupBy;
    const names = groupLabels.filter((name) => own.some(({ identity }) => name in identity.labels));
    const labelsFor = (process: Process): Labels =>
      pickLabels(sumsOf(process)[0]?.labels ?? {}, names);
    return [...groupBy(own, (process) => labelsKey(labelsFor(process))).values()].map((same) => {
      return { request, labels: labelsFor(same[0] as Process), processes: same };
    });
  });
}

/**
 * The times without a sample. Looking at every series costs as much as counting them. So a few are
 * asked first, and all only about the hours in which those had a gap.
 */
export async function fetchGaps(
  data: PageData,
  sets: readonly TargetSet[],
  lastSeen: LastSeen,
): Promise<Map<TargetSet, readonly Span[]>> {
  const { page } = data;
  const lastCellEnd = floorTo(page.end, CELL);
  const cellsIn = ({ start, end }: Span): number => Math.floor((end - start) / CELL);
  const hours = intervalsOf(gridBoundaries(page, HOUR)).filter((hour) => cellsIn(hour) > 0);
  const filled = await fetchFilledCells(data, sets, hours);
  const lastHour = { start: ceilTo(page.end, HOUR) - HOUR, end: page.end };
  const newestOf = ({ request, labels }: TargetSet): number =>
    [...(lastSeen.get(request)?.values() ?? [])].reduce(
      (newest, { group, time }) => (hasLabels(group, labels) ? Math.max(newest, time) : newest),
      0,
    );
  const isSilent = (set: TargetSet): boolean =>
    lastSeen.has(set.request) && newestOf(set) < page.end - CELL;
  const unclearHoursOf = (set: TargetSet): Span[] => [
    ...hours.filter((hour) => (filled.get(set)?.get(hour.end) ?? 0) < cellsIn(hour)),
    ...(isSilent(set) ? [lastHour] : []),
  ];

  const unclear = sets.filter((set) => unclearHoursOf(set).length > 0);
  const spans = mergeSpans(unclear.flatMap(unclearHoursOf), LONGEST_BRIDGE).map((span) => ({
    ...span,
    end: Math.min(span.end, lastCellEnd),
  }));
  const cells = await Promise.all(spans.map((span) => fetchCells(data, unclear, span)));
  const gapsOf = (set: TargetSet): Span[] =>
    spans.flatMap((span, i) => {
      const isOpen = span.end === lastCellEnd && isSilent(set);
      return gapsIn(cells[i]?.get(set) ?? new Map(), span, isOpen ? page.end : undefined);
    });
  return new Map(unclear.map((set) => [set, gapsOf(set)]));
}

/** For each hour: in how many of its cells the set's `steadiestSums` have a sample. */
function fetchFilledCells(
  data: PageData,
  sets: readonly TargetSet[],
  hours: readonly Span[],
): Promise<FiguresBySet> {
  const sums = sets.flatMap((set) => steadiestSums(data, set));
  return fetchBySet(data, sets, (of, by) => {
    const own = sums.filter((one) => one.of === of).map(({ labels }) => labels);
    const query = (selector: Selector, length: number): string => {
      const isFilled = `count${by}(last_over_time(${formatSelector(selector)}[5m]))`;
      return `count_over_time((${isFilled})[${formatDuration(length - 1)}:5m])`;
    };
    return narrowedToSeries(of.selector, own).map((selector) =>
      data.scan.runner.evaluate((length) => query(selector, length), hours),
    );
  });
}

/**
 * The sums that are the likeliest to have a sample in every cell: at each boundary, the busiest of the
 * oldest process. In a rollout, that process had started before the last old one ended. Among equals
 * the first by its labels is taken, so that the SLOs of one service ask about the same.
 */
function steadiestSums({ boundaries }: PageData, { processes }: TargetSet): Sum[] {
  const keyOf = ({ identity }: Process): string => labelsKey(identity.labels);
  const startOf = ({ starts, start }: Process): number =>
    starts[0]?.startTime ?? start?.latest ?? 0;
  const peakOf = ({ readings }: Sum): number => readings.findLast(Boolean) ?? 0;
  const candidates = processes
    .toSorted((a, b) => startOf(a) - startOf(b) || (keyOf(a) < keyOf(b) ? -1 : 1))
    .flatMap(({ weights }) =>
      [...weights]
        .flatMap(([one, { showsLife }]) => (showsLife ? one : []))
        .sort((a, b) => peakOf(b) - peakOf(a)),
    );
  const liveAt = (i: number): Sum | undefined =>
    candidates.find(({ liveReadings }) => liveReadings[i] !== undefined);
  return unique(boundaries.flatMap((_, i) => liveAt(i) ?? []));
}

/** For each cell that has data: the most samples that one series has in it. */
function fetchCells(data: PageData, sets: readonly TargetSet[], span: Span): Promise<FiguresBySet> {
  const { requests, runner } = data.scan;
  const run = { start: span.start - INTERVAL_LOOKBACK, end: span.end, step: CELL };
  const jobs = sets.flatMap(({ processes }) =>
    processes.map(({ identity }) => labelValue(identity.labels, 'job')),
  );
  return fetchBySet(data, sets, ({ selector }, by) => [
    runner.fetchRun(
      requests.length > 1 ? narrowed(selector, oneOf('job', unique(jobs))) : selector,
      (text) => `max${by}(count_over_time(${text}[5m]))`,
      run,
    ),
  ]);
}

/** Asks about each selector, grouped `by` what tells the sets apart, and keeps each set's highest figures. */
async function fetchBySet(
  { scan }: PageData,
  sets: readonly TargetSet[],
  ask: (of: ScanSelector, by: string) => Promise<Series[]>[],
): Promise<FiguresBySet> {
  const found: FiguresBySet = new Map();
  const byRequest = groupBy(sets, ({ request }) => request);
  const reads = scan.selectors.map(async (of) => {
    const names = unique([
      ...of.terms.flatMap(({ matchers }) => matchers.map(({ label }) => label)),
      ...sets.flatMap(({ labels }) => Object.keys(labels)),
    ]);
    for (const { times, values, ...series } of (
      await Promise.all(ask(of, byClause(names)))
    ).flat()) {
      const labels = cleanLabels(scan, series.labels);
      for (const [request, { showsLife }] of weightsOf(scan, of, labels)) {
        const set = byRequest.get(request)?.find((one) => hasLabels(labels, one.labels));
        if (!showsLife || !set) continue;
        const figures = entryOf(found, set, () => new Map<number, number>());
        times.forEach((end, i) =>
          figures.set(end, Math.max(values[i] ?? 0, figures.get(end) ?? 0)),
        );
      }
    }
  });
  await Promise.all(reads);
  return found;
}

/**
 * Runs of empty cells. A target that is scraped less often than every five minutes leaves such runs
 * all the time, so for it only a run that is two cells longer than its shortest is a gap.
 *
 *   samples in each cell   5 5 0 5 5 5 5 5     a gap of five minutes
 *                          1 0 1 0 1 0 1 0     none: it is scraped every ten minutes
 */
function gapsIn(cells: ReadonlyMap<number, number>, span: Span, silentUntil?: number): Span[] {
  const read = { start: span.start - INTERVAL_LOOKBACK, end: span.end };
  const filled = [...cells].flatMap(([end, samples]) =>
    samples ? { start: end - CELL, end } : [],
  );
  const holes = subtractSpans([read], mergeSpans(filled));
  const inner = holes.filter(({ start, end }) => start > read.start && end < read.end);
  // Scrapes that are over five minutes apart never put two samples in a cell, and often leave one empty.
  const isRarelyScraped =
    [...cells.values()].every((count) => count < 2) && inner.length >= Math.max(2, cells.size / 6);
  const usual = isRarelyScraped
    ? CELL + inner.reduce((least, { start, end }) => Math.min(least, end - start), Infinity)
    : 0;
  // The last minutes are no whole cell yet. They are a gap if the newest sample is over a cell old.
  const last = silentUntil === undefined ? [] : [{ start: silentUntil - CELL, end: silentUntil }];
  return mergeSpans([...holes, ...last])
    .filter(({ start, end }) => end - start > usual && end > span.start)
    .map(({ start, end }) => ({ start: Math.max(start, span.start), end }));
}
