/** When a page had data, to five minutes, and when its newest sample was. */
import { entryOf, groupBy, unique } from '../../model/collections';
import type { Selector } from '../../model/indicator';
import { hasLabels, type Labels, labelsKey, labelValue, pickLabels } from '../../model/labels';
import { floorTo, HOUR, MINUTE, type Span } from '../../model/time';
import { gridBoundaries } from '../../model/timeline';
import { byClause, narrowed, oneOf } from '../../promql/selector';
import { type CounterRequest, type ScanSelector, weightsOf } from '../counters/plan';
import { isPresent, labelsOf, type Process, sumsOf } from '../counters/process';
import { narrowedToProcesses } from '../counters/selectors';
import { cleanLabels, targetSelector } from '../counters/start-times';
import { fetchSumValues, LOOKBACK, type PageData, READING_WINDOW, type Sum } from '../counters/sums';
import type { Range } from '../query-runner';

/** The processes behind a request's groups. Only groups by a target label have processes of their own. */
interface TargetSet {
  readonly request: CounterRequest;
  /** The group labels that are target labels. */
  readonly labels: Labels;
  readonly processes: readonly Process[];
}

/** Coverage is judged in cells of this length. A cell with a sample has data. */
const CELL = LOOKBACK;

/** Enough time before a page to see how often a rarely scraped target has a sample. */
const INTERVAL_LOOKBACK = 2 * HOUR;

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
 * The times without a sample. Looking at every series costs as much as counting them, so it is done
 * only where the start times, or one series that is always there, do not cover the whole page.
 */
export async function fetchGaps(
  data: PageData,
  sets: readonly TargetSet[],
  lastSeen: Promise<LastSeen>,
): Promise<Map<TargetSet, readonly Span[]>> {
  const { page } = data;
  const [covered, newest] = await Promise.all([fetchFullyCovered(data, sets), lastSeen]);
  const newestOf = ({ request, labels }: TargetSet): number | undefined => {
    const groups = newest.get(request);
    return (
      groups &&
      [...groups.values()].reduce(
        (time, one) => (hasLabels(one.group, labels) ? Math.max(time, one.time) : time),
        0,
      )
    );
  };
  const isLive = (set: TargetSet): boolean => (newestOf(set) ?? page.end) >= page.end - CELL;
  const doubtful = sets.filter((set) => !covered.has(set) || !isLive(set));
  const cells = await fetchCells(data, doubtful);
  const found = doubtful.map(async (set) => {
    const own = cells.get(set) ?? new Map<number, number>();
    const [first, ...others] = gapsIn(own, page, newestOf(set));
    if (first === undefined) return [set, []] as const;
    const isBeginning = first.end < page.end && [...own.keys()].every((end) => end > first.end);
    const end = isBeginning ? await fetchFirstMinute(data, set, first.end) : first.end;
    return [set, [{ ...first, end }, ...others]] as const;
  });
  return new Map<TargetSet, readonly Span[]>(await Promise.all(found));
}

/** For a service that is minutes old, five minutes are too rough. This is the minute in which its data begins. */
async function fetchFirstMinute(
  data: PageData,
  { processes }: TargetSet,
  cellStart: number,
): Promise<number> {
  const span = { start: cellStart + 1, end: Math.min(cellStart + CELL, data.page.end) };
  if (span.end <= span.start) return cellStart;
  const [times] = await fetchSumValues(data, [
    {
      span,
      each: ({ selector, subquery }): string =>
        `min_over_time(${subquery(`timestamp(${selector})`, MINUTE)})`,
      aggregation: 'min',
    },
  ]);
  const first = processes
    .flatMap(sumsOf)
    .reduce((time, one) => Math.min(time, times?.get(one) ?? Infinity), Infinity);
  // No sample by the last full minute means that the first one came after it.
  return Math.max(cellStart, floorTo(Math.min(first, span.end) - 1, MINUTE));
}

