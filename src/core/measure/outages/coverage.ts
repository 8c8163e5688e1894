/**
 * When a page's series had no samples, and when their newest sample was. The hourly sums show that
 * only to the hour, and `up` only for series that are scraped and still exported.
 */
import { entryOf, groupBy, unique } from '../../model/collections';
import { hasLabels, type Labels, labelsKey, labelValue, pickLabels } from '../../model/labels';
import { floorTo, HOUR, MINUTE, type Span } from '../../model/time';
import { gridBoundaries } from '../../model/timeline';
import { byClause, narrowed, oneOf } from '../../promql/selector';
import { type CounterRequest, weightsOf } from '../counters/plan';
import { isPresent, labelsOf, type Process, sumsOf } from '../counters/process';
import { cleanLabels } from '../counters/start-times';
import { fetchSumValues, LOOKBACK, type PageData, READING_WINDOW } from '../counters/sums';
import type { Range } from '../query-runner';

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
 * The times without a sample. Looking at every series costs as much as counting them, so that is done
 * only for a set whose data is not known to be unbroken, or whose newest sample is old.
 */
export async function fetchGaps(
  data: PageData,
  sets: readonly TargetSet[],
  isAlwaysUp: (set: TargetSet) => boolean,
  newest: LastSeen,
): Promise<Map<TargetSet, readonly Span[]>> {
  const { page } = data;
  const covered = await fetchUnbroken(data, sets, isAlwaysUp);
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
  return new Map(
    doubtful.map((set) => [set, gapsIn(cells.get(set) ?? new Map(), page, newestOf(set))]),
  );
}

/**
 * The sets that have data in every cell, as far as that is cheap to show. They must have a sample
 * just before every full hour, and either a target that was always up or one process that has a sample in every cell.
 */
async function fetchUnbroken(
  data: PageData,
  sets: readonly TargetSet[],
  isAlwaysUp: (set: TargetSet) => boolean,
): Promise<Set<TargetSet>> {
  const { page, boundaries } = data;
  const isAudited = (time: number): boolean => time % HOUR === 0 || time === page.end;
  const inPage = boundaries.flatMap((time, i) =>
    time >= page.start && time <= page.end && isAudited(time) ? i : [],
  );
  const hasSampleAt = ({ weights }: Process, i: number): boolean =>
    [...weights].some(
      ([{ readings, liveReadings }, { showsLife }]) =>
        showsLife && (liveReadings.length > 0 ? liveReadings : readings)[i] !== undefined,
    );
  const hourly = sets.filter(({ processes }) =>
    inPage.every((i) => processes.some((one) => hasSampleAt(one, i))),
  );
  const span = { start: page.start + 1, end: floorTo(page.end, CELL) };
  if (span.end <= span.start) return new Set(hourly);

  // The first process by its labels is taken, so that the SLOs of one service ask about the same one.
  const samples = hourly
    .filter((set) => !isAlwaysUp(set))
    .map((set) => {
      const lasting = set.processes.filter((one) => inPage.every((i) => isPresent(one, i)));
      const keyOf = ({ identity }: Process): string => labelsKey(identity.labels);
      return { set, processes: lasting.sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1)).slice(0, 1) };
    });
  const cells = (span.end - page.start) / CELL;
  const [whole] = await fetchSumValues(data, [
    {
      span,
      processes: labelsOf(samples.flatMap(({ processes }) => processes)),
      each: ({ selector, subquery }): string =>
        `count_over_time(${subquery(`last_over_time(${selector}[5m])`, CELL)}) >= ${cells}`,
      aggregation: 'count',
    },
  ]);
  const isUnbroken = ({ weights }: Process): boolean =>
    [...weights].some(([one, { showsLife }]) => showsLife && whole?.has(one));
  const shown = samples.filter(({ processes }) => processes.some(isUnbroken)).map(({ set }) => set);
  return new Set([...hourly.filter(isAlwaysUp), ...shown]);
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
 * all the time, so for it only a run that is two cells longer than its shortest is a gap.
 *
 *   samples in each cell   5 5 0 5 5 5 5 5     a gap of five minutes
 *                          1 0 1 0 1 0 1 0     none: it is scraped every ten minutes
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
  // Scrapes that are over five minutes apart never put two samples in a cell, and often leave one empty.
  const isRarelyScraped =
    [...cells.values()].every((count) => count < 2) && inner.length >= Math.max(2, cells.size / 6);
  const usual = isRarelyScraped
    ? CELL + inner.reduce((least, { start, end }) => Math.min(least, end - start), Infinity)
    : 0;

  // The last minutes are no whole cell yet. They are a gap if the newest sample is over a cell old.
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

/** It is exact for groups that are being scraped, and right to the minute for those that ended within the hour. */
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

  // The audit has found which sums have a sample in the last five minutes. That saves a query, unless
  // an alert's window or `stale_after` is shorter, and the exact time matters.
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
