/**
 * Asks `up` when a service's targets were all down, or absent. One query sums up each hour, and raw
 * samples are read only for the hours in which it cannot show that some target was up throughout.
 */
import { entryOf, groupBy, unique } from '../../model/collections';
import { formatDuration } from '../../model/duration';
import type { Matcher, Selector } from '../../model/indicator';
import { type Labels, labelsKey, labelValue, pickLabels } from '../../model/labels';
import {
  ceilTo,
  clipSpans,
  floorTo,
  HOUR,
  mergeSpans,
  MINUTE,
  type Span,
  subtractSpans,
} from '../../model/time';
import { type Gap, gridBoundaries, intervalsOf } from '../../model/timeline';
import type { Series } from '../../prometheus/api';
import { conditionsOf } from '../../promql/narrow';
import { byClause, formatSelector, narrowed, oneOf } from '../../promql/selector';
import type { Samples } from '../counters/samples';
import { CONTEXT } from '../counters/scrapes';
import { isShort } from '../counters/selectors';
import type { QueryRunner } from '../query-runner';
import {
  fetchTargets,
  isRelayed,
  type LabelValues,
  labelValuesUpTo,
  matchedLabels,
  ownTargets,
  type Service,
} from './own-targets';
import { isAbsence, readScrapes } from './scrapes';

export interface TargetGap<Cause = Gap['cause']> extends Span {
  readonly cause: Cause;
}

/** What `up` shows of the targets behind the groups that have these `labels`. */
export interface TargetState<Cause = Gap['cause']> {
  readonly labels: Labels;
  /** In order. */
  readonly gaps: readonly TargetGap<Cause>[];
  /** When some target was up. */
  readonly up: readonly Span[];
  /** The time between two scrapes. */
  readonly interval: number;
}

/** One reading of `up`, which the services of a scan share. */
interface Reading {
  readonly runner: QueryRunner;
  readonly up: Selector;
  readonly span: Span;
  /** The answer of `hourlyQuery`. */
  readonly rows: readonly Series[];
  readonly valuesOf: LabelValues;
  /** Gives every caller with the same key the first one's answer. */
  readonly once: <T>(key: unknown, ask: () => Promise<T>) => Promise<T>;
}

/** Half of the shortest absence, so that every absence holds a whole cell. */
const CELL = 150;

/** A target may fail its scrapes for this long while its process starts or shuts down. */
export const LONGEST_START = 3 * MINUTE;

/** For each service, the states of its targets. `targets` selects those of all the services. */
export async function fetchTargetStates(
  runner: QueryRunner,
  targets: readonly Matcher[],
  services: readonly Service[],
  span: Span,
): Promise<TargetState[][]> {
  const up = { metric: 'up', matchers: targets };
  const names = services.flatMap((service) => [...matchedLabels(service), ...service.groupBy]);
  const rows = await runner.evaluate(
    (length) => hourlyQuery(formatSelector(up), byClause(unique(names)), length),
    intervalsOf(gridBoundaries({ start: floorTo(span.start, HOUR), end: span.end }, HOUR)),
  );
  const answers = new Map<string, Promise<unknown>>();
  const once: Reading['once'] = (key, ask) =>
    entryOf(answers, JSON.stringify(key), ask) as ReturnType<typeof ask>;
  const reading = { runner, up, span, rows, once, valuesOf: labelValuesUpTo(runner, span) };
  return Promise.all(services.map((service) => statesOf(reading, service)));
}

/**
 * For an hour and the five minutes before it: 0 if a scrape failed and no target was up from start to
 * end, or else the number of cells that have a scrape.
 */
function hourlyQuery(up: string, by: string, length: number): string {
  const range = formatDuration(length + 2 * CELL - 1);
  const atBothEnds = `last_over_time(${up}[5m]) and last_over_time(${up}[5m] offset ${formatDuration(length)})`;
  const failed = `count${by}(min_over_time(${up}[${range}]) == 0)`;
  const steady = `count${by}((min_over_time(${up}[${range}]) == 1) and ${atBothEnds})`;
  const cells = `count_over_time((count${by}(last_over_time(${up}[${CELL}s])))[${range}:${CELL}s])`;
  return `(0 * ${failed} unless ${steady}) or ${cells}`;
}

/** The hours in which some row shows a target that was up throughout, and the others that have a row. */
function hoursOf(rows: readonly Series[]): { steady: Span[]; unclear: Span[] } {
  const all = rows.flatMap(({ times, values }) =>
    times.map((end, i) => {
      const start = ceilTo(end, HOUR) - HOUR;
      return { start, end, isSteady: (values[i] ?? 0) >= 2 + Math.floor((end - start) / CELL) };
    }),
  );
  const steady = mergeSpans(all.filter(({ isSteady }) => isSteady));
  return { steady, unclear: subtractSpans(mergeSpans(all), steady) };
}

