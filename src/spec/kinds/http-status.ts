import type * as z from 'zod';
import { counterTerm, type Matcher } from '../../model/indicator';
import { narrowed, opposite } from '../../promql/selector';
import { reject } from '../fields';
import { type Binding, boundMetric, labelOf } from '../native/binding';
import { block } from '../native/prose';
import { statusList, statusMatcher } from '../native/statuses';
import { isAnyOf, type Measure } from './measure';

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
