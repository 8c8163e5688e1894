import { UsageError } from '../../core/model/diagnostic';
import { formatDuration } from '../../core/model/duration';
import { formatInstant } from '../../core/model/time';
import { type Clock, parseAt } from '../../core/project/times';
import { parsePeriodChoice, type PeriodChoice, REPORT_LENGTH } from './period';
import type { ReportOptions } from './types';

export function parsePeriod(period = 'current'): PeriodChoice {
  const parsed = parsePeriodChoice(period);
  if ('value' in parsed) return parsed.value;
  throw new UsageError(`period: ${parsed.problem.message}. ${parsed.problem.fix ?? ''}`.trim());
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
  const { shortest, longest } = REPORT_LENGTH;
  if (end - start >= shortest && end - start <= longest)
    return { kind: 'span', span: { start, end } };
  throw new UsageError(
    `--from ${formatInstant(start)} must be ${formatDuration(shortest)} to ${formatDuration(longest)} before the report's end, ${formatInstant(end)}.`,
  );
}
