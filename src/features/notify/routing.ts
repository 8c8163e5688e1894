import { unique } from '../../core/model/collections';
import {
  type AlertResult,
  isBudgetBelow,
  missedWarnBudget,
  missingDataNote,
  ongoingOutagesOf,
  type Result,
  type Status,
  STATUSES,
} from '../../core/model/result';
import { recoverySuffix } from '../../ui/results';
import { type Subject, subjectsOf } from './servers';

/** Who is told of what, beside the receivers that specs name. */
export interface Routing {
  /** Receivers that hear of every SLO. */
  readonly catchAll: readonly string[];
  readonly followSpecs: boolean;
}

/** A result as it concerns one receiver. */
export interface RoutedResult {
  readonly result: Subject<Result>;
  /** The receiver is the SLO's own, and not only that of some of its rules. */
  readonly coversWholeSlo: boolean;
  readonly status: Status;
  readonly reason: string;
  readonly firing: readonly AlertResult[];
  /** Its rules fire because the service is down, or has no target. */
  readonly isDown: boolean;
  /** Why the data cannot be trusted. While it cannot, nothing is called recovered. */
  readonly dataProblem?: string;
}

/** The receivers of an SLO as a whole. */
export function receiversOf(notify: readonly string[], routing: Routing): string[] {
  return unique([...routing.catchAll, ...(routing.followSpecs ? notify : [])]);
}

/** The receivers of a result, and those that only its rules name. */
export function audienceOf({ notify, alerts }: Result, routing: Routing): string[] {
  return receiversOf([...notify, ...alerts.flatMap((alert) => alert.notify)], routing);
}

/** A receiver that only a rule names hears of that rule, and of missing data. */
export function routeTo(
  receiver: string,
  results: readonly Result[],
  routing: Routing,
): RoutedResult[] {
  const own = results.filter((result) => audienceOf(result, routing).includes(receiver));
  return subjectsOf(own).map((result) =>
    routed(result, receiver, receiversOf(result.notify, routing).includes(receiver)),
  );
}

function routed(result: Subject<Result>, receiver: string, coversWholeSlo: boolean): RoutedResult {
  const firing = result.alerts.filter(
    (alert) => alert.firing && (coversWholeSlo || alert.notify.includes(receiver)),
  );
  const status = coversWholeSlo ? result.status : statusOf(firing);
  const isUnknown = result.status === 'error' || result.status === 'no_data';
  const dataProblem = isUnknown ? result.reason : missingDataNote(result)?.message;
  const reason = result.reason + recoverySuffix(result);
  const isDown =
    firing.some(({ kind }) => kind !== 'immediate') &&
    ongoingOutagesOf(result).some(({ charged, excluded }) => charged && !excluded);
  const entry = { result, coversWholeSlo, status, reason, firing, isDown, dataProblem };
  if (dataProblem === undefined || status === 'critical') return entry;
  // A check shows an overspent budget above missing data, but a receiver must hear of the latter.
  return { ...entry, status: result.status === 'error' ? 'error' : 'no_data', reason: dataProblem };
}

/**
 * For a chat or a webhook. An alert whose `for` has not passed cannot make the status worse than
 * what the receiver was `told`, and is no recovery from that either.
 */
export function withoutPending(entry: RoutedResult, told: Status = 'ok'): RoutedResult {
  const { result, coversWholeSlo, dataProblem } = entry;
  if (entry.isDown || !entry.firing.some(({ pending }) => pending)) return entry;
  const firing = entry.firing.filter(({ pending }) => !pending);
  const isOverspent = coversWholeSlo && isBudgetBelow(result.budget, 0);
  const isLow = coversWholeSlo && missedWarnBudget(result) !== undefined;
  const allowed = [
    told,
    statusOf(firing),
    isOverspent && 'exhausted',
    isLow && 'warning',
    dataProblem && 'no_data',
  ];
  const noWorse = STATUSES.slice(STATUSES.indexOf(entry.status));
  const isBetter = STATUSES.indexOf(told) > STATUSES.indexOf(entry.status);
  const status = isBetter ? noWorse.find((one) => allowed.includes(one)) : entry.status;
  return { ...entry, firing, status: status ?? 'ok' };
}

function statusOf(firing: readonly AlertResult[]): Status {
  if (firing.some(({ severity }) => severity === 'critical')) return 'critical';
  return firing.length > 0 ? 'warning' : 'ok';
}
