/**
 * A series that appears in a sum counts whole, which is wrong if it was there before or holds old
 * counts. Where there is reason to think so, the process is read series by series.
 */
import { groupBy, unique } from '../../model/collections';
import { hourOf } from '../../model/history';
import type { Selector } from '../../model/indicator';
import { type Labels, labelsKey } from '../../model/labels';
import { HOUR, type Span } from '../../model/time';
import type { Range } from '../query-runner';
import { spikesOf } from './irregular';
import { weightsOf } from './plan';
import { labelsOf, LONGEST_ABSENCE, type Process, sumsOf } from './process';
import { MANY_EVENTS } from './process-context';
import { narrowedToProcesses, narrowedToSeries } from './selectors';
import { cleanLabels, seriesKey } from './start-times';
import {
  auditTimes,
  fetchReadings,
  hasEveryReading,
  lastValue,
  type PageData,
  READING_WINDOW,
  type Readings,
} from './sums';

/** `dropping` are the processes of which a series ended while the others went on. */
export async function markReturns(
  data: PageData,
  processes: readonly Process[],
  dropping: readonly Process[],
): Promise<void> {
  const { scan, index } = data;
  const newcomers = await fetchNewSeries(data, processes);
  const withNewcomers = new Set(newcomers.map(({ labels }) => index.identify(labels)));
  const gaining = processes.filter(({ identity, isNew }) => !isNew && withNewcomers.has(identity));
  const returning = await fetchReturningSeries(data, gaining, newcomers);
  const withReturns = new Set([...returning.values()].map(index.identify));
  const growing = [...gaining, ...processes.filter(({ isNew }) => isNew)].filter(mayGainSeries);
  const spikes = new Map(growing.map((process) => [process, spikesOf(data, process)]));
  const suspects = unique([
    ...dropping,
    ...processes.filter(({ identity }) => withReturns.has(identity)),
    ...processes.filter(({ irregularHours, isNew }) => irregularHours.size > 0 && !isNew),
    ...growing.filter((process) => spikes.get(process)?.size),
  ]).filter((one) => sumsOf(one).some((own) => own.series > 1 || !hasEveryReading(data, own)));

  const series = await fetchReadings(data, {
    times: auditTimes(data),
    window: READING_WINDOW,
    processes: labelsOf(suspects),
    grouping: ' without () ',
  });
  const byIdentity = groupBy(series, ({ labels }) => index.identify(labels));
  for (const process of suspects) {
    const gained = new Map<number, number>();
    for (const { of, labels, readings } of byIdentity.get(process.identity) ?? []) {
      if (!weightsOf(scan, of, labels).has(process.request)) continue;
      for (const { hour, value, isReturn } of appearancesOf(data, readings)) {
        if (isReturn || returning.has(labelsKey(labels))) process.irregularHours.add(hour);
        gained.set(hour, (gained.get(hour) ?? 0) + value);
      }
    }
    // A spike that new series make up may be old counts under new labels.
    for (const [hour, usual] of spikes.get(process) ?? []) {
      if ((gained.get(hour) ?? 0) > MANY_EVENTS + usual) process.irregularHours.add(hour);
    }
  }
}

/** A sum of one series that was there from the start has gained none. */
function mayGainSeries(process: Process): boolean {
  return sumsOf(process).some(({ series, readings }) => series > 1 || readings[0] === undefined);
}

/** The hours at whose end a series has a reading, and at whose start it has none. */
function appearancesOf(
  { boundaries, auditIndexes }: PageData,
  readings: Readings,
): { hour: number; value: number; isReturn: boolean }[] {
  const first = auditIndexes.find((i) => readings[i] !== undefined);
  return auditIndexes.flatMap((i, k) => {
    const value = readings[i];
    if (k === 0 || value === undefined || readings[auditIndexes[k - 1] ?? 0] !== undefined)
      return [];
    return { hour: hourOf(boundaries[i] ?? 0), value, isReturn: i !== first };
  });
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
  const old = processes.filter((process) => !process.isNew && mayGainSeries(process));
  const queries = [...groupBy(old, (process) => JSON.stringify(laterOf(process))).values()]
    .flatMap((same) =>
      scan.selectors.flatMap((of) =>
        narrowedToProcesses(of.selector, labelsOf(same)).map((selector) => {
          const later = laterOf(same[0]);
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
