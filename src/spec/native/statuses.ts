import { groupBy, unique } from '../../model/collections';
import type { Parsed } from '../../model/diagnostic';
import type { Matcher } from '../../model/indicator';
import { oneOrMany, parsed } from '../fields';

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
