import type * as z from 'zod';
import { oneOrMany, parsed, reject } from '../../document/fields';
import { groupBy, unique } from '../../model/collections';
import type { Parsed } from '../../model/diagnostic';
import { counterTerm, type Matcher } from '../../model/indicator';
import { narrowed, opposite } from '../../promql/selector';
import { type Binding, boundMetric, labelOf } from '../binding';
import { block, isAnyOf } from '../prose';
import type { Measure } from './measure';

/** `404`, `5xx`, a range such as `500-504`, or several of them between commas. */
function parseStatuses(input: string): Parsed<string[]> {
  const items = input.toLowerCase().split(/[,;]/);
  const statuses = items.map((item) => statusesIn(item.trim()));
  if (statuses.every((some) => some.length > 0)) return { value: statuses.flat() };
  const fix = 'Write a code such as 503, a class such as 5xx, or a range such as 500-504.';
  return { problem: { message: `"${input}" is not an HTTP status`, fix } };
}

function statusesIn(item: string): string[] {
  // Proxies report 0 or 000 for a request that got no answer.
  if (/^([1-9](\d\d|xx)|0|000)$/.test(item)) return [item];
  const [, from = 1, to = 0] = /^([1-9]\d\d) ?[-–] ?([1-9]\d\d)$/.exec(item)?.map(Number) ?? [];
  if (from % 100 === 0 && to === from + 99) return [`${from / 100}xx`];
  return Array.from({ length: to - from + 1 }, (_, i) => String(from + i));
}

export const statusList = oneOrMany(parsed(parseStatuses, 'invalid_status')).transform((lists) =>
  unique(lists.flat()),
);

const isClass = (status: string): boolean => status.endsWith('xx');

/** Matches the `own` statuses. A code among the `rivals` wins over a class of its own. */
export function statusMatcher(
  label: string,
  own: readonly string[],
  rivals: readonly string[] = [],
): Matcher {
  const taken = rivals.filter((status) => !isClass(status) && !own.includes(status));
  const codes = own.filter((status) => !isClass(status) && !own.includes(`${status[0]}xx`));
  const classes = own.filter(isClass).flatMap((status) => classWithout(status.charAt(0), taken));
  const isOneCode = codes.length === 1 && classes.length === 0;
  return { label, op: isOneCode ? '=' : '=~', value: [...codes, ...classes].join('|') };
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
}).check((context) => {
  const listOfStatus = new Map<string, string>();
  for (const list of ['success', 'error', 'excluded'] as const) {
    for (const status of context.value[list]) {
      const earlier = listOfStatus.get(status);
      listOfStatus.set(status, list);
      if (earlier === undefined) continue;
      const message = `${status} is listed under both ${earlier} and ${list}`;
      reject(context, { code: 'conflict', message, fix: 'Keep it in one list.' }, [list]);
    }
  }
});

export type HttpStatus = z.output<typeof httpStatusSchema>;

/** How the lists sort requests. */
interface StatusRules extends Pick<Measure, 'good' | 'bad' | 'excluded'> {
  readonly counted: readonly Matcher[];
  readonly failed: Matcher;
}

export function statusRules({ success, error, excluded }: HttpStatus, label: string): StatusRules {
  const listed = [...success, ...error, ...excluded];
  const isExcluded = excluded.length > 0;
  const counted = isExcluded ? [opposite(statusMatcher(label, excluded, listed))] : [];
  const common = { counted, ...(isExcluded && { excluded: isAnyOf(label, excluded) }) };
  if (success.length > 0 && error.length === 0) {
    const failed = opposite(statusMatcher(label, success, listed));
    return { ...common, failed, good: isAnyOf(label, success), bad: 'any other status' };
  }
  const implied = listed.includes('5xx') ? [] : ['5xx'];
  return {
    ...common,
    // Under a wrong label name, every request would otherwise look good.
    counted: [{ label, op: '!=', value: '' }, ...counted],
    failed: statusMatcher(label, [...error, ...implied], listed),
    good: isAnyOf(label, [...success, 'anything that is neither bad nor excluded']),
    bad: isAnyOf(label, [...error, ...implied.map(() => 'any unlisted 5xx')]),
  };
}

/** Requests, sorted by their status. */
export function byHttpStatus(lists: HttpStatus, binding: Binding): Measure {
  const label = labelOf(binding, 'http_status');
  const { counted, failed, ...words } = statusRules(lists, label);
  const requests = boundMetric(
    binding,
    binding.defaults.metrics?.http_status,
    'http_requests_total',
  );
  const total = narrowed(requests, ...counted);
  const listed = [...lists.success, ...lists.error, ...lists.excluded];
  const unlisted =
    listed.length > 0 ? narrowed(requests, opposite(statusMatcher(label, listed))) : requests;
  return {
    ...words,
    indicator: {
      kind: 'events',
      bad: [counterTerm(narrowed(total, failed))],
      total: [counterTerm(total)],
      classifier: { kind: 'status', label, unlisted },
    },
  };
}
