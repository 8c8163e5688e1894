/** Finds the hours in which a process's sums do not tell its events, so that raw samples must. */
import { groupBy, sum } from '../../model/collections';
import { hourOf } from '../../model/history';
import { ceilTo, floorTo, HOUR, type Span } from '../../model/time';
import { seriesCountBy } from '../query-runner';
import { SHORTEST_BATCH_INTERVAL } from './count';
import { ABSURD_JUMP } from './not-a-counter';
import {
  isPresent,
  labelsOf,
  LONGEST_ABSENCE,
  markIrregular,
  type Process,
  pushModeOf,
  sumsOf,
} from './process';
import { fitsPace, MANY_EVENTS } from './process-context';
import { JUST_STARTED, START_TIME_JITTER, startsOf } from './scrapes';
import { narrowedToProcesses, PROCESS_LABELS } from './selectors';
import { cleanLabels, processKey, type StartSeries } from './start-times';
import { fetchSumValues, growthOf, isOneSeries, type PageData, READING_WINDOW } from './sums';

/** Marks the hours around a sum that falls or is NaN while its process goes on. */
export function markFalls(data: PageData, process: Process): void {
  const { boundaries } = data;
  const sums = sumsOf(process);
  for (let i = 0; i < boundaries.length - 1; i++) {
    if (!isPresent(process, i + 1)) continue;
    for (const one of sums) {
      const last = one.beforeRestart.get(i) ?? one.readings[i + 1] ?? 0;
      const growth = growthOf(one, i);
      if (Number.isFinite(growth) && last >= (one.readings[i] ?? 0)) continue;
      const [start = 0, end = 0] = [boundaries[i], boundaries[i + 1]];
      // A sum also falls when one of its series has ended, up to a reading's window before.
      const mayHaveEnded =
        !isOneSeries(data, one) || one.readings[i + 1] === undefined || !Number.isFinite(growth);
      // If it is back where it was a reading earlier, the odd sample may be the one before the fall.
      const mayHaveSpiked = last >= (one.readings[i - 1] || Infinity);
      const lookback = mayHaveEnded || mayHaveSpiked ? READING_WINDOW : 0;
      markIrregular(process, { start: start - lookback, end });
    }
  }
}

/** Marks the pushes of a batch job whose spec does not say how to read them. */
export function markPushes(process: Process): void {
  const { identity, request } = process;
  if (pushModeOf(request) !== undefined || identity.start || !identity.push?.samples) return;
  for (const { firstScrape, startTime, previous } of startsOf(identity.push.samples)) {
    if (startTime - (previous ?? startTime) < SHORTEST_BATCH_INTERVAL) continue;
    process.irregularHours.add(hourOf(firstScrape));
  }
}

/**
 * The first sum of a process counts whole if the process has just started. Its start time shows
 * that, or else its pace. Any other appearance is irregular: an old process, or one that is back.
 */
export async function markAppearances(
  data: PageData,
  processes: readonly Process[],
): Promise<void> {
  const { boundaries, page } = data;
  const unproven: { process: Process; hour: Span }[] = [];
  for (const process of processes) {
    for (let i = 0; i < boundaries.length - 1; i++) {
      if (isPresent(process, i) || !isPresent(process, i + 1)) continue;
      const [start = 0, end = 0] = [boundaries[i], boundaries[i + 1]];
      const isFirst = process.appearances.length === 0 && !isPresent(process, 0);
      process.appearances.push({ start, end });
      if (isFirst && wasSeenStarting(data, process, end)) process.isNew = true;
      else if (isFirst && !process.start && !process.identity.push && start < page.end) {
        const hour = floorTo(start, HOUR);
        unproven.push({
          process,
          hour: { start: hour, end: Math.min(hour + HOUR, data.span.end) },
        });
      } else markIrregular(process, { start, end });
    }
  }
  await proveByPace(data, unproven);
}

/** The process started during the page, was scraped soon after, and is not scraped under other labels. */
function wasSeenStarting({ span }: PageData, process: Process, until: number): boolean {
  const { start, starts, identity } = process;
  if (start === undefined) return false;
  const [first] = starts;
  const startTime = first?.startTime ?? start.latest;
  const isYoung = first ? first.firstScrape - startTime <= JUST_STARTED : start.wasSeenStarting;
  const isSameStart = ({ latest, samples }: StartSeries): boolean =>
    (samples?.values ?? [latest]).some((time) => Math.abs(time - startTime) <= START_TIME_JITTER);
  return (
    isYoung &&
    startTime > span.start &&
    startTime <= until &&
    !identity.otherStarts.some(isSameStart)
  );
}

