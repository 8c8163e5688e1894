/** How every format names, orders and counts results. */
import { groupBy } from '../model/collections';
import { describeLabels, labelsKey } from '../model/labels';
import { formatTarget, formatThreshold } from '../model/numbers';
import { type AlertResult, type Result, STATUSES } from '../model/result';
import { plural } from '../model/text';
import { type Shown, shownAs, statusWord } from './status';

type Named = Pick<Result, 'id' | 'group'>;

/** `checkout`, `checkout {handler=/cart}`. Not yet escaped for any format. */
export function resultTitle({ id, group }: Named): string {
  const labels = describeLabels(group);
  return labels === '' ? id : `${id} {${labels}}`;
}

/** `Checkout (zone=east)`, for readers who know the name and not the id. */
export function resultName({ name, group }: Pick<Result, 'name' | 'group'>): string {
  const labels = describeLabels(group);
  return labels === '' ? name : `${name} (${labels})`;
}

/** The same from run to run, and different for each result of one run. */
export function resultKey({ id, group }: Named): string {
  return `${id} ${labelsKey(group)}`;
}

/** By status, then by the least budget left. */
export function worstFirst<R extends Result>(results: readonly R[]): R[] {
  const left = ({ budget }: Result): number => budget.remaining ?? 2;
  return results.toSorted(
    (a, b) => STATUSES.indexOf(a.status) - STATUSES.indexOf(b.status) || left(a) - left(b),
  );
}

/** `1 critical, 12 ok`. */
export function countStatuses(results: readonly Pick<Result, 'status'>[]): string {
  const byStatus = groupBy(results, shownAs);
  const order: Shown[] = [...STATUSES.slice(0, -1), 'low_budget', 'ok'];
  return order
    .flatMap((status) => {
      const count = byStatus.get(status)?.length;
      const word = statusWord(status).toLowerCase();
      const isNoun = status === 'error' || status === 'warning';
      return count ? plural(count, word, isNoun ? `${word}s` : word) : [];
    })
    .join(', ');
}

/** `1h/5m ≥ 14.4×`, `5m ≥ 0.1% errors`, or an immediate alert's condition. */
export function describeRule(alert: AlertResult): string {
  const { kind, window, shortWindow, threshold, condition } = alert;
  if (kind === 'immediate') return condition ?? `any in ${window}`;
  if (kind === 'rate_based') return `${window} ≥ ${formatTarget(threshold)} errors`;
  return `${shortWindow ? `${window}/${shortWindow}` : window} ≥ ${formatThreshold(threshold)}`;
}
