/** What the counters show of a gap once they are scraped again. */
import { entryOf, sum } from '../../model/collections';
import type { GapFinding } from '../../model/history';
import { hasLabels, type Labels } from '../../model/labels';
import { DAY, HOUR, MINUTE, type Span } from '../../model/time';
import { LONGEST_ABSENCE, type Process, sumsOf } from '../counters/process';
import {
  fetchSumValues,
  LOOKBACK,
  type PageData,
  READING_WINDOW,
  type Sum,
} from '../counters/sums';
import type { TargetState } from './targets';

export type Resumption = Pick<GapFinding, 'keptCounting' | 'counted' | 'interval' | 'pace'>;

type Values = ReadonlyMap<Sum, number> | undefined;

/** The last value of each of a page's sums, in each span. */
export type LastValues = (spans: readonly Span[]) => Promise<Values[]>;

/** The traffic just before an outage is measured over this time. */
export const PACE_WINDOW = 10 * MINUTE;

/** That traffic says little about an outage that is longer than this. */
export const PACE_HOLDS_FOR = HOUR / 2;

/** The SLOs of one service have the same gaps, so they share the answers. */
export function lastValuesOf(data: PageData): LastValues {
  const answers = new Map<string, Promise<Values[]>>();
  return (spans) =>
    entryOf(answers, JSON.stringify(spans), () =>
      fetchSumValues(
        data,
        spans.map((span) => ({ span })),
      ),
    );
}

/** Whether a process is `back` by the time `until`, and counts on from its samples before the gap. */
export function keptCounting(process: Process, gap: Span, until: number, back: Values): boolean {
  return (
    sumsOf(process).some((one) => back?.has(one)) &&
    !hasRestarted(process, gap.start, until) &&
    !process.appearances.some(
      ({ start, end }) => end > gap.start && start < gap.end + READING_WINDOW,
    )
  );
}

function hasRestarted({ restarts }: Process, from: number, until: number): boolean {
  return restarts.some((time) => time > from && time <= until);
}

/**
 * A process that went on has grown by its events of the outage, and one that restarted holds those
 * since its restart. Both include one scrape interval of ordinary service, here of 10 events:
 *
 *   100 110 . . . 150    counted 40: only the scrapes failed
 *   100 110 . . . 120    counted 10: it hung
 *   100 110 . . .  10    counted 10: it was dead
 */
export async function fetchResumption(
  { span, scan }: PageData,
  processes: readonly Process[],
  { labels, interval }: TargetState,
  outage: Span,
  lastValues: LastValues,
): Promise<Resumption> {
  const before = (end: number, length = Math.max(LOOKBACK, 3 * interval)): Span => ({
    start: Math.min(Math.max(end - length, scan.retentionStart), end - 2),
    end: end - 1,
  });
  const until = Math.min(outage.end + Math.max(1, interval - 1), span.end);
  const spans = [
    { start: outage.end - 1, end: until },
    before(outage.start),
    before(outage.start - PACE_WINDOW),
  ];
  const [after, atStart, earlier] = await lastValues(spans);
  const growth = (process: Process, from: Values, to: Values): number =>
    eventsOf(process, labels, to) - eventsOf(process, labels, from);
  const withValue = (all: readonly Process[], values: Values): Process[] =>
    all.filter((process) => eventsOf(process, labels, values) >= 0);

  const kept = processes.filter((process) => keptCounting(process, outage, until, after));
  const back = withValue(processes, after);
  const restarted = back.filter((process) => hasRestarted(process, outage.start, until));
  let last = atStart;
  // An outage may have begun days before this page. Each step back reads more samples.
  for (const length of [6 * HOUR, DAY, 4 * DAY, LONGEST_ABSENCE]) {
    if (kept.length === 0 || withValue(kept, last).length > 0) break;
    [last] = await lastValues([before(outage.start, length)]);
  }
  const grown = back
    .filter((process) => !restarted.includes(process))
    .map((process) => growth(process, last, after))
    .filter((events) => events >= 0);
  const counted = sum([...grown, ...restarted.map((process) => eventsOf(process, labels, after))]);

  const paces = withValue(processes, atStart).map(
    (one) => growth(one, earlier, atStart) / PACE_WINDOW,
  );
  const hasPace =
    outage.end - outage.start <= PACE_HOLDS_FOR &&
    paces.length > 0 &&
    paces.every((one) => one >= 0);
  return {
    keptCounting: grown.length > 0,
    counted,
    interval,
    ...(hasPace && { pace: sum(paces) }),
  };
}

/** A process's counters in the groups that have `labels`, added up. NaN if it has no value. */
function eventsOf({ weights }: Process, labels: Labels, values: Values): number {
  const own = [...weights].filter(
    ([one, { group }]) => values?.has(one) && hasLabels(group, labels),
  );
  return own.length > 0 ? sum(own.map(([one, { total }]) => total * (values?.get(one) ?? 0))) : NaN;
}
