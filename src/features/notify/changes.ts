/** Compares a check with what a chat or a webhook already knows. */
import { groupBy, unique } from '../../core/model/collections';
import { type Status, STATUSES } from '../../core/model/result';
import { plural } from '../../core/model/text';
import { DAY, secondsOf } from '../../core/model/time';
import { resultKey } from '../../ui/results';
import { resultsOf, type RoutedResult, withoutPending } from './routing';
import type { Announced, Change, ReceiverState } from './state';

/** What a check has to say to a chat or a webhook. */
export interface CheckUpdate {
  readonly evaluatedAt: string;
  /** Oldest first, beginning with those that earlier runs could not deliver. */
  readonly changes: readonly Change[];
  /** Every result that is routed to the receiver, whether or not it changed. */
  readonly routed: readonly RoutedResult[];
}

/** A result, or a server that has failed, as it is now. */
interface Current extends Omit<Announced, 'since'> {
  readonly reason: string;
  /** Its series have ended. It raises no alert, but it has not recovered either. */
  readonly isGone?: boolean;
}

/** How often one result's change to one status is kept, while a receiver fails for days. */
const MOST_REPEATS = 5;

/**
 * Adds a check's changes to those that are `unsent`. A run says nothing of the SLOs that it left out.
 *
 * Runs at once can finish out of order, so one says nothing of an SLO that has changed after the
 * instant it judged either. For this a recovery is remembered for a day. A run with `--at` is not
 * `isLive`: it is asked for the past, and announces a problem that has ended since.
 */
export function withCheck(
  { told, unsent }: ReceiverState,
  routed: readonly RoutedResult[],
  at: string,
  isLive: boolean,
): ReceiverState {
  const later = told.filter(({ since, status }) => since > at && (isLive || status !== 'ok'));
  const outdated = new Set(later.flatMap(slosOf));
  const judged = routed.filter(
    ({ result }) => !resultsOf(result).some(({ id }) => outdated.has(id)),
  );
  const problems = told.filter(({ status }) => status !== 'ok');
  const earlier = new Map(problems.map((entry) => [resultKey(entry), entry]));

  const entries = new Map(told.map((entry) => [resultKey(entry), entry]));
  const changes = [...unsent];
  const record = ({ reason, isGone, ...now }: Current, was?: Announced): void => {
    const { id, name, group, status, conditions, slos } = now;
    const from = was?.status ?? 'ok';
    if (from !== status || conditions.some((condition) => !was?.conditions.includes(condition))) {
      const to = isGone && status === 'ok' ? 'gone' : status;
      changes.push({ id, name, group, from, to, since: was?.since ?? null, at, reason, slos });
    }
    const since = was?.status === status ? was.since : at;
    const allSlos = slos && unique([...(was?.slos ?? []), ...slos]);
    if (was || status !== 'ok') entries.set(resultKey(now), { ...now, slos: allSlos, since });
  };
  for (const now of judged.map(currentOf)) {
    record(now, earlier.get(resultKey(now)));
    earlier.delete(resultKey(now));
  }

  // What is left in `earlier` has no result now. It is a server that answers again, a group that
  // has gone, or an SLO that failed as a whole and so had one result without a group.
  const bySlo = groupBy(judged, ({ result }) => result.id);
  for (const was of earlier.values()) {
    const siblings = slosOf(was).flatMap((id) => bySlo.get(id) ?? []);
    const isUnknown = siblings.some(({ result, dataProblem }) => dataProblem && !hasGroup(result));
    if (siblings.length === 0 || (isUnknown && was.slos === undefined)) continue;
    const status = was.slos || hasGroup(was) ? 'ok' : worstOf(siblings);
    record({ ...was, status, conditions: [], reason: '', isGone: hasGroup(was) }, was);
    if (status !== 'ok') entries.delete(resultKey(was));
  }

  const isKept = ({ status, since }: Announced): boolean =>
    status !== 'ok' || ((isLive || since !== at) && secondsOf(since) > secondsOf(at) - DAY);
  return { told: [...entries.values()].filter(isKept), unsent: withoutRepeats(changes) };
}

/** An alert whose `for` has not passed changes nothing of what the receiver was told. */
export function asDue(routed: readonly RoutedResult[], { told }: ReceiverState): RoutedResult[] {
  const statuses = new Map(told.map((entry) => [resultKey(entry), entry.status]));
  return routed.map((entry) => withoutPending(entry, statuses.get(resultKey(entry.result))));
}

export function slosOf({ id, slos = [id] }: Announced | Change): readonly string[] {
  return slos;
}

function currentOf({ result, status, reason, firing, isDown }: RoutedResult): Current {
  const { id, name, group, notes, standsFor } = result;
  const immediate = firing.flatMap(({ condition }) => condition ?? []);
  const conditions = isDown ? [...immediate, 'the service is down'] : immediate;
  const isGone = notes.some(({ code }) => code === 'group_ended');
  const slos = standsFor?.map((one) => one.id);
  return { id, name, group, status, conditions, reason, isGone, slos };
}

function hasGroup({ group }: Pick<Announced, 'group'>): boolean {
  return Object.keys(group).length > 0;
}

function worstOf(routed: readonly RoutedResult[]): Status {
  return STATUSES.find((worst) => routed.some(({ status }) => status === worst)) ?? 'ok';
}

function withoutRepeats(changes: readonly Change[]): Change[] {
  const alike = groupBy(changes, (change) => resultKey(change) + change.to);
  const kept = new Set([...alike.values()].flatMap((repeats) => repeats.slice(-MOST_REPEATS)));
  return changes.filter((change) => kept.has(change));
}

/** The changes that a later one has overtaken before the receiver could be told. */
export function missedIn(changes: readonly Change[]): Change[] {
  const latest = new Map(changes.map((change) => [resultKey(change), change]));
  return changes.filter((change) => latest.get(resultKey(change)) !== change);
}

/** `1 critical, 2 could not be checked, 1 recovered`. */
export function headlineOf({ changes, routed }: CheckUpdate): string {
  const having = (...wanted: readonly string[]): number =>
    routed.flatMap(({ status, result }) => (wanted.includes(status) ? resultsOf(result) : []))
      .length;
  const missed = missedIn(changes);
  const ended = (outcome: Change['to']): number =>
    changes.filter((change) => change.to === outcome && !missed.includes(change)).length;
  const down = routed.filter(({ isDown }) => isDown).length;
  const counts = [
    [having('critical'), down > 0 ? `critical (${down} down)` : 'critical'],
    [having('exhausted'), 'out of budget'],
    [having('warning'), having('warning') === 1 ? 'warning' : 'warnings'],
    [having('error', 'no_data'), 'could not be checked'],
    [ended('ok'), 'recovered'],
    [ended('gone'), 'gone'],
    [missed.length, 'delivered late'],
  ] as const;
  const parts = counts.flatMap(([count, words]) => (count > 0 ? `${count} ${words}` : []));
  return parts.join(', ') || `${plural(routed.length, 'objective')} ok`;
}
