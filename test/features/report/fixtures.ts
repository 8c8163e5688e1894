import type { JudgeOptions } from '../../../src/core/engine/judge';
import { readMeasurements } from '../../../src/core/engine/read';
import type { Slo } from '../../../src/core/model/slo';
import { DAY, formatInstant, HOUR } from '../../../src/core/model/time';
import type { Timeline } from '../../../src/core/model/timeline';
import { scanHours } from '../../../src/features/report/incidents';
import { parsePeriod, reportedSlo, sloForPastSpan } from '../../../src/features/report/period';
import { periodResults, reportBoundaries } from '../../../src/features/report/period-result';
import { compileReport } from '../../../src/features/report/roll-up';
import type { PeriodResult } from '../../../src/features/report/types';
import {
  AT,
  type Burst,
  type History,
  judgeGroups,
  measured,
  sloWith,
  time,
  timelineOf,
} from '../../core/engine/fixtures';

/** The same events in every hour of the 90 days up to `AT`. */
export function hourly(bad: number, total: number): Burst[] {
  return Array.from({ length: (90 * DAY) / HOUR }, (_, i) => [AT - i * HOUR, bad, total]);
}

/** 1 in 1,000 fails, and 1,440 more in two hours of 10 April: a fifth of that month's budget. */
export const APRIL: History = {
  bursts: [
    ...hourly(1, 1000),
    [time('2026-04-10T14:30:00Z'), 720, 0],
    [time('2026-04-10T15:30:00Z'), 720, 0],
  ],
};

interface Case extends JudgeOptions {
  slo?: Partial<Slo>;
  histories?: readonly History[];
  unit?: Timeline['unit'];
  /** The same events, in groups by the labels in `by`. */
  cells?: readonly History[];
  by?: readonly string[];
  isNamed?: boolean;
}

export function reviewOf(period: string, given: Case = {}): PeriodResult[] {
  const { histories = [APRIL], unit, cells, by = [], isNamed } = given;
  const reported = reportedSlo(sloWith(given.slo), parsePeriod(period), AT);
  const { slo } = reported;
  const count = (some: readonly History[]) =>
    readMeasurements(slo, measured(timelineOf(reportBoundaries(reported), some, unit)));
  const before = sloForPastSpan(slo, reported.previous);
  const previous = judgeGroups(before, histories, { at: reported.previous.end, unit });
  const recount = cells && { slo: { groupBy: by }, found: count(cells) };
  const found = count(histories);
  return periodResults(
    reported,
    { found, previous, recount, incidents: scanHours(reported, found) },
    { ...given, by: isNamed ? by : undefined },
  );
}

export function reportOf(results: readonly PeriodResult[], rollUp: readonly string[] = []) {
  return compileReport(results, rollUp, formatInstant(AT));
}

/** Text that some format would obey if it were let through. */
export const HOSTILE = [
  '<script>alert(1)</script>',
  'a | b',
  '=SUM(A1:A9)',
  '::error::boom',
  '<!channel>',
  'first\n::error::second',
  '"><img src=x>\u001b[31m',
];

/** A report with `text` in every place that a user's words can reach. */
export function reportNamed(text: string) {
  const cells = [
    { ...APRIL, group: { [text]: text, handler: text } },
    { bursts: hourly(0, 1), group: { [text]: text, handler: 'quiet' } },
  ];
  const notes = [{ code: 'unmeasured', message: text }];
  const slo = { name: text, description: text, labels: { [text]: text }, groupBy: [text], notes };
  const histories = [{ ...APRIL, group: { [text]: text } }];
  return reportOf(reviewOf('2026-04', { slo, histories, cells, by: ['handler'] }), [text]);
}
