/** Puts the doubts that counting raised into words, and drops those that the rest of the timeline settles. */
import { groupBy } from '../model/collections';
import type { Ambiguity, DoubtFinding, Finding } from '../model/history';
import type { MeasurableIndicator } from '../model/indicator';
import { labelsKey } from '../model/labels';
import type { Note } from '../model/note';
import { formatInstant } from '../model/time';
import { intervalAt, spanOf, type Timeline, type Uncertainty } from '../model/timeline';

const EXPORT_START_TIME =
  'Have the process export process_start_time_seconds, or put that minute into maintenance.';
const SAY_HOW_TO_READ =
  "Set source.counts to per_push if each push holds one run's own counts, or to cumulative if it holds running totals.";

const RETURN = {
  situation:
    'The series vanished and came back no lower. It was taken to have gone on, but may have begun again from zero.',
  remedy:
    'Turn off the expiry of idle series in its exporter, or put that minute into maintenance.',
} as const;

type Wording = Pick<Uncertainty, 'situation' | 'remedy'> &
  Partial<Pick<Uncertainty, 'code' | 'isUncountable'>>;

const WORDING: Record<Ambiguity, Wording> = {
  new_process: {
    situation:
      "A process's first scrape shows more than a few minutes' work, which was taken for old events.",
    remedy: EXPORT_START_TIME,
  },
  idle_process: {
    situation:
      "A process's first scrape shows events and none follow soon, so they were taken for old events.",
    remedy: EXPORT_START_TIME,
  },
  new_series: {
    situation:
      "New series hold hours of their process's work. They were counted, but may be old counts under new labels.",
    remedy: 'If the labels or the scrape config changed then, put that minute into maintenance.',
  },
  took_over: {
    situation:
      'A new series began at the value of one that had just ended, and was taken for that one under new labels.',
    remedy: EXPORT_START_TIME,
  },
  partial_fall: {
    situation: 'The counter fell to a value that is high for a process that has just restarted.',
    remedy:
      'If it is a sum of counters, select the counters themselves. Else have the process export process_start_time_seconds.',
  },
  sibling_fell: {
    situation:
      'Another counter of the process fell and this one did not, so it was taken to have gone on.',
    remedy: EXPORT_START_TIME,
  },
  same_return: RETURN,
  higher_return: RETURN,
  forgotten_series: {
    ...RETURN,
    situation:
      'The series shows for a moment, vanishes and comes back at the same value. Each return was counted as new events.',
  },
  falls_often: {
    code: 'not_a_counter',
    isUncountable: true,
    situation:
      'Most likely its scrapes reach several workers in turn, as with gunicorn without multiprocess mode, or it is a gauge.',
    remedy:
      'Export one counter for all workers, or judge a gauge with time_slices. If the process keeps restarting, have it export process_start_time_seconds. Once mended, put that time into maintenance.',
  },
  impossible_jump: {
    code: 'not_a_counter',
    situation:
      'The series jumped by more than its process can have served, and the jump was not counted.',
    remedy:
      'Look for an overflow or a wrong value in its exporter, or put that minute into maintenance.',
  },
  odd_gauge_value: {
    code: 'not_a_counter',
    situation:
      'The gauge has samples outside 0 to 1. They were left out, but may stand for failures.',
    remedy: 'Have it give only 0 and 1, or judge it with time_slices.',
  },
  same_push: {
    situation:
      'A push to a Pushgateway was no higher than the one before, and was read as a running total.',
    remedy: SAY_HOW_TO_READ,
  },
  higher_push: {
    situation:
      'A push to a Pushgateway was read as a running total, though other pushes were no higher than the one before.',
    remedy: SAY_HOW_TO_READ,
  },
};

export function withDoubts(
  timeline: Timeline,
  findings: readonly Finding[],
  indicator: MeasurableIndicator,
): Timeline {
  const { start, end } = spanOf(timeline.boundaries);
  const raised = findings
    .filter((finding) => finding.kind === 'doubt')
    .filter(({ time }) => time > start && time <= end);
  const doubts = relevantDoubts(timeline, raised, indicator);
  const byGroup = groupBy(doubts, ({ group }) => labelsKey(group));
  const groups = timeline.groups.map((series) => ({
    ...series,
    uncertainties: (byGroup.get(labelsKey(series.group)) ?? [])
      .map(uncertaintyOf)
      .filter(({ total, bad, isUncountable }) => total !== 0 || bad !== 0 || isUncountable),
  }));
  const dropped = doubts.filter(({ ambiguity }) => ambiguity === 'impossible_jump').slice(-1);
  const isUncountable = doubts.some(({ ambiguity }) => ambiguity === 'falls_often');
  const notes = timeline.notes.filter(({ code }) => code !== 'counter_jitter' || !isUncountable);
  return { ...timeline, groups, notes: [...notes, ...dropped.map(droppedNote)] };
}

function uncertaintyOf({ time, series, total, bad, ambiguity }: DoubtFinding): Uncertainty {
  return { code: 'uncertain_counts', time, series, total, bad, ...WORDING[ambiguity] };
}

function droppedNote({ series, time }: DoubtFinding): Note {
  const message = `At ${formatInstant(Math.round(time))}, ${series} jumped by more than its process can have served. The jump was not counted.`;
  return { code: 'not_a_counter', message };
}

/** Some doubts are settled by the rest of the timeline, or by the spec. */
function relevantDoubts(
  { boundaries, groups }: Timeline,
  doubts: readonly DoubtFinding[],
  indicator: MeasurableIndicator,
): DoubtFinding[] {
  const events = indicator.kind === 'sliced_events' ? indicator.events : indicator;
  const isDeclared =
    events.kind === 'events' &&
    events.total.some((term) => term.kind === 'counter' && term.perPush !== undefined);
  const hasSamePush = doubts.some(({ ambiguity }) => ambiguity === 'same_push');
  const hasSameReturn = doubts.some(
    ({ ambiguity }) => ambiguity === 'same_return' || ambiguity === 'forgotten_series',
  );
  const higher = doubts.filter(({ ambiguity }) => ambiguity === 'higher_return');
  const keepsRising = [...groupBy(higher, ({ series }) => series).values()].some(
    (same) => same.length >= 3,
  );
  const firstWithData = boundaries.findIndex((_, i) =>
    groups.some(({ coveredSeconds }) => coveredSeconds[i]),
  );
  return doubts.filter(({ ambiguity, time }) => {
    if (ambiguity === 'same_push' || ambiguity === 'higher_push') return hasSamePush && !isDeclared;
    // Series that began again from zero would not come back higher time after time. So three such
    // returns of one series, and none at the same value or lower, mean that they went on.
    if (ambiguity === 'higher_return') return hasSameReturn || !keepsRising;
    // Where the server's data begins, every process is first seen, and its first values are old events.
    return ambiguity !== 'idle_process' || intervalAt(boundaries, time) > firstWithData;
  });
}