async function statesOf(reading: Reading, service: Service): Promise<TargetState[]> {
  const seen = reading.rows.map(({ labels }) => labels);
  const isOwn = await ownTargets(service, reading.up, seen, reading.valuesOf);
  if (isOwn === undefined) return [];
  const rows = reading.rows.filter(({ labels }) => isOwn(labels));
  const names = service.groupBy.filter((name) => rows.some(({ labels }) => name in labels));
  const keyOf = ({ labels }: { labels: Labels }): string => labelsKey(pickLabels(labels, names));
  const sets = (rows.length > 0 ? [...groupBy(rows, keyOf).values()] : [[]]).map((same) => ({
    labels: pickLabels(same[0]?.labels ?? {}, names),
    ...hoursOf(same),
  }));
  const isAlwaysUp = sets.every(({ steady }) => subtractSpans([reading.span], steady).length === 0);
  if (!isAlwaysUp && (await isRelayed(service, reading.valuesOf))) return [];
  const withContext = ({ start, end }: Span): Span => ({
    start: start - CONTEXT,
    end: end + CONTEXT,
  });
  const unclear = mergeSpans(sets.flatMap((set) => set.unclear.map(withContext)));
  const read = clipSpans(unclear, reading.span);
  const selector = narrowedToRows(reading.up, matchedLabels(service), rows);
  const samples = await reading.once([selector, read], () =>
    fetchTargets(reading.runner, selector, read),
  );
  const bySet = groupBy(
    samples.filter(({ labels }) => isOwn(labels)),
    keyOf,
  );

  return Promise.all(
    sets.map(async (set) => {
      const { labels, steady } = set;
      const targets = bySet.get(keyOf(set)) ?? [];
      const isListed = await hasFailingTarget(
        reading,
        narrowed(selector, ...conditionsOf(labels)),
        targets,
      );
      const { interval, down, pauses } = readScrapes(targets, reading.span, isListed);
      const unscraped = subtractSpans(pauses, subtractSpans(steady, read)).filter((one) =>
        isAbsence(one, interval),
      );
      const absent = (await whileServerScrapes(reading, unscraped)).filter((one) =>
        isAbsence(one, interval),
      );
      const all = gapsOf(down, absent, subtractSpans(unscraped, absent), interval);
      const gaps = await withoutSamples(reading, service, labels, all, interval);
      const up = subtractSpans([reading.span], mergeSpans([...down, ...unscraped]));
      return { labels, gaps, up, interval };
    }),
  );
}

/** A selector by the rows' own values is the same for all SLOs of a service, so they share its samples. */
function narrowedToRows(up: Selector, names: readonly string[], rows: readonly Series[]): Selector {
  const matchers = names.flatMap((name) => {
    const values = unique(rows.map(({ labels }) => labelValue(labels, name))).sort();
    return values.some(Boolean) && isShort(values) ? oneOf(name, values) : [];
  });
  return narrowed(up, ...matchers);
}

/** A removed target's `up` is marked stale at once, and one whose samples are late is not. */
async function hasFailingTarget(
  { runner, span }: Reading,
  selector: Selector,
  targets: readonly Samples[],
): Promise<boolean> {
  if (!targets.some(({ values }) => values.at(-1) === 0)) return false;
  const [failing = []] = await runner.fetchEach([
    { selector, span, expression: ({ instant }): string => `count(${instant} == 0)` },
  ]);
  return failing.length > 0;
}

/** Without any `up` at all, it is the server that was away, and not the service. */
async function whileServerScrapes(
  { runner, span, once }: Reading,
  pauses: readonly Span[],
): Promise<Span[]> {
  const parts = pauses.map(async (pause) => {
    const end = Math.min(ceilTo(pause.end, CELL), floorTo(span.end, CELL));
    const run = { start: floorTo(pause.start, CELL), end, step: CELL };
    const answer = await once(run, () =>
      runner.fetchRun(
        { metric: 'up', matchers: [] },
        (up) => `count(last_over_time(${up}[${CELL}s]))`,
        run,
      ),
    );
    const scraped = new Set(answer.flatMap(({ times }) => times));
    // The server may have left in the cell before an empty one, and come back in the cell after.
    const away = intervalsOf(gridBoundaries(run, CELL))
      .filter((cell) => !scraped.has(cell.end))
      .map((cell) => ({ start: cell.start - CELL, end: cell.end + CELL }));
    return subtractSpans([pause], mergeSpans(away));
  });
  return (await Promise.all(parts)).flat();
}

/** When a service scales to zero or wakes up, the scrapes that fail meanwhile are part of its absence. */
function gapsOf(
  down: readonly Span[],
  absent: readonly Span[],
  away: readonly Span[],
  interval: number,
): TargetGap[] {
  // The samples prove a failure only from the first failed scrape to the last.
  const isStartOrStop = ({ start, end }: Span): boolean =>
    end - start - interval < LONGEST_START &&
    absent.some((one) => one.end === start || one.start === end);
  const as = (cause: Gap['cause'], spans: readonly Span[]): TargetGap[] =>
    spans.map((span) => ({ ...span, cause }));
  return [
    ...as(
      'targets_down',
      down.filter((one) => !isStartOrStop(one)),
    ),
    ...as('no_targets', mergeSpans([...absent, ...down.filter(isStartOrStop)])),
    ...as('no_samples', away),
  ].sort((a, b) => a.start - b.start);
}

/** Series that get samples while `up` is 0 or absent arrive by another way, so that is no gap. */
async function withoutSamples(
  { runner }: Reading,
  { selectors }: Service,
  labels: Labels,
  gaps: readonly TargetGap[],
  interval: number,
): Promise<TargetGap[]> {
  const queries = gaps
    .flatMap((gap) =>
      selectors.map((selector) => ({
        gap,
        selector: narrowed(selector, ...conditionsOf(labels)),
        span: { start: gap.start + interval, end: gap.end - 1 },
        expression: ({ samples }: { samples: string }): string =>
          `count(count_over_time(${samples}))`,
      })),
    )
    .filter(({ span }) => span.end > span.start);
  const answers = await runner.fetchEach(queries);
  const withSamples = new Set(queries.filter((_, i) => answers[i]?.length).map(({ gap }) => gap));
  return gaps.filter((gap) => !withSamples.has(gap));
}