async function fetchFullyCovered(
  data: PageData,
  sets: readonly TargetSet[],
): Promise<Set<TargetSet>> {
  const { scan, page, boundaries, index } = data;
  const candidates = sets.filter(({ processes }) =>
    boundaries.every(
      (time, i) =>
        time < page.start || time > page.end || processes.some((process) => isPresent(process, i)),
    ),
  );
  const span = { start: page.start + 1, end: floorTo(page.end, CELL) };
  if (span.end <= span.start) return new Set(candidates);

  const withStart = candidates.filter(({ processes }) =>
    processes.every(({ identity }) => identity.start),
  );
  const started = withStart.flatMap(({ processes }) => processes);
  const isAlwaysThere = ({ readings }: Sum): boolean =>
    boundaries.every((_, i) => readings[i] !== undefined);
  const steady = candidates
    .filter((set) => !withStart.includes(set))
    .flatMap(({ processes }) =>
      processes
        .flatMap(({ weights }) => [...weights])
        .flatMap(([sum, { showsLife }]) => (showsLife && isAlwaysThere(sum) ? [sum] : []))
        // When every SLO takes its first by labels, they mostly agree, and one narrow selector reads all.
        .sort((a, b) => (a.key < b.key ? -1 : 1))
        .slice(0, 1),
    );
  const selectors = [
    ...[...groupBy(started, ({ identity }) => identity.start?.metric ?? '')].flatMap(
      ([metric, same]) => {
        const isAll =
          index.startSeries.filter((one) => one.metric === metric).length === labelsOf(same).length;
        const selector = targetSelector(scan, metric);
        return isAll ? [selector] : narrowedToProcesses(selector, labelsOf(same));
      },
    ),
    ...[...groupBy(steady, ({ of }) => of)].flatMap(([of, same]) => narrowedToSums(of, same)),
  ];

  // Rows are by the target labels that tell the requests and their groups apart.
  const sorting = scan.selectors.flatMap(({ labels }) => (labels === 'all' ? [] : labels));
  const names = index.labelNames.filter((name) => name === 'job' || sorting.includes(name));
  const answers = await scan.runner.fetchEach(
    selectors.map((selector) => ({
      selector,
      span,
      expression: ({ selector: text, subquery }): string =>
        `count_over_time(${subquery(`count${byClause(names)}(last_over_time(${text}[5m]))`, CELL)})`,
    })),
  );
  const whole = answers
    .flat()
    .filter(({ values }) => (values[0] ?? 0) >= (span.end - page.start) / CELL);
  const keyOf = (labels: Labels): string => labelsKey(pickLabels(labels, names));
  const keys = new Set(whole.map(({ labels }) => keyOf(cleanLabels(scan, labels))));
  // A row that also holds another request's processes does not show that this one's had samples.
  const inRow = groupBy(labelsOf(sets.flatMap(({ processes }) => processes)), keyOf);
  const isCovered = ({ processes }: TargetSet): boolean =>
    [...groupBy(labelsOf(processes), keyOf)].some(
      ([key, own]) => keys.has(key) && own.length === inRow.get(key)?.length,
    );
  return new Set(candidates.filter(isCovered));
}

function narrowedToSums({ selector }: ScanSelector, sums: readonly Sum[]): Selector[] {
  const names = unique(sums.flatMap(({ labels }) => Object.keys(labels)));
  const matchers = names
    .map((name) => oneOf(name, unique(sums.map(({ labels }) => labelValue(labels, name)))))
    .filter(({ label, value }) => label !== 'job' && value.length <= 500);
  return narrowedToProcesses(
    narrowed(selector, ...matchers),
    sums.map(({ labels }) => labels),
  );
}

/** For each cell that has data, by its end: the most samples that one series has in it. */
async function fetchCells(
  data: PageData,
  sets: readonly TargetSet[],
): Promise<Map<TargetSet, Map<number, number>>> {
  const { scan, page } = data;
  const cells = new Map<TargetSet, Map<number, number>>();
  if (sets.length === 0) return cells;
  const run = { start: page.start - INTERVAL_LOOKBACK, end: floorTo(page.end, CELL), step: CELL };
  const byRequest = groupBy(sets, ({ request }) => request);
  const reads = scan.selectors.map(async (of) => {
    const names = unique([
      ...of.terms.flatMap(({ matchers }) => matchers.map(({ label }) => label)),
      ...sets.flatMap(({ labels }) => Object.keys(labels)),
    ]);
    const expression = (text: string): string =>
      `max${byClause(names)}(count_over_time(${text}[5m]))`;
    const jobs = unique(
      sets.flatMap(({ processes }) =>
        processes.map(({ identity }) => labelValue(identity.labels, 'job')),
      ),
    );
    const selector =
      scan.requests.length > 1 ? narrowed(of.selector, oneOf('job', jobs)) : of.selector;
    for (const { labels: answer, times, values } of await scan.runner.fetchRun(
      selector,
      expression,
      run,
    )) {
      const labels = cleanLabels(scan, answer);
      for (const [request, { showsLife }] of weightsOf(scan, of, labels)) {
        const set =
          showsLife && byRequest.get(request)?.find((one) => hasLabels(labels, one.labels));
        if (!set) continue;
        const counts = entryOf(cells, set, () => new Map<number, number>());
        times.forEach((time, i) =>
          counts.set(time, Math.max(values[i] ?? 0, counts.get(time) ?? 0)),
        );
      }
    }
  });
  await Promise.all(reads);
  return cells;
}

