/** The time that a report covers for one SLO, and that SLO as it is judged over this time. */
import {
  dateOf,
  describeDate,
  describeDay,
  describeMonth,
  describeZonedTime,
  instantOf,
} from '../../core/model/calendar';
import { describeDuration } from '../../core/model/duration';
import { wholePeriod } from '../../core/model/period';
import type { Period, Slo } from '../../core/model/slo';
import { plural } from '../../core/model/text';
import { DAY, formatInstant, HOUR, type Span } from '../../core/model/time';
import type { PeriodChoice } from './period-choice';

export interface ReportedSlo {
  /** As it is written. */
  readonly own: Slo;
  /** With the report's period in place of its own, and without alerts. */
  readonly slo: Slo;
  readonly title: string;
  /** Never past the instant of the run, so it is empty for a period that has not begun. */
  readonly span: Span;
  readonly previous: Span;
  readonly timezone: string;
  /** A calendar period that is still under way. */
  readonly inProgress: boolean;
  /** It reaches up to the instant of the run. */
  readonly isCurrent: boolean;
}

export function reportedSlo(
  own: Slo,
  choice: PeriodChoice,
  at: number,
  timezone = own.period.timezone,
): ReportedSlo {
  const period = choice.kind === 'current' ? own.period : periodOf(choice, timezone);
  const whole = wholePeriod(period, instantIn(choice, period, at));
  const span = { start: whole.start, end: Math.max(whole.start, Math.min(whole.end, at)) };
  const previous = wholePeriod(period, period.kind === 'rolling' ? whole.start : whole.start - 1);
  const isCurrent = choice.kind !== 'last' && span.end === at;
  const [title, inProgress] = [titleOf(period, whole), span.end < whole.end];
  // Over its own period up to now, the SLO has the budget that a check gives it.
  const isOwn = wholePeriod(own.period, at).start === span.start;
  const other = {
    period: inProgress ? period : periodOver(span, timezone),
    budgetBasis: 'so_far',
  } as const;
  const slo = isCurrent ? { ...own, alerts: [], ...(!isOwn && other) } : sloForPastSpan(own, span);
  return { own, slo, title, span, previous, timezone, inProgress, isCurrent };
}

function periodOf(choice: Exclude<PeriodChoice, { kind: 'current' }>, timezone: string): Period {
  if (choice.kind === 'span') return periodOver(choice.span, timezone);
  if (choice.kind === 'rolling') return { ...choice, timezone };
  return { kind: 'calendar', unit: choice.unit, timezone };
}

function instantIn(choice: PeriodChoice, period: Period, at: number): number {
  if (choice.kind === 'span') return choice.span.end;
  if (choice.kind === 'last') return wholePeriod(period, at).start - 1;
  return choice.kind === 'dated' ? instantOf(choice.wall + 12 * HOUR, period.timezone) : at;
}

/** The SLO to judge at the end of a span that is over. */
export function sloForPastSpan(slo: Slo, span: Span): Slo {
  return { ...neverStale(slo), alerts: [], period: periodOver(span, slo.period.timezone) };
}

/** A rolling period, since at the end of a calendar one the next has already begun. */
function periodOver({ start, end }: Span, timezone: string): Period {
  return { kind: 'rolling', length: end - start, timezone };
}

/** A gap at the end of a past period only lowers the coverage; it does not make it `no_data`. */
function neverStale(slo: Slo): Slo {
  const { indicator } = slo;
  if (indicator.kind !== 'composite')
    return { ...slo, staleAfter: Infinity, specStaleAfter: slo.staleAfter };
  const members = indicator.members.map((member) => ({ ...member, slo: neverStale(member.slo) }));
  return { ...slo, indicator: { ...indicator, members } };
}

/** `May 2026`, `30 days to 20 May 2026`. */
function titleOf(period: Period, { start, end }: Span): string {
  const [first, last] = [dateOf(start, period.timezone), dateOf(end - 1, period.timezone)];
  if (period.kind === 'rolling') {
    const days = period.length / DAY;
    if (Number.isInteger(days)) return `${plural(days, 'day')} to ${describeDate(last)}`;
    const ending = describeZonedTime(formatInstant(end), undefined, period.timezone);
    return `${describeDuration(period.length)} to ${ending}`;
  }
  if (first === last) return describeDate(last);
  const year = first.slice(0, 4);
  if (period.anchor || period.unit === 'week') {
    const from = last.startsWith(year) ? describeDay(first) : describeDate(first);
    return `${from} to ${describeDate(last)}`;
  }
  if (period.unit === 'quarter') return `Q${Math.ceil(Number(first.slice(5, 7)) / 3)} ${year}`;
  return period.unit === 'month' ? describeMonth(first) : year;
}
