/** What the counters show of a gap once they are scraped again. */
import { entryOf, sum, unique } from '../../model/collections';
import type { GapFinding } from '../../model/history';
import { hasLabels, type Labels, labelsKey } from '../../model/labels';
import { floorTo, HOUR, MINUTE, type Span } from '../../model/time';
import { LONGEST_ABSENCE, type Process, STEPS_BACK, sumsOf } from '../counters/process';
import { START_TIME_JITTER } from '../counters/scrapes';
import { cleanLabels, targetSelector } from '../counters/start-times';
import {
  fetchSumValues,
  lastValue,
  LOOKBACK,
  type PageData,
  READING_WINDOW,
  type Sum,
} from '../counters/sums';
import type { TargetState } from './targets';

export type Resumption = Pick<GapFinding, 'keptCounting' | 'counted' | 'interval' | 'pace'>;

type Values = ReadonlyMap<Sum, number> | undefined;

/** The last value of each of a page's sums in each span, or else what `each` takes. */
export type LastValues = (spans: readonly Span[], each?: typeof lastValue) => Promise<Values[]>;

/** The traffic just before an outage, and just after it, is measured over this time. */
const PACE_WINDOW = 10 * MINUTE;

/** That traffic says little about an outage that is longer than this. */
export const PACE_HOLDS_FOR = HOUR / 2;

const lowestValue: typeof lastValue = ({ samples }) => `min_over_time(${samples})`;

/** The SLOs of one service have the same gaps, so they share the answers. */
export function lastValuesOf(data: PageData): LastValues {
  const answers = new Map<string, Promise<Values[]>>();
  return (spans, each = lastValue) => {
    const key = JSON.stringify([spans, each({ samples: '' })]);
    const queries = spans.map((span) => ({ span, each }));
    return entryOf(answers, key, () => fetchSumValues(data, queries));
  };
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
 * A process that went on has grown by its events of the outage, and a new or restarted one holds
 * those since its start. Both include one scrape interval of ordinary service, here of 10 events:
 *
 *   100 110 . . . 150    counted 40: only the scrapes failed
 *   100 110 . . . 120    counted 10: it hung
 *   100 110 . . .  10    counted 10: it was dead
 */
export async function fetchResumption(
  data: PageData,
  processes: readonly Process[],
  { labels, interval }: Pick<TargetState, 'labels' | 'interval'>,
  outage: Span,
  lastValues: LastValues,
): Promise<Resumption> {
  const { span, scan } = data;
  const before = (end: number, length = Math.max(LOOKBACK, 3 * interval)): Span => ({
    start: Math.min(Math.max(end - length, scan.retentionStart), end - 2),
    end: end - 1,
  });
  const until = Math.min(outage.end + Math.max(1, interval - 1), span.end);
  const nextHour = { start: outage.end - 1, end: Math.min(outage.end + HOUR, span.end) };
  const secondsAfter = floorTo(
    Math.min(Math.max(PACE_WINDOW, interval), span.end - until),
    interval,
  );
  const [[earlier, atStart, after, later], [first]] = await Promise.all([
    lastValues([
      before(outage.start - PACE_WINDOW),
      before(outage.start),
      { start: outage.end - 1, end: until },
      { start: outage.end - 1, end: until + secondsAfter },
    ]),
    lastValues([nextHour], lowestValue),
  ]);
  const valueOf = (process: Process, values: Values): number => eventsOf(process, labels, values);
  const withValue = (all: readonly Process[], values: Values): Process[] =>
    all.filter((process) => valueOf(process, values) >= 0);
  const growthsOf = (all: readonly Process[], from: Values, to: Values): number[] =>
    all.map((process) => valueOf(process, to) - valueOf(process, from));

  // The first success ends an outage, but the other processes may be scraped again only later.
  const back = withValue(processes, after);
  const late = processes.filter(
    (one) => !back.includes(one) && keptCounting(one, outage, nextHour.end, first),
  );
  const kept = [...late, ...back.filter((process) => keptCounting(process, outage, until, after))];
  const isNew = (process: Process): boolean =>
    process.isNew &&
    !(valueOf(process, atStart) >= 0) &&
    process.appearances.every(({ end }) => end >= outage.end);
  const fresh = back.filter((one) => hasRestarted(one, outage.start, until) || isNew(one));
  let last = atStart;
  for (const length of STEPS_BACK) {
    if (kept.length === 0 || withValue(kept, last).length > 0) break;
    [last] = await lastValues([before(outage.start, length)]);
  }
  const others = back.filter((process) => !fresh.includes(process));
  const grown = [...growthsOf(others, last, after), ...growthsOf(late, last, first)].filter(
    (events) => events >= 0,
  );
  const lacksEarlierValue = others.some((process) => !(valueOf(process, last) >= 0));
  if (
    lacksEarlierValue &&
    (await wereRelabelled(data, others, before(outage.start, LONGEST_ABSENCE)))
  ) {
    return { keptCounting: true };
  }

  const paceBefore = paceOf(
    growthsOf(withValue(processes, atStart), earlier, atStart),
    PACE_WINDOW,
  );
  const paceAfter = paceOf(growthsOf(back, after, later), secondsAfter);
  // A process may stall before its scrapes fail, so the busier side counts. The side after cannot
  // excuse a short outage by itself, since its samples may still be on their way.
  const bothSides = paceBefore.length > 0 ? [...paceBefore, ...paceAfter] : [];
  const paces = outage.end - outage.start <= PACE_HOLDS_FOR ? bothSides : paceAfter;
  return {
    keptCounting: grown.length > 0,
    counted: sum([...grown, ...fresh.map((process) => valueOf(process, after))]),
    interval,
    ...(paces.length > 0 && { pace: Math.max(...paces) }),
  };
}

/** Events per second, unless a process has restarted or lacks a value. */
function paceOf(growths: readonly number[], seconds: number): number[] {
  const isKnown = seconds > 0 && growths.length > 0 && growths.every((events) => events >= 0);
  return isKnown ? [sum(growths) / seconds] : [];
}

/**
 * A change to the scrape config often ends an outage, and may give a process other labels. Its start
 * time then shows that it was scraped before, and has run all along.
 */
async function wereRelabelled(
  { scan }: PageData,
  processes: readonly Process[],
  span: Span,
): Promise<boolean> {
  const back = processes.flatMap(({ identity }) => identity.start ?? []);
  const old = back.filter(({ latest }) => latest < span.end);
  const answers = await scan.runner.fetchEach(
    unique(old.map(({ metric }) => metric)).map((metric) => {
      return {
        selector: targetSelector(scan, metric),
        span,
        expression: lastValue,
        isDivisible: true,
      };
    }),
  );
  const known = new Map(
    answers
      .flat()
      .map(({ labels, values }) => [labelsKey(cleanLabels(scan, labels)), values[0] ?? 0]),
  );
  const unknown = old.filter(({ labels }) => !known.has(labelsKey(labels)));
  for (const { labels } of back) known.delete(labelsKey(labels));
  return unknown.some(({ latest }) =>
    [...known.values()].some((time) => Math.abs(latest - time) <= START_TIME_JITTER),
  );
}

/** A process's counters in the groups that have `labels`, added up. NaN if it has no value. */
function eventsOf({ weights }: Process, labels: Labels, values: Values): number {
  const own = [...weights].filter(
    ([one, { group }]) => values?.has(one) && hasLabels(group, labels),
  );
  return own.length > 0 ? sum(own.map(([one, { total }]) => total * (values?.get(one) ?? 0))) : NaN;
}
