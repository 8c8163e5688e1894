/** The groups of an SLO and the members of a composite, as places where errors can cluster. */
import { type Result, STATUSES } from '../../model/result';
import type { CompositeIndicator } from '../../model/slo';
import type { Span } from '../../model/time';
import type { WindowCounter } from '../window-counter';
import type { SeriesTally } from './contributors';
import { ratioOf } from './tally';

/** The label under which a composite's members are named. */
export const MEMBER_LABEL = 'slo';

/** A group that pages comes before one that is only overspent, and the fastest burn first. */
export function mostUrgentFirst(results: readonly Result[]): Result[] {
  const urgency = ({ severity }: Result): number =>
    ['none', 'warning', 'critical'].indexOf(severity);
  const burn = ({ windows }: Result): number =>
    windows.find(({ window }) => window === '1h')?.burnRate ?? 0;
  return results.toSorted(
    (a, b) =>
      urgency(b) - urgency(a) ||
      STATUSES.indexOf(a.status) - STATUSES.indexOf(b.status) ||
      burn(b) - burn(a),
  );
}

export function groupTallies(counters: readonly WindowCounter[], span: Span): SeriesTally[] {
  return counters.map((counter) => ({ labels: counter.group, ...counter.countAsMeasured(span) }));
}

/** A journey passes through each step once, however busy the steps are otherwise. */
export function memberTallies(
  method: CompositeIndicator['method'],
  { members }: WindowCounter,
  span: Span,
): SeriesTally[] {
  const tallies = members.map(({ slo, weight, counter }) => {
    const { total, bad } = counter.count(span);
    return { labels: { [MEMBER_LABEL]: slo.id }, total, bad: bad * weight };
  });
  if (method === 'weighted') return tallies;
  const journeys = Math.max(...tallies.map(({ total }) => total));
  return tallies.map((step) => ({ ...step, total: journeys, bad: journeys * ratioOf(step) }));
}
