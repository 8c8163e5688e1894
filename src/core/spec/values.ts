import type * as z from 'zod';
import {
  choice,
  defined,
  optional,
  parsed,
  parsePositiveDuration,
  reject,
} from '../document/fields';
import type { Parsed, ParseProblem } from '../model/diagnostic';
import { formatDuration, parseDuration } from '../model/duration';
import type { Selector } from '../model/indicator';
import { parseBudgetShare, parseShare } from '../model/percent';
import type { Policy } from '../model/policy';
import type { CalendarPeriod, RollingPeriod, Severity } from '../model/slo';
import { DAY, HOUR, MINUTE } from '../model/time';
import { parseTimezone } from '../model/timezone';
import { descendants } from '../promql/expression';
import { parseQuery, parseSelector } from '../promql/parse';
import { tidyQuery } from '../promql/window';

export const selector = parsed<Selector>((input) => {
  const result = parseSelector(input);
  if ('value' in result) return result;
  return { problem: { fix: 'Write it like requests_total{job="shop"}.', ...result.problem } };
}, 'invalid_promql');

export const labelName = parsed<string>((input) => {
  const value = input.trim();
  if (value !== '' && value !== '__name__' && !/[\p{Cc},={}"]/u.test(value)) return { value };
  const fix = 'Write one name, such as handler. Several go in a list: [handler, zone].';
  return { problem: { message: `"${input}" is not a label name`, fix } };
});

export type Outcomes = Partial<Record<'success' | 'error' | 'excluded', string[]>>;

/** Refuses a status or an outcome that would be both good and bad, or both counted and excluded. */
export function checkListsApart(context: z.core.ParsePayload<Outcomes>): void {
  const listOfValue = new Map<string, string>();
  for (const list of ['success', 'error', 'excluded'] as const) {
    for (const value of context.value[list] ?? []) {
      const earlier = listOfValue.get(value) ?? list;
      listOfValue.set(value, earlier);
      if (earlier === list) continue;
      const message = `"${value}" is listed under both ${earlier} and ${list}`;
      reject(context, { code: 'conflict', message, fix: 'Keep it in one list.' }, [list]);
    }
  }
}

/** Adds a fix to a syntax error in PromQL that may hold `{{window}}`. */
export function inQuery(problem: ParseProblem, input: string): { problem: ParseProblem } {
  const fix = /\{\{ *\.window|\[window\]|\$__\w+/i.test(input)
    ? 'Write the range as [{{window}}].'
    : 'Try the query in the Prometheus UI, with 5m in place of {{window}}.';
  return { problem: { fix, ...problem } };
}

/** PromQL that gives one value for each series, on one line. */
export const query = parsed<string>((input) => {
  const result = parseQuery(input);
  if ('problem' in result) return inQuery(result.problem, input);
  if (descendants(result.value.expression).some(({ kind }) => kind === 'selector')) {
    return { value: tidyQuery(input) };
  }
  const fix = 'Name the metric to read. The objective goes under "target".';
  return { problem: { message: 'the query reads no metric', fix } };
}, 'invalid_promql');

const LONGEST = 732 * DAY;

/** A period before its time zone is known. */
type PeriodLength = Omit<RollingPeriod, 'timezone'> | Omit<CalendarPeriod, 'timezone'>;

function within(seconds: number, shortest: number, what: string): Parsed<number> {
  if (seconds >= shortest && seconds <= LONGEST && Number.isInteger(seconds))
    return { value: seconds };
  const range = `from ${formatDuration(shortest)} to ${formatDuration(LONGEST)}`;
  const message = `${what} cannot be ${formatDuration(seconds)}`;
  return { problem: { message, fix: `Choose whole seconds, ${range}.` } };
}

/** A stretch of history to look back over, or a wait. */
export function parseWindow(input: string, shortest = MINUTE): Parsed<number> {
  if (shortest === 0 && /^\s*0[a-z]?\s*$/i.test(input)) return { value: 0 };
  const length = parsePositiveDuration(input);
  return 'problem' in length ? length : within(length.value, shortest, 'this length of time');
}

function parsePeriod(input: string): Parsed<PeriodLength> {
  const words = input
    .trim()
    .toLowerCase()
    .replace(/[\s_]+|(?<=\w)-/g, ' ');
  const unit = /^calendar (day|week|month|quarter|year)$/.exec(words)?.[1];
  if (unit) return { value: { kind: 'calendar', unit: unit as CalendarPeriod['unit'] } };

  const length = parseDuration(
    words.replace(/^(rolling|last) |,? \(?rolling( window)?\)?$| window$/g, ''),
  );
  if (length === undefined) {
    const fix = 'Write "30 days rolling", "4w", or "calendar" and week, month or quarter.';
    return { problem: { message: `"${input}" is not a budget period`, fix } };
  }
  if (length < HOUR && /^\d+m$/.test(words)) {
    const message = `"${input}" is too short for a budget period, because m is minutes`;
    return { problem: { message, fix: 'For a month, write 30d or "calendar month".' } };
  }
  const checked = within(length, HOUR, 'a budget period');
  return 'problem' in checked ? checked : { value: { kind: 'rolling', length } };
}

export const lookback = parsed(parseWindow, 'invalid_duration');
export const budgetPeriod = parsed(parsePeriod, 'invalid_period');
export const timezone = parsed(parseTimezone, 'invalid_timezone');

/** The id that a name stands for: `API Success Rate` gives `api-success-rate`. */
export function slugOf(name: string): string {
  const words = name.normalize().toLowerCase();
  return words.match(/[\p{L}\p{M}\p{N}]+/gu)?.join('-') ?? '';
}

const PAGES = /^(critical|page|paging|pager|high|urgent|emergency|fatal|p[01]|sev[-_ ]?[01])$/i;
const WAITS = /^(warn(ing)?|ticket|medium|low|minor|info|none|p[2-5]|sev[-_ ]?[2-5])$/i;

/** Other tools take any word for a severity. Undefined for one that says nothing of urgency. */
export function severityOf(word: string): Severity | undefined {
  if (PAGES.test(word)) return 'critical';
  return WAITS.test(word) ? 'warning' : undefined;
}

const budgetShare = parsed(parseBudgetShare);

/** The keys of a policy, in a spec and in the config. */
export const policyKeys = {
  fail_on: optional(
    choice(['critical', 'warning', 'never']),
    'Fail on an alert this severe; never also turns off min_budget. Default: critical.',
  ),
  min_budget: optional(budgetShare, 'Fail with less of the budget left, or off. Default: 0%.'),
  min_coverage: optional(parsed(parseShare), 'A period with less data is no_data.'),
  warn_budget: optional(budgetShare, 'With less of the budget left, the status is a warning.'),
};

export function policyOf(keys: z.output<z.ZodObject<typeof policyKeys>>): Policy {
  const { fail_on: failOn, min_budget: minBudget, min_coverage, warn_budget } = keys;
  return defined({ failOn, minBudget, minCoverage: min_coverage, warnBudget: warn_budget });
}
