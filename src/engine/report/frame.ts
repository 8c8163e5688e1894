import { dateOf, describeDate, describeDay, describeMonth, instantOf } from '../../model/calendar';
import { formatDuration } from '../../model/duration';
import { wholePeriod } from '../../model/period';
import type { Period, Slo } from '../../model/slo';
import { plural } from '../../model/text';
import { DAY, HOUR, type Span } from '../../model/time';
import type { PeriodChoice } from './choice';

/** The time that a report covers for one SLO. */
export interface Frame {
  readonly title: string;
  /** Never past the instant of the run, so it is empty for a period that has not begun. */
  readonly span: Span;
  /** The period, with the part that is still to come. */
  readonly whole: Span;
  readonly previous: Span;
  readonly period: Period;
  /** It reaches up to the instant of the run. */
  readonly isCurrent: boolean;
}

export function frameOf(choice: PeriodChoice, own: Period, at: number): Frame {
  const period = periodOf(choice, own);
  const whole = wholePeriod(period, instantIn(choice, period, at));
  const span = { start: whole.start, end: Math.max(whole.start, Math.min(whole.end, at)) };
  const previous = wholePeriod(period, period.kind === 'rolling' ? whole.start : whole.start - 1);
  return {
    title: titleOf(period, whole),
    span,
    whole,
    previous,
    period,
    isCurrent: choice.kind !== 'last' && span.end === at,
  };
}

function periodOf(choice: PeriodChoice, own: Period): Period {
  const { timezone } = own;
  if (choice.kind === 'current') return own;
  if (choice.kind === 'rolling') return { ...choice, timezone };
  return { kind: 'calendar', unit: choice.unit, timezone };
}

function instantIn(choice: PeriodChoice, period: Period, at: number): number {
  if (choice.kind === 'last') return wholePeriod(period, at).start - 1;
  return choice.kind === 'dated' ? instantOf(choice.wall + 12 * HOUR, period.timezone) : at;
}

function titleOf(period: Period, { start, end }: Span): string {
  const [first, last] = [dateOf(start, period.timezone), dateOf(end - 1, period.timezone)];
  if (period.kind === 'rolling') {
    const days = period.length / DAY;
    const length = Number.isInteger(days) ? plural(days, 'day') : formatDuration(period.length);
    return `${length} to ${describeDate(last)}`;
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

/** The SLO as a report judges it: with the report's period for its own, and without alerts. */
export function framed(slo: Slo, { span, whole, period, isCurrent }: Frame): Slo {
  if (!isCurrent) return lookingBack(slo, span);
  return { ...slo, alerts: [], period: span.end < whole.end ? period : periodOver(span, slo) };
}

/** The SLO to judge at the end of a span that is over. */
export function lookingBack(slo: Slo, span: Span): Slo {
  return { ...neverStale(slo), alerts: [], period: periodOver(span, slo) };
}

/** Not a calendar period: at its last instant, that has already made way for the next. */
function periodOver({ start, end }: Span, { period: { timezone } }: Slo): Period {
  return { kind: 'rolling', length: end - start, timezone };
}

/** A gap at the end of a past period is a gap like any other: it lowers the coverage. */
function neverStale(slo: Slo): Slo {
  const { indicator } = slo;
  if (indicator.kind !== 'composite') return { ...slo, staleAfter: Infinity };
  const members = indicator.members.map((member) => ({ ...member, slo: neverStale(member.slo) }));
  return { ...slo, indicator: { ...indicator, members } };
}
