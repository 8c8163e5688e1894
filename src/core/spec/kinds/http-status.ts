import type * as z from 'zod';
import { oneOrMany, parsed, reject } from '../../document/fields';
import { exceededLimit, LIMITS } from '../../document/limits';
import { groupBy, unique } from '../../model/collections';
import type { Parsed } from '../../model/diagnostic';
import { type Classifier, counterTerm, type Matcher, type Selector } from '../../model/indicator';
import { escapeRegex, narrowed, oneOf, opposite } from '../../promql/selector';
import { type Binding, boundMetric, labelOf, type Sli } from '../binding';
import { block, isAnyOf } from '../prose';
import { checkListsApart } from '../values';

/** Proxies report 0, 000 or -1 for a request that got no answer. */
const CODE_OR_CLASS = /^([1-9](\d\d|xx)|0|000|-1)$/i;
const RANGE = /^([1-9]\d\d) ?[-–] ?([1-9]\d\d)$/;
/** `UNKNOWN` or `CLIENT_ERROR`, but no mistyped class such as `Sxx`. */
const WORD = /^(?!.*xx)[a-z][\w.-]*$/i;

/** `404`, `5xx`, a range such as `500-504`, a word, or several of them between commas. */
function parseStatuses(input: string): Parsed<string[]> {
  const items = unique(input.split(/[,;]/).map((item) => item.trim()));
  if (items.every((item) => CODE_OR_CLASS.test(item) || WORD.test(item) || rangeOf(item))) {
    return { value: items };
  }
  const fix =
    'Write a code such as 503, a class such as 5xx, a range such as 500-504, a word such as UNKNOWN, or none.';
  return { problem: { message: `"${input}" is not an HTTP status`, fix } };
}

function rangeOf(item: string): { from: number; to: number } | undefined {
  const [, from = 1, to = 0] = RANGE.exec(item)?.map(Number) ?? [];
  return from <= to ? { from, to } : undefined;
}

/** A word is a label value, and so keeps its letter case. */
function statusesIn(item: string): string[] {
  const range = rangeOf(item);
  if (range === undefined) return [WORD.test(item) ? item : item.toLowerCase()];
  const { from, to } = range;
  if (from % 100 === 0 && to === from + 99) return [`${from / 100}xx`];
  return Array.from({ length: to - from + 1 }, (_, i) => String(from + i));
}

export const statusList = oneOrMany(parsed(parseStatuses, 'invalid_status')).transform(
  (lists, context) => {
    const statuses: string[] = [];
    for (const item of unique(lists.flat())) {
      if (statuses.length <= LIMITS.statuses) statuses.push(...statusesIn(item));
    }
    const excess = exceededLimit({ statuses: statuses.length });
    return excess ? reject(context, excess) : unique(statuses);
  },
);

/** Stands for the series without the status label. */
const NO_STATUS = 'none';

const isClass = (status: string): boolean => status.endsWith('xx');

/**
 * Matches the `own` statuses, out of all that the spec lists. A class matches `503`, `5xx` and `5`,
 * except for the codes that are `listed` elsewhere.
 */
export function statusMatcher(
  label: string,
  own: readonly string[],
  listed: readonly string[] = [],
): Matcher {
  const isOwn = new Set(own);
  const taken = listed.filter((status) => !isClass(status) && !isOwn.has(status));
  const values = own
    .filter((status) => !isClass(status) && !isOwn.has(`${status[0]}xx`))
    .flatMap((status) => (status === NO_STATUS ? [status, ''] : status));
  const digits = own.filter(isClass).map((status) => status.charAt(0));
  if (digits.length === 0) return oneOf(label, values);
  const classes = digits.flatMap((digit) => classWithout(digit, taken));
  const patterns = [...values.map(escapeRegex), ...classes, ...digits];
  return { label, op: '=~', value: patterns.join('|') };
}

/** Leaves these statuses out. None needs no matcher. */
export function withoutStatuses(label: string, own: string[], listed: string[] = []): Matcher[] {
  return own.length > 0 ? [opposite(statusMatcher(label, own, listed))] : [];
}

/** RE2 cannot look ahead, so the exceptions are spelled digit by digit. */
function classWithout(digit: string, codes: readonly string[]): string[] {
  const inClass = unique(codes.filter((code) => code.startsWith(digit)));
  const byTens = groupBy(inClass, (code) => code.charAt(1));
  if (byTens.size === 0) return [`${digit}..`];
  const partly = Array.from(byTens, ([tens, taken]) => {
    return `${digit}${tens}[^${taken.map((code) => code.charAt(2)).join('')}]`;
  });
  return [...partly, `${digit}[^${[...byTens.keys()].join('')}].`];
}

export const httpStatusSchema = block({
  success: statusList.default([]).describe('Without an error list, all other statuses are bad.'),
  error: statusList.default([]).describe('An unlisted 5xx is bad too.'),
  excluded: statusList.default([]).describe('These count neither way.'),
}).check(checkListsApart);

export type HttpStatus = z.output<typeof httpStatusSchema>;

/** How the lists sort requests. */
interface StatusRules extends Pick<Sli, 'good' | 'bad' | 'excluded'> {
  readonly counted: readonly Matcher[];
  readonly failed: Matcher;
}

export function statusRules({ success, error, excluded }: HttpStatus, label: string): StatusRules {
  const listed = [...success, ...error, ...excluded];
  const counted = withoutStatuses(label, excluded, listed);
  const common = { counted, ...(excluded.length > 0 && { excluded: isAnyOf(label, excluded) }) };
  if (success.length > 0 && error.length === 0) {
    const failed = opposite(statusMatcher(label, success, listed));
    return { ...common, failed, good: isAnyOf(label, success), bad: 'any other status' };
  }
  const implied = listed.includes('5xx') ? [] : ['5xx'];
  // Unless listed, series without the label are left out, or a wrong label name would make all look good.
  const hasStatus: Matcher[] = listed.includes(NO_STATUS) ? [] : [{ label, op: '!=', value: '' }];
  return {
    ...common,
    counted: [...hasStatus, ...counted],
    failed: statusMatcher(label, [...error, ...implied], listed),
    good: isAnyOf(label, [...success, 'anything that is neither bad nor excluded']),
    bad: isAnyOf(label, [...error, ...implied.map(() => 'any unlisted 5xx')]),
  };
}

export function statusClassifier(requests: Selector, lists: HttpStatus, label: string): Classifier {
  const listed = [...lists.success, ...lists.error, ...lists.excluded];
  return { kind: 'status', label, unlisted: narrowed(requests, ...withoutStatuses(label, listed)) };
}

/** Requests, sorted by their status. */
export function byHttpStatus(lists: HttpStatus, binding: Binding): Sli {
  const label = labelOf(binding, 'http_status');
  const { counted, failed, ...words } = statusRules(lists, label);
  const requests = boundMetric(binding, 'http_status');
  const total = narrowed(requests, ...counted);
  const terms = { bad: [counterTerm(narrowed(total, failed))], total: [counterTerm(total)] };
  const classifier = statusClassifier(requests, lists, label);
  return { ...words, indicator: { kind: 'events', ...terms, classifier } };
}
