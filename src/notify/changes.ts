import { groupBy } from '../model/collections';
import type { Labels } from '../model/labels';
import { type Status, STATUSES } from '../model/result';
import { resultKey } from '../output/results';
import type { Standing } from './routing';

/** A problem that a receiver has been told of. What is ok has no entry. */
export interface Told {
  readonly id: string;
  readonly name: string;
  readonly group: Labels;
  readonly status: Status;
  /** The immediate alerts that were firing. */
  readonly conditions: readonly string[];
  readonly since: string;
}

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

interface Comparison {
  readonly changes: readonly Change[];
  /** What the receiver will know of the evaluated SLOs once it has been told. */
  readonly told: readonly Told[];
}

/**
 * Only the SLOs in `standings` are compared: a run says nothing of those that it left out, nor of a
 * problem that began after the instant it judged.
 */
export function compare(
  before: readonly Told[],
  standings: readonly Standing[],
  at: string,
): Comparison {
  const earlier = new Map(before.map((entry) => [resultKey(entry), entry]));
  const changes: Change[] = [];
  const told: Told[] = [];
  for (const standing of standings) {
    const now = toldOf(standing, at);
    const was = earlier.get(resultKey(now));
    earlier.delete(resultKey(now));
    if (was && was.since > at) {
      told.push(was);
      continue;
    }
    const since = was?.status === now.status ? was.since : at;
    if (now.status !== 'ok') told.push({ ...now, since });
    if (isNews(was, now)) changes.push(changeOf(now, was, outcomeOf(standing)));
  }

  const bySlo = groupBy(standings, ({ result }) => result.id);
  for (const was of earlier.values()) {
    const siblings = bySlo.get(was.id);
    if (siblings === undefined) continue;
    const inDoubt = siblings.some(({ result, doubt }) => doubt !== undefined && !hasGroup(result));
    if (was.since > at || inDoubt) told.push(was);
    else changes.push(changeOf(was, was, hasGroup(was) ? 'gone' : worstOf(siblings)));
  }
  return { changes, told };
}

function toldOf({ result: { id, name, group }, status, firing }: Standing, since: string): Told {
  const conditions = firing.flatMap(({ condition }) => condition ?? []);
  return { id, name, group, status, conditions, since };
}

function isNews(was: Told | undefined, now: Told): boolean {
  if ((was?.status ?? 'ok') !== now.status) return true;
  return now.conditions.some((condition) => !was?.conditions.includes(condition));
}

/** A group that has fallen silent raises no alert, but it has not recovered either. */
function outcomeOf({ status, result }: Standing): Change['to'] {
  const hasEnded = result.notes.some(({ code }) => code === 'group_ended');
  return status === 'ok' && hasEnded ? 'gone' : status;
}

function changeOf({ id, name, group }: Told, was: Told | undefined, to: Change['to']): Change {
  return { id, name, group, from: was?.status ?? 'ok', to, since: was?.since ?? null };
}

/** A grouped SLO that cannot be evaluated at all has one result without a group. */
function hasGroup({ group }: { readonly group: Labels }): boolean {
  return Object.keys(group).length > 0;
}

function worstOf(standings: readonly Standing[]): Status {
  return STATUSES.find((worst) => standings.some(({ status }) => status === worst)) ?? 'ok';
}
