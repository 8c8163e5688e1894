import { groupBy, unique } from '../../core/model/collections';
import {
  type AlertResult,
  isBudgetBelow,
  loudestOf,
  missedWarnBudget,
  missingDataNote,
  ongoingOutagesOf,
  type Result,
  type Status,
  STATUSES,
} from '../../core/model/result';
import { plural } from '../../core/model/text';
import { recoverySuffix } from '../../ui/results';
import type { PeriodResult } from '../report/types';

/** Gives the receivers that are told, from those that a spec names. */
export type Routing = (named: readonly string[]) => string[];

/** A result as it concerns one receiver. */
export interface RoutedResult {
  readonly result: Subject<Result>;
  readonly status: Status;
  readonly reason: string;
  readonly firing: readonly AlertResult[];
  /** Its rules fire because the service is down, or has no target. */
  readonly isDown: boolean;
  /** The status that the budget alone gives. A receiver of only some rules hears nothing of it. */
  readonly budgetStatus: 'exhausted' | 'warning' | 'ok';
  /** Why the data cannot be trusted. While it cannot, nothing is called recovered. */
  readonly dataProblem?: string;
}

/** The receivers of a result, and those that only its rules name. */
export function audienceOf({ notify, alerts }: Result, routing: Routing): string[] {
  return routing([...notify, ...alerts.flatMap((alert) => alert.notify)]);
}

/** A receiver that only a rule names hears of that rule, and of missing data. */
export function routeTo(
  receiver: string,
  results: readonly Result[],
  routing: Routing,
): RoutedResult[] {
  const own = results.filter((result) => audienceOf(result, routing).includes(receiver));
  return subjectsOf(own).map((result) =>
    routed(result, receiver, routing(result.notify).includes(receiver)),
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
  const budgetStatus = coversWholeSlo ? budgetStatusOf(result) : 'ok';
  const entry = { result, budgetStatus, status, reason, firing, isDown, dataProblem };
  if (dataProblem === undefined || status === 'critical') return entry;
  // A check shows an overspent budget above missing data, but a receiver must hear of the latter.
  return { ...entry, status: result.status === 'error' ? 'error' : 'no_data', reason: dataProblem };
}

/**
 * For a chat or a webhook. An alert whose `for` has not passed cannot make the status worse than
 * what the receiver was `told`, and is no recovery from that either.
 */
export function withoutPending(entry: RoutedResult, told: Status = 'ok'): RoutedResult {
  if (entry.isDown || !entry.firing.some(({ pending }) => pending)) return entry;
  const firing = entry.firing.filter(({ pending }) => !pending);
  const due = [told, statusOf(firing), entry.budgetStatus, entry.dataProblem && 'no_data'];
  const better = STATUSES.slice(STATUSES.indexOf(entry.status));
  const status = better.includes(told) ? better.find((one) => due.includes(one)) : entry.status;
  return { ...entry, firing, status: status ?? told };
}

function budgetStatusOf(result: Result): RoutedResult['budgetStatus'] {
  if (isBudgetBelow(result.budget, 0)) return 'exhausted';
  return missedWarnBudget(result) === undefined ? 'ok' : 'warning';
}

function statusOf(firing: readonly AlertResult[]): Status {
  return loudestOf(firing)?.severity ?? 'ok';
}

/** A result, or a server that has failed as a whole and stands in for all that it serves. */
export type Subject<R = Result | PeriodResult> = R & { readonly standsFor?: readonly R[] };

/** So that a dead server is one alert and one message, which belongs to no SLO's team. */
export function subjectsOf<R extends Result | PeriodResult>(results: readonly R[]): Subject<R>[] {
  return [...groupBy(results, ({ notes }) => notes[0]?.server ?? '')].flatMap(([server, all]) => {
    if (server === '') return all;
    const [first] = all;
    const slos = unique(all.map(({ id }) => id));
    return {
      ...first,
      ...{ owner: undefined, runbook: undefined, url: undefined, alertLabels: undefined },
      id: `datasource:${server}`,
      name: `Datasource ${server}`,
      labels: {},
      reason: `${plural(slos.length, 'SLO')} could not be checked. ${first.notes[0]?.message}`,
      annotations: { slos: slos.join(', ') },
      standsFor: all,
    };
  });
}

export function resultsOf<R>(subject: Subject<R>): readonly R[] {
  return subject.standsFor ?? [subject];
}
