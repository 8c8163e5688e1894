/**
 * A sum can hide what one of its series did: a small fall, an end or a return, beside the growth of
 * the others. The audit asks the server about single series, and marks those hours as irregular.
 */
import { groupBy, unique } from '../../model/collections';
import { hourOf } from '../../model/history';
import type { Selector } from '../../model/indicator';
import { type Labels, labelsKey, omitLabels } from '../../model/labels';
import { HOUR, type Span } from '../../model/time';
import { intervalsOf } from '../../model/timeline';
import type { Range } from '../query-runner';
import { markForgottenSeries } from './forgotten';
import { spikesOf } from './irregular';
import { checkPageSize } from './page-plan';
import { weightsOf } from './plan';
import { labelsOf, LONGEST_ABSENCE, markIrregular, type Process, sumsOf } from './process';
import { MANY_EVENTS } from './process-context';
import { justBefore } from './scrapes';
import { narrowedToProcesses, narrowedToSeries } from './selectors';
import { cleanLabels, mergeReplicas, seriesKey } from './start-times';
import {
  fetchReadings,
  fetchSumValues,
  groupingOf,
  isOneSeries,
  lastValue,
  LOOKBACK,
  type PageData,
  READING_WINDOW,
  readSums,
  type Sum,
  sumFor,
} from './sums';

const RESETS_LABEL = 'slo_resets';

/** Sums of floats may be added in any order. */
const FLOAT_NOISE = 1e-12;

/** With more restarts in a page, asking between each two costs more than locating the falls. */
const MOST_RESTARTS_ASKED = 8;

/** Reads the sums of a page together with what the audit needs of each. */
export async function readAuditedSums(data: PageData): Promise<void> {
  await readSeriesAndResets(data);
  checkPageSize(data.page, data.sums.size);
  const sums = [...data.sums.values()];
  if (sums.length === 0) return;
  if (sums.some(({ series }) => series > 1)) {
    await Promise.all([readSums(data), readLiveSums(data, auditTimes(data))]);
    return;
  }
  // A single series with a sample just before every boundary needs no longer window, and the
  // server reads a short one in half the time.
  await readLiveSums(data, data.boundaries);
  for (const one of sums) one.readings = [...one.liveReadings];
  const incomplete = sums.filter(({ readings }) =>
    data.boundaries.some((_, i) => readings[i] === undefined),
  );
  await readSums(
    data,
    incomplete.map(({ labels }) => labels),
  );
}

async function readSeriesAndResets(data: PageData): Promise<void> {
  const { scan, span } = data;
  const answers = await scan.runner.fetchEach(
    scan.selectors.map((of) => {
      const aggregation = `count_values${groupingOf(data, of)}`;
      return {
        selector: of.selector,
        span,
        expression: ({ samples }): string =>
          `${aggregation}("${RESETS_LABEL}", ${mergeReplicas(scan, `resets(${samples})`)})`,
      };
    }),
  );
  scan.selectors.forEach((of, i) => {
    for (const { labels, values } of answers[i] ?? []) {
      const [series = 0] = values;
      const one = sumFor(data, of, omitLabels(labels, [RESETS_LABEL]));
      one.series += series;
      one.resets += series * Number(labels[RESETS_LABEL]);
    }
  });
}

async function readLiveSums(data: PageData, times: readonly number[]): Promise<void> {
  for (const { of, labels, readings } of await fetchReadings(data, { times, window: LOOKBACK })) {
    sumFor(data, of, labels).liveReadings = readings;
  }
}

/** The same for every command, so that what the audit finds does not depend on the boundaries. */
function auditTimes({ boundaries }: PageData): number[] {
  return boundaries.filter((time, i) => time % HOUR === 0 || i === boundaries.length - 1);
}

function auditIndexes(data: PageData): number[] {
  return auditTimes(data).map((time) => data.boundaries.indexOf(time));
}

export async function audit(data: PageData, processes: readonly Process[]): Promise<void> {
  const indexes = auditIndexes(data);
  const dropping = processes.filter((process) => markEndedSeries(data, process, indexes));
  await Promise.all([
    markResets(data, processes),
    markReturns(data, processes, dropping),
    markForgottenSeries(data, processes, indexes),
  ]);
}

/**
 * A series has ended, or is away, if it is in a reading but has no sample just before it. Returns
 * whether that happened while the rest of the process was scraped.
 */
