/** Decides, hour by hour, between what the server says now and what the ledger holds. */
import { entryOf, groupBy, sum } from '../model/collections';
import {
  countedHoursOf,
  type Finding,
  type History,
  hourOf,
  joinHistories,
  onlyHours,
  processesIn,
  unauditedHours,
} from '../model/history';
import { labelsKey } from '../model/labels';
import { HOUR, mergeSpans, MINUTE, type Span } from '../model/time';
import { intervalAt, spanOf } from '../model/timeline';
import type { CatchUp, Count } from './request';
import { add } from './timeline-builder';

/**
 * What comes of an hour that the server was asked about.
 * - `new`: the ledger lacked it, or held it from format version 1.
 * - `same`: they agree.
 * - `correction`: data came late, and the server's count replaces the stored one.
 * - `lost`: the server has less than it had, and the stored count stands.
 */
export type Choice = 'new' | 'same' | 'correction' | 'lost';

export interface Comparison {
  readonly stored: History;
  /** The counts by hour, without the events that the ledger holds in lost hours. */
  readonly fresh: History;
  readonly counts: readonly Count[];
  readonly choices: ReadonlyMap<number, Choice>;
}

/** All groups of an hour together. */
interface HourTotal {
  total: number;
  bad: number;
  hasData: boolean;
  /** Undefined for an hour of format version 1. */
  processes?: number;
}

const FLOAT_NOISE = 1e-9;

/**
 * A sample counts as data for the next 5 minutes, so one at 10:59 spills into the next hour. An
 * hour with no events and less coverage than that is empty.
 */
const LEAST_COVERAGE = 5 * MINUTE;

/** Without `isExact`, counts cannot be compared, and the ledger only fills in where the server has nothing. */
export function compare(stored: History, asked: readonly Count[], isExact: boolean): Comparison {
  const spans = asked.map(({ boundaries }) => spanOf(boundaries));
  const kept = totalsOf(
    stored,
    mergeSpans(spans.map(({ start, end }) => ({ start: start - HOUR, end }))),
  );
  const choose = (counts: readonly Count[]): Comparison => {
    const fresh = joinHistories(counts.map(historyOf));
    const unfinished = spans.filter(({ end }) => end % HOUR !== 0).map(({ end }) => hourOf(end));
    const isComparable = (hour: number): boolean => isExact && !unfinished.includes(hour);
    return {
      stored,
      fresh,
      counts,
      choices: choicesOf(
        totalsOf(fresh, mergeSpans(spans)),
        kept,
        isComparable,
        newlyAudited(stored, fresh),
      ),
    };
  };
  const first = choose(asked);
  const hasLoss = isExact && [...first.choices.values()].includes('lost');
  return hasLoss ? choose(withoutRepeats(first)) : first;
}

/**
 * The hours that were stored without an audit, and have had one now. It can find that too much was
 * counted, so less is no loss there, unless the hour now lacks samples.
 */
function newlyAudited(stored: History, { findings }: History): Set<number> {
  const hours = unauditedHours(stored);
  for (const { kind, time } of findings) {
    if (kind === 'unaudited' || kind === 'gap' || kind === 'absence') hours.delete(hourOf(time));
  }
  return hours;
}

function choicesOf(
  fresh: ReadonlyMap<number, HourTotal>,
  kept: ReadonlyMap<number, HourTotal>,
  isComparable: (hour: number) => boolean,
  mayBeLess: ReadonlySet<number>,
): Map<number, Choice> {
  const choices = new Map<number, Choice>();
  // Samples that fill a gap move its events out of the hour after it, into the hours before.
  let gained = 0;
  for (const [hour, now] of [...fresh].sort(([a], [b]) => a - b)) {
    const before = kept.get(hour);
    const change = now.total - (before?.total ?? 0);
    const noise = FLOAT_NOISE * (before?.total ?? 0);
    const hasFewerEvents = change + gained < -noise && !mayBeLess.has(hour);
    const isLess = hasFewerEvents || (now.processes ?? 0) < (before?.processes ?? 0);
    let choice: Choice;
    if (before === undefined) choice = 'new';
    else if (before.hasData && !now.hasData) choice = 'lost';
    else if (!isComparable(hour)) choice = before.hasData ? 'same' : 'new';
    else if (before.processes === undefined) {
      // Version 1 may have counted too much, so less is no loss, except where retention cut the hour.
      const isCut = kept.get(hour - 1)?.hasData === true && fresh.get(hour - 1)?.hasData === false;
      choice = isCut ? 'lost' : 'new';
    } else if (isLess) choice = 'lost';
    else {
      const differs = Math.abs(change) + Math.abs(now.bad - before.bad) > noise;
      choice = differs || now.processes !== before.processes ? 'correction' : 'same';
    }
    if (choice === 'correction') gained = Math.max(0, gained + change);
    else if (choice !== 'same') gained = 0;
    choices.set(hour, choice);
  }
  return choices;
}

