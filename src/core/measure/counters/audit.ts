/**
 * A sum can hide what one of its series did: a small fall, an end or a return, beside the growth of
 * the others. The audit asks the server about single series, and marks those hours as irregular.
 */
import { hourOf } from '../../model/history';
import { omitLabels } from '../../model/labels';
import { HOUR } from '../../model/time';
import { intervalsOf } from '../../model/timeline';
import { markForgottenSeries } from './forgotten';
import { checkPageSize } from './page-plan';
import { labelsOf, markIrregular, type Process, sumsOf } from './process';
import { markReturns } from './returns';
import { justBefore } from './scrapes';
import { mergeReplicas } from './start-times';
import {
  auditTimes,
  fetchHourlyFigures,
  fetchReadings,
  fetchSumValues,
  groupingOf,
  hasEveryReading,
  isOneSeries,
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
  const incomplete = sums.filter((one) => !hasEveryReading(data, one)).map(({ labels }) => labels);
  await readSums(data, incomplete);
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

export async function audit(data: PageData, processes: readonly Process[]): Promise<void> {
  const dropping = processes.filter((process) => markEndedSeries(data, process));
  await Promise.all([
    markResets(data, processes),
    markReturns(data, processes, dropping),
    markForgottenSeries(data, processes),
  ]);
}

/**
 * A series has ended, or is away, if it is in a reading but has no sample just before it. Returns
 * whether that happened while the rest of the process was scraped.
 */
function markEndedSeries({ boundaries, auditIndexes }: PageData, process: Process): boolean {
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
  auditIndexes.forEach((i, k) => {
    if (!differs(i)) return;
    const time = boundaries[i] ?? 0;
    // If the whole process missed this scrape, nothing is known of its series. That is harmless
    // where it has ended, which shows in that the next reading brings nothing new.
    const next = auditIndexes[k + 1];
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
  const hours = await fetchHourlyFigures(data, {
    window: HOUR + READING_WINDOW,
    processes: labelsOf(unexplained),
    each: ({ samples }): string => `resets(${samples}) > 0`,
  });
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
