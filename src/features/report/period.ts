/** The time that a report covers for one SLO, and that SLO as it is judged over this time. */
import { DateTime } from 'luxon';
import {
  dateOf,
  describeDate,
  describeDay,
  describeMonth,
  describeZonedTime,
  instantOf,
} from '../../core/model/calendar';
import { type Parsed, UsageError } from '../../core/model/diagnostic';
import { describeDuration, formatDuration, parseDuration } from '../../core/model/duration';
import { wholePeriod } from '../../core/model/period';
import type { CalendarPeriod, Period, Slo } from '../../core/model/slo';
import { closest, plural } from '../../core/model/text';
import { DAY, formatInstant, HOUR, MINUTE, type Span } from '../../core/model/time';
import { type Clock, parseAt } from '../../core/project/times';
import type { ReportOptions } from './types';

type Unit = CalendarPeriod['unit'];

/** What `--period`, or `--from` and `--to`, ask for. Its edges depend on each SLO's time zone. */
export interface PeriodChoice {
  /** The same for every run of one recurring report: `last-week`, `7d`, or `month` for 2026-05. */
  readonly series: string;
  /** Without it, each SLO's own. */
  readonly period?: { kind: 'rolling'; length: number } | { kind: 'calendar'; unit: Unit };
  /** An instant in the period. Without it, the instant of the run. */
  readonly instantIn?: (timezone: string) => number;
  /** The period before that one is meant. */
  readonly isLast?: boolean;
}

const NAMED = new Map<string, PeriodChoice>([
  ['current', { series: 'current' }],
  ['today', relative('this', 'day')],
  ['yesterday', relative('last', 'day')],
  ...(['week', 'month', 'quarter', 'year'] as const)
    .flatMap((unit) => [relative('this', unit), relative('last', unit)])
    .map((choice) => [choice.series, choice] as const),
]);

function relative(which: 'this' | 'last', unit: Unit): PeriodChoice {
  return {
    series: `${which}-${unit}`,
    period: { kind: 'calendar', unit },
    isLast: which === 'last',
  };
}

/** Luxon's formats for `2026`, `2026q2`, `2026-05`, `2026w20` and `2026-05-20`. */
const DATED = {
  year: 'yyyy',
  quarter: "yyyy'q'q",
  month: 'yyyy-M',
  week: "kkkk'w'W",
  day: 'yyyy-MM-dd',
};
const [SHORTEST, LONGEST] = [5 * MINUTE, 366 * DAY];
const FORMS = 'Write current, last-week, last-month, 2026-05, 2026-Q2, 2026-W20 or 7d.';

export function parsePeriodChoice(text: string): Parsed<PeriodChoice> {
  const word = text
    .trim()
    .toLowerCase()
    .replace(/[\s_]+/g, '-');
  const value = NAMED.get(word) ?? datedChoice(word.replace(/-(?=[qw])/, ''));
  if (value) return { value };
  const length = parseDuration(text);
  if (length === undefined) {
    const meant = closest(word, [...NAMED.keys()]);
    const fix = meant ? `Did you mean ${meant}?` : FORMS;
    return { problem: { message: 'It is not a period', fix } };
  }
  const period = { kind: 'rolling', length: Math.round(length) } as const;
  return length >= SHORTEST && length <= LONGEST
    ? { value: { series: formatDuration(period.length), period } }
    : { problem: { message: 'A rolling period is from 5m to 366d long', fix: FORMS } };
}

function datedChoice(word: string): PeriodChoice | undefined {
  for (const [unit, format] of Object.entries(DATED) as [Unit, string][]) {
    const start = DateTime.fromFormat(word, format, { zone: 'UTC', locale: 'en-US' });
    if (!start.isValid || !word.startsWith('2')) continue;
    const noon = (timezone: string): number => instantOf(start.toSeconds() + 12 * HOUR, timezone);
    return { series: unit, period: { kind: 'calendar', unit }, instantIn: noon };
  }
  return undefined;
}

export function parsePeriod(period = 'current'): PeriodChoice {
  const parsed = parsePeriodChoice(period);
  if ('value' in parsed) return parsed.value;
  throw new UsageError(`period: ${parsed.problem.message}. ${parsed.problem.fix}`);
}

/** A named period, or the span from `from` to `to`, which stops at the instant of the run. */
export function parseReportPeriod(
  { period, from, to }: ReportOptions,
  { at, now, timezone }: Clock,
): PeriodChoice {
  if (from === undefined) {
    if (to === undefined) return parsePeriod(period);
    throw new UsageError('--to needs --from. To move the end of a --period, use --at.');
  }
  if (period !== undefined) throw new UsageError('give either --period, or --from and --to.');
  const start = parseAt(from, now, timezone, 'from');
  const end = Math.min(at, parseAt(to ?? at, now, timezone, 'to'));
  if (end - start >= SHORTEST && end - start <= LONGEST)
    return {
      series: 'span',
      period: { kind: 'rolling', length: end - start },
      instantIn: () => end,
    };
  throw new UsageError(
    `--from ${formatInstant(start)} must be 5m to 366d before the report's end, ${formatInstant(end)}.`,
  );
}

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
  const period = choice.period ? { ...choice.period, timezone } : own.period;
  const before = ({ start }: Span): Span =>
    wholePeriod(period, period.kind === 'rolling' ? start : start - 1);
  const around = wholePeriod(period, choice.instantIn?.(timezone) ?? at);
  const whole = choice.isLast ? before(around) : around;
  const span = { start: whole.start, end: Math.max(whole.start, Math.min(whole.end, at)) };
  const isCurrent = !choice.isLast && span.end === at;
  const [title, inProgress] = [titleOf(period, whole), span.end < whole.end];
  // Over its own period up to now, the SLO has the budget that a check gives it.
  const isOwn = wholePeriod(own.period, at).start === span.start;
  const other = {
    period: inProgress ? period : periodOver(span, timezone),
    budgetBasis: 'so_far',
  } as const;
  const slo = isCurrent ? { ...own, alerts: [], ...(!isOwn && other) } : sloForPastSpan(own, span);
  return { own, slo, title, span, previous: before(whole), timezone, inProgress, isCurrent };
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