/** The hours of these spans that a history has. */
function totalsOf(history: History, spans: readonly Span[]): Map<number, HourTotal> {
  const totals = new Map<number, HourTotal>();
  for (const { start, end } of spans) {
    const [first, last] = [start / HOUR, hourOf(end)];
    const own: HourTotal[] = [];
    for (let hour = first; hour <= last; hour++) {
      own.push({ total: 0, bad: 0, hasData: false, processes: processesIn(history, hour) });
    }
    for (const { from, total, bad, seen } of history.hours) {
      for (let i = Math.max(0, first - from); i < seen.length && from + i <= last; i++) {
        const hour = own[from + i - first] as HourTotal;
        hour.total += total[i] ?? 0;
        hour.bad += bad[i] ?? 0;
        hour.hasData ||= (seen[i] ?? 0) > 0;
      }
    }
    own.forEach((hour, i) => {
      if (hour.processes !== undefined || hour.hasData || hour.total || hour.bad)
        totals.set(first + i, hour);
    });
  }
  return totals;
}

/** A count as the ledger would keep it. */
function historyOf({ boundaries, groups, unit, findings, processes }: Count): History {
  const { start, end } = spanOf(boundaries);
  const [from, length] = [start / HOUR, Math.ceil((end - start) / HOUR)];
  const hourly = (values: readonly number[]): readonly number[] => {
    if (values.length === length) return values;
    const sums = new Array<number>(length).fill(0);
    values.forEach((value, i) => add(sums, Math.floor((boundaries[i] ?? 0) / HOUR) - from, value));
    return sums;
  };
  const hours = groups.map((series) => {
    const [total, bad] = [hourly(series.total), hourly(series.bad)];
    const covered = hourly(series.coveredSeconds);
    // Slices and counters know their coverage. An estimate's depends on how the run divides the hour.
    if (unit === 'slices' || findings)
      return { group: series.group, from, total, bad, seen: covered };
    // So that every run stores the same, its hours are empty or whole, except the one where data began.
    const began = covered.findIndex((seconds) => seconds > 0);
    const seen = covered.map((seconds, i) => {
      if (!total[i] && seconds < Math.min(LEAST_COVERAGE, end - start - i * HOUR)) return 0;
      return i === began ? seconds : HOUR;
    });
    return { group: series.group, from, total, bad, seen };
  });
  const counted = [{ from, processes: processes ?? new Array<number>(length).fill(0) }];
  return { hours, counted, findings: findings ?? [], processNames: [] };
}

/**
 * When the server loses a stretch of samples, the first sample after it brings the whole stretch's
 * events. Those that the ledger holds in the lost hours are taken off again.
 */
