import { groupBy } from '../../core/model/collections';
import type { Labels } from '../../core/model/labels';
import type { SendPolicy } from '../../core/model/receiver';
import { type Status, STATUSES } from '../../core/model/result';
import { plural } from '../../core/model/text';
import { resultKey } from '../../ui/results';
import type { RoutedResult } from './routing';

/** A problem that a receiver has been told of. What is ok has no entry. */
export interface Announced {
  readonly id: string;
  readonly name: string;
  readonly group: Labels;
  readonly status: Status;
  /** The immediate alerts that were firing. */
  readonly conditions: readonly string[];
  readonly since: string;
}

/** The open problems that each receiver has been told of, by its name. No address is kept. */
export type State = ReadonlyMap<string, readonly Announced[]>;

export interface Change {
  readonly id: string;
  readonly name: string;
  readonly group: Labels;
  readonly from: Status;
  /** `gone`: the group's series have ended, while the SLO's other groups carry on. */
  readonly to: Status | 'gone';
  /** When the receiver was told of `from`; null for ok. */
  readonly since: string | null;
}

/** What a check has to say to a chat or a webhook. */
export interface CheckUpdate {
  readonly evaluatedAt: string;
  readonly changes: readonly Change[];
  /** Every result that is routed to the receiver, whether or not it changed. */
  readonly routed: readonly RoutedResult[];
}

interface Comparison {
  readonly changes: readonly Change[];
  /** What the receiver will know of the evaluated SLOs once it has been told. */
  readonly announced: readonly Announced[];
}

/**
 * Only the SLOs in `routed` are compared: a run says nothing of those that it left out, nor of a
 * problem that began after the instant it judged.
 */
export function findChanges(
  before: readonly Announced[],
  routed: readonly RoutedResult[],
  at: string,
): Comparison {
  const earlier = new Map(before.map((entry) => [resultKey(entry), entry]));
  const changes: Change[] = [];
  const announced: Announced[] = [];
  for (const entry of routed) {
    const now = announcedOf(entry, at);
    const was = earlier.get(resultKey(now));
    earlier.delete(resultKey(now));
    if (was && was.since > at) {
      announced.push(was);
      continue;
    }
    const since = was?.status === now.status ? was.since : at;
    if (now.status !== 'ok') announced.push({ ...now, since });
    if (hasChanged(was, now)) changes.push(changeOf(now, was, outcomeOf(entry)));
  }

  // What is left in `earlier` has no result now. If its SLO was evaluated, either the group has
  // gone, or the SLO failed as a whole (then or now) and so has one result without a group.
  const bySlo = groupBy(routed, ({ result }) => result.id);
  for (const was of earlier.values()) {
    const siblings = bySlo.get(was.id);
    if (siblings === undefined) continue;
    const isUnknown = siblings.some(
      ({ result, dataProblem }) => dataProblem !== undefined && !hasGroup(result),
    );
    if (was.since > at || isUnknown) announced.push(was);
    else changes.push(changeOf(was, was, hasGroup(was) ? 'gone' : worstOf(siblings)));
  }
  return { changes, announced };
}

function announcedOf(
  { result: { id, name, group }, status, firing }: RoutedResult,
  since: string,
): Announced {
  const conditions = firing.flatMap(({ condition }) => condition ?? []);
  return { id, name, group, status, conditions, since };
}

function hasChanged(was: Announced | undefined, now: Announced): boolean {
  if ((was?.status ?? 'ok') !== now.status) return true;
  return now.conditions.some((condition) => !was?.conditions.includes(condition));
}

/** A group that has fallen silent raises no alert, but it has not recovered either. */
function outcomeOf({ status, result }: RoutedResult): Change['to'] {
  const hasEnded = result.notes.some(({ code }) => code === 'group_ended');
  return status === 'ok' && hasEnded ? 'gone' : status;
}

function changeOf(
  { id, name, group }: Announced,
  was: Announced | undefined,
  to: Change['to'],
): Change {
  return { id, name, group, from: was?.status ?? 'ok', to, since: was?.since ?? null };
}

/** A grouped SLO that cannot be evaluated at all has one result without a group. */
function hasGroup({ group }: { readonly group: Labels }): boolean {
  return Object.keys(group).length > 0;
}

function worstOf(routed: readonly RoutedResult[]): Status {
  return STATUSES.find((worst) => routed.some(({ status }) => status === worst)) ?? 'ok';
}

/** Replaces what a receiver knows of some SLOs. Another job may look after the rest. */
export function withAnnounced(
  state: State,
  receiver: string,
  ids: ReadonlySet<string>,
  announced: readonly Announced[],
): State {
  const others = (state.get(receiver) ?? []).filter(({ id }) => !ids.has(id));
  return new Map(state).set(receiver, [...others, ...announced]);
}

export function isWorthSending({ changes, routed }: CheckUpdate, policy: SendPolicy): boolean {
  if (policy === 'always' || changes.length > 0) return true;
  return policy === 'problems' && routed.some(({ status }) => status !== 'ok');
}

/** `1 critical, 2 could not be checked, 1 recovered`. */
export function headlineOf({ changes, routed }: CheckUpdate): string {
  const having = (...wanted: readonly string[]): number =>
    routed.filter(({ status }) => wanted.includes(status)).length;
  const counts = [
    [having('critical'), 'critical'],
    [having('exhausted'), 'out of budget'],
    [having('warning'), having('warning') === 1 ? 'warning' : 'warnings'],
    [having('error', 'no_data'), 'could not be checked'],
    [changes.filter(({ to }) => to === 'ok').length, 'recovered'],
    [changes.filter(({ to }) => to === 'gone').length, 'gone'],
  ] as const;
  const parts = counts.flatMap(([count, words]) => (count > 0 ? `${count} ${words}` : []));
  return parts.join(', ') || `${plural(routed.length, 'objective')} ok`;
}