function markEndedSeries(
  { boundaries }: PageData,
  process: Process,
  indexes: readonly number[],
): boolean {
  const sums = sumsOf(process);
  const explained = new Set(process.irregularHours);
  const isLive = (i: number): boolean => sums.some((one) => one.liveReadings[i] !== undefined);
  const differs = (i: number): boolean =>
    sums.some(({ readings, liveReadings }) => {
      const all = readings[i] ?? 0;
      return Math.abs(all - (liveReadings[i] ?? 0)) > all * FLOAT_NOISE;
    });
  const hidesSeries = sums.some(({ series }) => series > 1);
  let isDropping = false;
  indexes.forEach((i, k) => {
    if (!differs(i)) return;
    const time = boundaries[i] ?? 0;
    // If the whole process missed this scrape, nothing is known of its series. That is harmless
    // where it has ended, which shows in that the next reading brings nothing new.
    const next = indexes[k + 1];
    const goesOn = (one: Sum): boolean =>
      next !== undefined && (one.readings[next] ?? one.readings[i]) !== one.readings[i];
    if (!isLive(i) && !(hidesSeries && sums.some(goesOn))) return;
    isDropping ||= isLive(i) && !explained.has(hourOf(time));
    markIrregular(process, { start: time - READING_WINDOW, end: time + HOUR });
  });
  return isDropping;
}

/** Marks the hours in which a series fell without a new start time. */
async function markResets(data: PageData, processes: readonly Process[]): Promise<void> {
  const unexplained = await fetchUnexplainedResets(
    data,
    processes.filter((process) => hasUnseenResets(data, process)),
  );
  const times = auditTimes(data).slice(1);
  const located = await fetchReadings(data, {
    times,
    window: HOUR + READING_WINDOW,
    processes: labelsOf(unexplained),
    each: ({ samples }): string => `resets(${samples}) > 0`,
  });
  const hours = new Map(
    located.map(({ of, labels, readings }) => [sumFor(data, of, labels), readings]),
  );
  for (const process of unexplained) {
    for (const readings of sumsOf(process).map((one) => hours.get(one) ?? [])) {
      readings.forEach(
        (resets, i) => resets && process.irregularHours.add(hourOf(data.boundaries[i] ?? 0)),
      );
    }
  }
}

/** The falls that the readings of a single series show are marked already: see `markFalls`. */
function hasUnseenResets(data: PageData, process: Process): boolean {
  const fallsIn = ({ readings }: Sum): number =>
    readings.filter((value = NaN, i) => value < (readings[i - 1] ?? NaN)).length;
  return sumsOf(process).some(
    (one) =>
      one.resets > 0 && (process.start || !isOneSeries(data, one) || one.resets > fallsIn(one)),
  );
}

/** Restarts explain a process's falls if no series fell between one restart and the next. */
async function fetchUnexplainedResets(
  data: PageData,
  processes: readonly Process[],
): Promise<Process[]> {
  const { span } = data;
  const lives = processes.flatMap((process) => {
    if (process.starts.length < 2 || process.starts.length > MOST_RESTARTS_ASKED) return [];
    const edges = [span.start, ...process.starts.slice(1).map(justBefore), span.end];
    return intervalsOf(edges).map((life) => ({ process, life }));
  });
  const answers = await fetchSumValues(
    data,
    lives.map(({ process, life }) => ({
      span: life,
      processes: [process.identity.labels],
      each: ({ samples }): string => `resets(${samples}) > 0`,
    })),
  );
  const explained = new Set(lives.map(({ process }) => process));
  lives.forEach(({ process }, i) => {
    if (sumsOf(process).some((one) => answers[i]?.has(one))) explained.delete(process);
  });
  return processes.filter((process) => !explained.has(process));
}

/**
 * A series that appears in a sum counts whole, which is wrong if it was there before or holds old
 * counts. Where there is reason to think so, the process is read series by series.
 */
async function markReturns(
  data: PageData,
  processes: readonly Process[],
  dropping: readonly Process[],
): Promise<void> {
  const { scan, boundaries, index } = data;
  const newcomers = await fetchNewSeries(data, processes);
  const withNewcomers = new Set(newcomers.map(({ labels }) => index.identify(labels)));
  const gaining = processes.filter(({ identity, isNew }) => !isNew && withNewcomers.has(identity));
  const returning = await fetchReturningSeries(data, gaining, newcomers);
  const identities = new Set([...returning.values()].map(index.identify));
  const mayGain = [...gaining, ...processes.filter(({ isNew }) => isNew)].filter((process) =>
    sumsOf(process).some(({ series, readings }) => series > 1 || readings[0] === undefined),
  );
  const spikes = new Map(mayGain.map((process) => [process, spikesOf(data, process)]));
  const suspects = unique([
    ...dropping,
    ...processes.filter(({ identity }) => identities.has(identity)),
    ...processes.filter(({ irregularHours, isNew }) => irregularHours.size > 0 && !isNew),
    ...mayGain.filter((process) => spikes.get(process)?.size),
  ]).filter((process) =>
    sumsOf(process).some((one) => one.series > 1 || !hasEveryReading(data, one)),
  );

  const times = auditTimes(data);
  const indexes = auditIndexes(data);
  const query = { times, window: READING_WINDOW, processes: labelsOf(suspects) };
  const all = await fetchReadings(data, { ...query, grouping: ' without () ' });
  const byIdentity = groupBy(all, ({ labels }) => index.identify(labels));
  for (const process of suspects) {
    const gained = new Map<number, number>();
    for (const { of, labels, readings } of byIdentity.get(process.identity) ?? []) {
      if (!weightsOf(scan, of, labels).has(process.request)) continue;
      let wasThere = returning.has(labelsKey(labels));
      indexes.forEach((i, k) => {
        const [value, hour] = [readings[i], hourOf(boundaries[i] ?? 0)];
        if (value === undefined) return;
        if (k > 0 && readings[indexes[k - 1] ?? 0] === undefined) {
          if (wasThere) process.irregularHours.add(hour);
          gained.set(hour, (gained.get(hour) ?? 0) + value);
        }
        wasThere = true;
      });
    }
    for (const [hour, usual] of spikes.get(process) ?? []) {
      if ((gained.get(hour) ?? 0) > MANY_EVENTS + usual) process.irregularHours.add(hour);
    }
  }
}

