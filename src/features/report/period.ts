import { instantOf, parseTimestamp, weekdayOf } from '../../core/model/calendar';
import type { Parsed } from '../../core/model/diagnostic';
import { formatDuration, parseDuration } from '../../core/model/duration';
import { wholePeriod } from '../../core/model/period';
import type { CalendarPeriod, Period, Slo } from '../../core/model/slo';
import { closest } from '../../core/model/text';
import { DAY, HOUR, MINUTE, type Span, WEEK } from '../../core/model/time';

type Unit = CalendarPeriod['unit'];

/** What `--period` asks for. Its edges depend on each SLO's time zone. */
export type PeriodChoice =
  | { readonly kind: 'current' }
  | { readonly kind: 'rolling'; readonly length: number }
  | { readonly kind: 'this' | 'last'; readonly unit: Unit }
  /** `wall` is a wall time inside the period. */
  | { readonly kind: 'dated'; readonly unit: Unit; readonly wall: number }
  | { readonly kind: 'span'; readonly span: Span };

const NAMED = new Map<string, PeriodChoice>([
  ['current', { kind: 'current' }],
  ['today', { kind: 'this', unit: 'day' }],
  ['yesterday', { kind: 'last', unit: 'day' }],
  ...(['this', 'last'] as const).flatMap((kind) =>
    (['week', 'month', 'quarter', 'year'] as const).map(
      (unit) => [`${kind}-${unit}`, { kind, unit }] as const,
    ),
  ),
]);

export const REPORT_LENGTH = { shortest: 5 * MINUTE, longest: 366 * DAY };
const FORMS = 'Write current, last-week, last-month, 2026-05, 2026-Q2, 2026-W20 or 7d.';

export function parsePeriodChoice(text: string): Parsed<PeriodChoice> {
  const word = text
    .trim()
    .toLowerCase()
    .replace(/[\s_]+/g, '-');
  const value = NAMED.get(word) ?? datedChoice(word);
  if (value) return { value };
  const length = parseDuration(text);
  if (length === undefined) {
    const meant = closest(word, [...NAMED.keys()]);
    return {
      problem: { message: 'It is not a period', fix: meant ? `Did you mean ${meant}?` : FORMS },
    };
  }
  if (length >= REPORT_LENGTH.shortest && length <= REPORT_LENGTH.longest) {
    return { value: { kind: 'rolling', length: Math.round(length) } };
  }
  return { problem: { message: 'A rolling period is from 5m to 366d long', fix: FORMS } };
}

function datedChoice(word: string): PeriodChoice | undefined {
  const [, year, rest = ''] =
    /^(2\d{3})(?:-?([qw]\d\d?)|-(\d\d?(?:-\d\d)?))?$/.exec(word)?.filter(Boolean) ?? [];
  if (year === undefined) return undefined;
  const number = Number(rest.replace(/^[qw]/, ''));
  if (rest === '') return dated('year', firstOf(year, 1));
  if (rest.startsWith('q')) return dated('quarter', firstOf(year, number * 3));
  if (rest.startsWith('w')) return dated('week', thursdayOf(year, number));
  if (rest.includes('-')) return dated('day', parseTimestamp(word));
  return dated('month', firstOf(year, number));
}

function dated(unit: Unit, wall: number | undefined): PeriodChoice | undefined {
  return wall === undefined ? undefined : { kind: 'dated', unit, wall };
}

function firstOf(year: string, month: number): number | undefined {
  return parseTimestamp(`${year}-${String(month).padStart(2, '0')}-01`);
}

/** An ISO week belongs to the year of its Thursday, and the first holds 4 January. */
function thursdayOf(year: string, week: number): number | undefined {
  const fourth = Date.UTC(Number(year), 0, 4) / 1000;
  const thursday = fourth + (4 - weekdayOf(fourth)) * DAY + (week - 1) * WEEK;
  return new Date(thursday * 1000).getUTCFullYear() === Number(year) ? thursday : undefined;
}

/** The same for every run of one recurring report: `last-week`, `7d`, or `month` for 2026-05. */
export function seriesName(choice: PeriodChoice): string {
  if (choice.kind === 'current' || choice.kind === 'span') return choice.kind;
  if (choice.kind === 'rolling') return formatDuration(choice.length);
  return choice.kind === 'dated' ? choice.unit : `${choice.kind}-${choice.unit}`;
}

/** The time that a report covers for one SLO. */
export interface ReportPeriod {
  /** Never past the instant of the run, so it is empty for a period that has not begun. */
  readonly span: Span;
  /** The period, with the part that is still to come. */
  readonly whole: Span;
  readonly previous: Span;
  readonly period: Period;
  /** For its days and times. */
  readonly timezone: string;
  /** It reaches up to the instant of the run. */
  readonly isCurrent: boolean;
}

export function reportPeriodOf(
  choice: PeriodChoice,
  own: Period,
  at: number,
  timezone = own.timezone,
): ReportPeriod {
  const period = choice.kind === 'current' ? own : periodOf(choice, timezone);
  const whole = wholePeriod(period, instantIn(choice, period, at));
  const span = { start: whole.start, end: Math.max(whole.start, Math.min(whole.end, at)) };
  const previous = wholePeriod(period, period.kind === 'rolling' ? whole.start : whole.start - 1);
  return {
    span,
    whole,
    previous,
    period,
    timezone,
    isCurrent: choice.kind !== 'last' && span.end === at,
  };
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

/** The SLO as a report judges it: with the report's period for its own, by its events, without alerts. */
export function sloForPeriod(slo: Slo, { span, whole, period, isCurrent }: ReportPeriod): Slo {
  if (!isCurrent) return sloForPastSpan(slo, span);
  return {
    ...slo,
    alerts: [],
    budgetBasis: 'so_far',
    period: span.end < whole.end ? period : periodOver(span, period.timezone),
  };
}

/** The SLO to judge at the end of a span that is over. */
export function sloForPastSpan(slo: Slo, span: Span): Slo {
  return {
    ...neverStale(slo),
    alerts: [],
    period: periodOver(span, slo.period.timezone),
  };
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