/**
 * Without a start time, a process is new if it has no earlier samples and its first values are a
 * few minutes' work. The pace is taken at its lowest: as if it had run from the start of the hour.
 */
async function proveByPace(
  data: PageData,
  unproven: readonly { readonly process: Process; readonly hour: Span }[],
): Promise<void> {
  const { boundaries } = data;
  const byHour = [...groupBy(unproven, ({ hour }) => hour.start).values()];
  const [known, firstValues] = await Promise.all([
    fetchKnownProcesses(
      data,
      unproven.map(({ process }) => process),
    ),
    fetchSumValues(
      data,
      byHour.map((same) => ({
        span: same[0]?.hour ?? data.page,
        processes: labelsOf(same.map(({ process }) => process)),
        each: ({ samples }): string => `min_over_time(${samples})`,
      })),
    ),
  ]);
  byHour.forEach((same, k) => {
    for (const { process, hour } of same) {
      const end = Math.min(ceilTo(hour.end + 1, HOUR), data.span.end);
      const first = sum(sumsOf(process).map((one) => firstValues[k]?.get(one) ?? 0));
      const [atHour = 0, later = 0] = [hour.end, end].map((time) =>
        sum(sumsOf(process).map(({ readings }) => readings[boundaries.indexOf(time)] ?? 0)),
      );
      const pace = (Math.max(atHour, later) - first) / (end - hour.start);
      const isKnown = known.has(processKey(process.identity.labels));
      process.isNew = !isKnown && fitsPace(first, pace, JUST_STARTED);
      if (!process.isNew) markIrregular(process, hour);
    }
  });
}

/** The keys of those processes that had samples before the page. */
async function fetchKnownProcesses(
  { scan, span, page }: PageData,
  processes: readonly Process[],
): Promise<Set<string>> {
  const before = {
    start: Math.max(page.start - LONGEST_ABSENCE, scan.retentionStart),
    end: span.start,
  };
  if (before.end <= before.start) return new Set();
  const answers = await scan.runner.fetchEach(
    scan.selectors
      .flatMap(({ selector }) => narrowedToProcesses(selector, labelsOf(processes)))
      .map((selector) => ({
        selector,
        span: before,
        expression: seriesCountBy(PROCESS_LABELS),
        isDivisible: true,
      })),
  );
  return new Set(answers.flat().map(({ labels }) => processKey(cleanLabels(scan, labels))));
}

/**
 * The hours in which a process did more than twice as much as in the hours on both sides, with what
 * it did there. That is mostly a burst of traffic, but may be old counts under new labels.
 */
export function spikesOf(data: PageData, process: Process): Map<number, number> {
  const growth = hourlyGrowth(data, process);
  const spikes = new Map<number, number>();
  for (const [hour, events] of growth) {
    // The first hour of a process may be partial, so neither it nor the next can be compared.
    const isEarly = process.appearances.some(({ end }) => [hour, hour - 1].includes(hourOf(end)));
    if (isEarly || !growth.has(hour - 1) || process.irregularHours.has(hour)) continue;
    const usual = Math.max(growth.get(hour - 1) ?? 0, growth.get(hour + 1) ?? 0);
    if (events > MANY_EVENTS + 2 * usual) spikes.set(hour, usual);
  }
  return spikes;
}

/** Marks the hours that may hold an absurd value: a huge growth, far above that of the hour before. */
export function markJumps(data: PageData, process: Process): void {
  const growth = hourlyGrowth(data, process);
  for (const [hour, events] of growth) {
    const limit = Math.max(ABSURD_JUMP, 10 * (growth.get(hour - 1) ?? 0));
    if (events >= limit) process.irregularHours.add(hour);
  }
}

function hourlyGrowth({ boundaries }: PageData, process: Process): Map<number, number> {
  const growth = new Map<number, number>();
  for (let i = 0; i < boundaries.length - 1; i++) {
    if (!isPresent(process, i + 1)) continue;
    const hour = hourOf(boundaries[i + 1] ?? 0);
    let events = growth.get(hour) ?? 0;
    for (const one of process.weights.keys()) events += growthOf(one, i);
    growth.set(hour, events);
  }
  return growth;
}