function hasEveryReading({ boundaries }: PageData, { readings }: Sum): boolean {
  return boundaries.every((_, i) => readings[i] !== undefined);
}

interface NewSeries {
  readonly selector: Selector;
  readonly labels: Labels;
}

/** The series that the page's first reading lacks, of the processes that did not start in the page. */
async function fetchNewSeries(data: PageData, processes: readonly Process[]): Promise<NewSeries[]> {
  const { scan, span, boundaries } = data;
  const first = { start: span.start, end: span.start + READING_WINDOW };
  // A process without irregular hours or restarts keeps every series, so its last hours show them all.
  const laterOf = ({ irregularHours, starts, hasReading }: Process): Span => {
    if (irregularHours.size > 0 || starts.length > 1) return { start: first.end, end: span.end };
    const end = boundaries[hasReading.lastIndexOf(1)] ?? span.end;
    return { start: Math.max(first.end, end - HOUR - READING_WINDOW), end };
  };
  const mayGain = processes.filter(
    (process) =>
      !process.isNew &&
      sumsOf(process).some(({ series, readings }) => series > 1 || readings[0] === undefined),
  );
  const queries = [...groupBy(mayGain, (process) => JSON.stringify(laterOf(process))).values()]
    .flatMap((same) =>
      scan.selectors.flatMap((of) =>
        narrowedToProcesses(of.selector, labelsOf(same)).map((selector) => {
          const later = laterOf(same[0] as Process);
          const expression = ({ samplesIn }: Range): string =>
            `last_over_time(${samplesIn(later)}) unless last_over_time(${samplesIn(first)})`;
          return { of, selector, span: { ...span, end: later.end }, later, expression };
        }),
      ),
    )
    .filter(({ later }) => later.end > later.start);
  const answers = await scan.runner.fetchEach(queries);
  return queries.flatMap(({ of: { selector } }, i) =>
    (answers[i] ?? []).map(({ labels }) => ({ selector, labels: cleanLabels(scan, labels) })),
  );
}

/** Those of the new series that had a sample earlier in the life of their process. */
async function fetchReturningSeries(
  { scan, span, page, index }: PageData,
  processes: readonly Process[],
  all: readonly NewSeries[],
): Promise<Map<string, Labels>> {
  const oldest = Math.max(page.start - LONGEST_ABSENCE, scan.retentionStart);
  const sinceOf = ({ starts, start }: Process): number =>
    Math.max(oldest, Math.floor(starts[0]?.startTime ?? start?.latest ?? 0));
  const old = processes.filter((process) => sinceOf(process) < span.start);
  const since = new Map(old.map((process) => [process.identity, sinceOf(process)]));

  const found = scan.selectors.map(async ({ selector }) => {
    const newcomers = all.filter((one) => one.selector === selector).map(({ labels }) => labels);
    const bySince = groupBy(newcomers, (labels) => since.get(index.identify(labels)));
    const earlier = await scan.runner.fetchEach(
      [...bySince].flatMap(([start, same]) => {
        if (start === undefined) return [];
        const query = {
          span: { start, end: span.start },
          expression: lastValue,
          isDivisible: true,
        };
        return narrowedToSeries(selector, same).map((narrow) => ({ ...query, selector: narrow }));
      }),
    );
    const known = new Set(earlier.flat().map(({ labels }) => seriesKey(cleanLabels(scan, labels))));
    return newcomers.filter((labels) => known.has(seriesKey(labels)));
  });
  return new Map((await Promise.all(found)).flat().map((labels) => [labelsKey(labels), labels]));
}
