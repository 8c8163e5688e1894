/** Hourly counts, as the ledger stores them. docs/ledger.md describes the format. */
import type { Selector } from './indicator';
import type { Labels } from './labels';
import type { Note } from './note';
import { HOUR, type Span } from './time';
import type { Gap } from './timeline';

export interface History {
  /** Chunks add up. An hour in which none has data holds no events. */
  readonly hours: readonly HourlyChunk[];
  /** The hours that were counted, with or without data. Format version 1 did not list them. */
  readonly counted: readonly CountedHours[];
  readonly findings: readonly Finding[];
  readonly processNames: readonly ProcessNames[];
}

/** One group's counts in hours that follow each other. */
export interface HourlyChunk {
  readonly group: Labels;
  /** The first hour's start, in hours since 1970. */
  readonly from: number;
  readonly total: readonly number[];
  readonly bad: readonly number[];
  /** Above 0 for an hour with data: its seconds of data, before any `gap` finding is taken off. */
  readonly seen: readonly number[];
}

export interface CountedHours {
  readonly from: number;
  /** How many processes each hour had. One more on a later look means that data came late. */
  readonly processes: readonly number[];
}

/** The values of a label such as `pod` whose processes have been counted. They belong to no hour. */
export interface ProcessNames {
  readonly label: string;
  readonly values: readonly string[];
}

/** The ways in which samples can allow a second reading. */
export type Ambiguity =
  | 'new_process'
  | 'idle_process'
  | 'new_series'
  | 'took_over'
  | 'partial_fall'
  | 'sibling_fell'
  | 'same_return'
  | 'higher_return'
  | 'forgotten_series'
  | 'falls_often'
  | 'impossible_jump'
  | 'odd_gauge_value'
  | 'same_push'
  | 'higher_push';

/** What counting found besides the counts. It is stored with the hour that holds its `time`. */
export type Finding =
  GapFinding | AbsenceFinding | EndFinding | DoubtFinding | UnauditedFinding | NoteFinding;

/** The part of a gap that lies in one hour, from `start` to `time`. */
export interface GapFinding extends Pick<Gap, 'start' | 'keptCounting' | 'counted' | 'pace'> {
  readonly kind: 'gap';
  readonly time: number;
  /** With `no_series`, a target was up and had none of the SLO's series. */
  readonly cause: Gap['cause'] | 'no_series';
  /** For `no_series`: when the newest of its processes started. */
  readonly startedAt?: number;
  /** It is a gap of every group that has these labels. */
  readonly labels: Labels;
}

/** A process that was running had no samples from `start` to `time`. They may yet arrive. */
export interface AbsenceFinding {
  readonly kind: 'absence';
  readonly start: number;
  readonly time: number;
  readonly labels: Labels;
}

/** Some processes had their last scrape up to 65 minutes before the full hour `time`. More may arrive. */
export interface EndFinding {
  readonly kind: 'end';
  readonly time: number;
  /** Series of those processes, and their samples from 65 minutes before `time` to an hour after. */
  readonly selector: Selector;
  readonly samples: number;
}

/** What the other reading of some samples would add to a group's events. */
export interface DoubtFinding {
  readonly kind: 'doubt';
  readonly time: number;
  readonly group: Labels;
  readonly ambiguity: Ambiguity;
  readonly series: string;
  readonly total: number;
  readonly bad: number;
}

/** The hour that ends at `time` was counted without asking whether single series fell or ended. */
export interface UnauditedFinding {
  readonly kind: 'unaudited';
  readonly time: number;
}

export interface NoteFinding {
  readonly kind: 'note';
  readonly time: number;
  readonly note: Note;
}

export const NO_HISTORY: History = { hours: [], counted: [], findings: [], processNames: [] };

/** The hour that holds `time`, in hours since 1970. An hour includes its end. */
export function hourOf(time: number): number {
  return Math.ceil(time / HOUR) - 1;
}

/** The hours that have data, among those from `first` to `last`. */
export function hoursWithData(
  { hours }: Pick<History, 'hours'>,
  first = 0,
  last = Infinity,
): Set<number> {
  const found = new Set<number>();
  for (const { from, seen } of hours) {
    for (let i = Math.max(0, first - from); i < seen.length && from + i <= last; i++) {
      if (seen[i]) found.add(from + i);
    }
  }
  return found;
}

/** From the first counted hour to the last. */
export function countedSpanOf({ counted }: History): Span {
  return {
    start: HOUR * Math.min(...counted.map(({ from }) => from)),
    end: HOUR * Math.max(...counted.map(({ from, processes }) => from + processes.length)),
  };
}

export function unauditedHours({ findings }: Pick<History, 'findings'>): Set<number> {
  return new Set(findings.flatMap(({ kind, time }) => (kind === 'unaudited' ? hourOf(time) : [])));
}

/** The number of processes in an hour. Undefined if it was not counted. */
export function processesIn(
  { counted }: Pick<History, 'counted'>,
  hour: number,
): number | undefined {
  for (const { from, processes } of counted) {
    if (hour >= from && hour < from + processes.length) return processes[hour - from];
  }
  return undefined;
}

/** The same for every hour that was counted. */
export function processesByHour({ counted }: Pick<History, 'counted'>): Map<number, number> {
  const byHour = new Map<number, number>();
  for (const { from, processes } of counted) {
    processes.forEach((count, i) => byHour.set(from + i, count));
  }
  return byHour;
}

/** The opposite of `processesByHour`. */
export function countedHoursOf(byHour: Iterable<readonly [number, number]>): CountedHours[] {
  const runs: { from: number; processes: number[] }[] = [];
  for (const [hour, count] of [...byHour].sort(([a], [b]) => a - b)) {
    const last = runs.at(-1);
    if (last && last.from + last.processes.length === hour) last.processes.push(count);
    else runs.push({ from: hour, processes: [count] });
  }
  return runs;
}

export function onlyHours(history: History, isKept: (hour: number) => boolean): History {
  return {
    hours: history.hours.map((chunk) => {
      const kept = (value: number, i: number): number => (isKept(chunk.from + i) ? value : 0);
      const { total, bad, seen } = chunk;
      return { ...chunk, total: total.map(kept), bad: bad.map(kept), seen: seen.map(kept) };
    }),
    counted: countedHoursOf([...processesByHour(history)].filter(([hour]) => isKept(hour))),
    findings: history.findings.filter(({ time }) => isKept(hourOf(time))),
    processNames: history.processNames,
  };
}

/** Histories of different hours, as one. */
export function joinHistories(histories: readonly History[]): History {
  return {
    hours: histories.flatMap(({ hours }) => hours),
    counted: histories.flatMap(({ counted }) => counted),
    findings: histories.flatMap(({ findings }) => findings),
    processNames: histories.flatMap(({ processNames }) => processNames),
  };
}