/**
 * Runs of empty cells. A target that is scraped less often than every five minutes leaves such runs
 * all the time, and for it only a longer run than usual is a gap.
 */
function gapsIn(cells: ReadonlyMap<number, number>, page: Span, newest?: number): Span[] {
  const ends = gridBoundaries(
    { start: page.start - INTERVAL_LOOKBACK, end: floorTo(page.end, CELL) },
    CELL,
  );
  const holes: { start: number; end: number }[] = [];
  for (const end of ends.slice(1).filter((time) => !cells.get(time))) {
    const last = holes.at(-1);
    if (last?.end === end - CELL) last.end = end;
    else holes.push({ start: end - CELL, end });
  }
  const inner = holes.filter(
    ({ start, end }) => start > (ends[0] ?? 0) && end < (ends.at(-1) ?? 0),
  );
  // Then no cell has two samples, and hardly more than a few cells in a row have one.
  const isRarelyScraped =
    [...cells.values()].every((count) => count < 2) && inner.length >= Math.max(2, cells.size / 6);
  const usual = isRarelyScraped
    ? CELL + inner.reduce((least, { start, end }) => Math.min(least, end - start), Infinity)
    : 0;

  // The cell that is under way follows the newest sample.
  const open = holes.at(-1)?.end === ends.at(-1) ? holes.at(-1) : undefined;
  if (newest !== undefined && newest < page.end - CELL) {
    if (open) open.end = page.end;
    else holes.push({ start: page.end - CELL, end: page.end });
  }
  return holes
    .filter(({ start, end }) => end - start > usual && end > page.start)
    .map(({ start, end }) => ({ start: Math.max(start, page.start), end }));
}

/** For each request, the time of each group's newest sample. Empty for all but the last page. */
export type LastSeen = Map<CounterRequest, Map<string, { group: Labels; time: number }>>;

/** To the second for groups that are being scraped, and to the minute for those that just ended. */
export async function fetchLastSeen(
  data: PageData,
  processes: readonly Process[],
): Promise<LastSeen> {
  const { scan, page, boundaries } = data;
  const newest: LastSeen = new Map(scan.requests.map((request) => [request, new Map()]));
  async function fetchTimes(window: number, each: (range: Range) => string): Promise<void> {
    const answers = await scan.runner.fetchEach(
      scan.selectors.map(({ selector, labels }) => ({
        selector,
        span: { start: page.end - window, end: page.end },
        expression: (range): string =>
          `max${byClause(labels === 'all' ? [] : labels)}(${each(range)})`,
      })),
    );
    scan.selectors.forEach((of, i) => {
      for (const {
        labels,
        values: [time = 0],
      } of answers[i] ?? []) {
        for (const [request, { group, showsLife }] of weightsOf(
          scan,
          of,
          cleanLabels(scan, labels),
        )) {
          const [groups, key] = [newest.get(request), labelsKey(group)];
          if (showsLife && time > (groups?.get(key)?.time ?? 0)) groups?.set(key, { group, time });
        }
      }
    });
  }

  // The audit has seen which sums have a sample in the last five minutes. That will do, unless a
  // shorter window is asked about.
  const last = boundaries.indexOf(page.end);
  const hasShorterWindow = boundaries.some(
    (time) => time > page.end - LOOKBACK && time < page.end && time % HOUR !== 0,
  );
  for (const { request, weights } of hasShorterWindow ? [] : processes) {
    for (const [{ liveReadings }, { group, showsLife }] of weights) {
      if (showsLife && liveReadings[last] !== undefined)
        newest.get(request)?.set(labelsKey(group), { group, time: page.end });
    }
  }
  if ([...newest.values()].every((groups) => groups.size === 0)) {
    await fetchTimes(LOOKBACK, ({ instant }) => `timestamp(${instant})`);
  }
  const hasJustEnded = processes.some(({ request, weights }) =>
    [...weights].some(
      ([{ readings }, { group, showsLife }]) =>
        showsLife && readings[last] !== undefined && !newest.get(request)?.has(labelsKey(group)),
    ),
  );
  if (hasJustEnded) {
    await fetchTimes(
      READING_WINDOW,
      ({ selector, subquery }) => `max_over_time(${subquery(`timestamp(${selector})`, MINUTE)})`,
    );
  }
  return newest;
}