function withoutRepeats({ stored, fresh, counts, choices }: Comparison): Count[] {
  const missing = new Map<string, Map<number, { total: number; bad: number }>>();
  for (const [sign, { hours }] of [
    [1, stored],
    [-1, fresh],
  ] as const) {
    for (const { group, from, total, bad } of hours) {
      const ofGroup = entryOf(missing, labelsKey(group), () => new Map());
      total.forEach((events, i) => {
        if (choices.get(from + i) !== 'lost') return;
        const known = ofGroup.get(from + i) ?? { total: 0, bad: 0 };
        ofGroup.set(from + i, {
          total: known.total + sign * events,
          bad: known.bad + sign * (bad[i] ?? 0),
        });
      });
    }
  }
  return counts.map((count) => {
    const catchUps = groupBy(catchUpsOf(count), ({ group }) => labelsKey(group));
    const groups = count.groups.map((series) => {
      const own = { total: [...series.total], bad: [...series.bad] };
      const lostHours = [...(missing.get(labelsKey(series.group)) ?? [])];
      for (const catchUp of catchUps.get(labelsKey(series.group)) ?? []) {
        const inGap = lostHours.filter(
          ([hour]) => hour >= hourOf(catchUp.start) && hour < hourOf(catchUp.end),
        );
        const first = intervalAt(count.boundaries, catchUp.end);
        for (const column of ['total', 'bad'] as const) {
          const repeated = Math.min(catchUp[column], sum(inGap.map(([, lost]) => lost[column])));
          if (repeated <= 0) continue;
          add(own[column], first, -Math.min(repeated, Math.max(0, own[column][first] ?? 0)));
          const [, firstLost] = inGap[0] ?? [];
          if (firstLost) firstLost[column] -= repeated;
        }
      }
      return { ...series, ...own };
    });
    return { ...count, groups };
  });
}

/** One for each process and group. After a short gap, any of the next events may be the gap's. */
function catchUpsOf({ catchUps = [], findings = [], groups, boundaries }: Count): CatchUp[] {
  const byScrape = groupBy(
    catchUps,
    ({ group, start, end }) => `${labelsKey(group)} ${start} ${end}`,
  );
  const long = [...byScrape.values()].map((same) => ({
    ...(same[0] as CatchUp),
    total: sum(same.map(({ total }) => total)),
    bad: sum(same.map(({ bad }) => bad)),
  }));
  const short = findings
    .filter((finding) => finding.kind === 'gap' && finding.keptCounting)
    .map(({ time }) => ({ start: time - HOUR, end: Math.min(time + 1, spanOf(boundaries).end) }))
    .filter(({ end }) => !long.some((one) => hourOf(one.end) === hourOf(end)))
    .flatMap((span) =>
      groups.map(({ group }) => ({ ...span, group, total: Infinity, bad: Infinity })),
    );
  return [...long, ...short];
}

/** The comparison without its choices about the hours that are stored already. */
export function onlyNewHours(comparison: Comparison): Comparison {
  const choices = new Map([...comparison.choices].filter(([, choice]) => choice === 'new'));
  return { ...comparison, choices };
}

/** The settled hours that the ledger lacks or has wrong. Undefined when there are none. */
export function updateOf(
  { stored, fresh, choices }: Comparison,
  settledUntil: number,
  storesEmptyHours: boolean,
): History | undefined {
  const [before, now] = [stored, fresh].map(({ findings }) =>
    groupBy(findings, ({ time }) => hourOf(time)),
  );
  const findingsDiffer = (hour: number): boolean =>
    hasData(stored, hour) !== hasData(fresh, hour) ||
    JSON.stringify(before?.get(hour)?.filter(isAboutSamples) ?? []) !==
      JSON.stringify(now?.get(hour)?.filter(isAboutSamples) ?? []);
  const settled = [...choices].filter(([hour]) => (hour + 1) * HOUR <= settledUntil);
  const changed = new Set(
    settled
      .filter(([hour, choice]) => (choice === 'same' ? findingsDiffer(hour) : choice !== 'lost'))
      .filter(([hour]) => storesEmptyHours || hasData(fresh, hour))
      .map(([hour]) => hour),
  );
  // An hour of version 1 that the server has lost can never be counted again, so it is final now.
  const final = new Set(
    settled
      .filter(([hour, choice]) => choice === 'lost' && processesIn(stored, hour) === undefined)
      .map(([hour]) => hour),
  );
  if (changed.size + final.size === 0) return undefined;
  const corrected = onlyHours(fresh, (hour) => changed.has(hour));
  if (final.size === 0) return corrected;
  const finalHours = {
    ...onlyHours(stored, (hour) => final.has(hour)),
    counted: countedHoursOf([...final].map((hour) => [hour, 0])),
    processNames: [],
  };
  return joinHistories([corrected, finalHours]);
}

function hasData({ hours }: History, hour: number): boolean {
  return hours.some(({ from, seen }) => seen[hour - from]);
}

function isAboutSamples({ kind }: Finding): boolean {
  return kind !== 'note';
}
