/** What `--period`, `--from` and `--to` ask for. */
import { DateTime } from 'luxon';
import { type Parsed, UsageError } from '../../core/model/diagnostic';
import { formatDuration, parseDuration } from '../../core/model/duration';
import type { CalendarPeriod } from '../../core/model/slo';
import { closest } from '../../core/model/text';
import { DAY, formatInstant, MINUTE, type Span } from '../../core/model/time';
import { type Clock, parseAt } from '../../core/project/times';
import type { ReportOptions } from './types';

type Unit = CalendarPeriod['unit'];

/** Its edges depend on each SLO's time zone. */
export type PeriodChoice =
  | { readonly kind: 'current' }
  | { readonly kind: 'rolling'; readonly length: number }
  | { readonly kind: 'this' | 'last'; readonly unit: Unit }
  /** `wall` is the wall time at which the period begins. */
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
  return length >= SHORTEST && length <= LONGEST
    ? { value: { kind: 'rolling', length: Math.round(length) } }
    : { problem: { message: 'A rolling period is from 5m to 366d long', fix: FORMS } };
}

function datedChoice(word: string): PeriodChoice | undefined {
  for (const [unit, format] of Object.entries(DATED) as [Unit, string][]) {
    const start = DateTime.fromFormat(word, format, { zone: 'UTC', locale: 'en-US' });
    if (start.isValid && word.startsWith('2'))
      return { kind: 'dated', unit, wall: start.toSeconds() };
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
    return { kind: 'span', span: { start, end } };
  throw new UsageError(
    `--from ${formatInstant(start)} must be 5m to 366d before the report's end, ${formatInstant(end)}.`,
  );
}

/** The same for every run of one recurring report: `last-week`, `7d`, or `month` for 2026-05. */
export function seriesName(choice: PeriodChoice): string {
  if (choice.kind === 'current' || choice.kind === 'span') return choice.kind;
  if (choice.kind === 'rolling') return formatDuration(choice.length);
  return choice.kind === 'dated' ? choice.unit : `${choice.kind}-${choice.unit}`;
}
