import type { Problem } from '../document/fields';
import { LIMITS } from '../document/limits';
import { Place } from '../document/place';
import { sum } from '../model/collections';
import type { Slo } from '../model/slo';
import { didYouMean, plural } from '../model/text';
import { reduced } from '../promql/reduce';
import type { PendingComposite } from './binding';
import type { UnlinkedSlo } from './native/compile';
import type { ParsedSpec } from './native/read';
import { idIn } from './resources';

interface Entry {
  readonly slo: UnlinkedSlo | Slo;
  /** Of a native spec. */
  readonly place?: Place;
  readonly namespace?: string;
}

interface Links {
  readonly entries: ReadonlyMap<string, Entry>;
  /** The ids of specs whose own errors are already reported. */
  readonly broken: readonly string[];
  readonly done: Map<Entry, Slo | undefined>;
  readonly unknownIds: Set<string>;
}

/** Finishes the drafts, in order, by putting SLOs in the place of composites' member ids. */
export function link(specs: readonly ParsedSpec[], others: readonly Slo[]): Slo[] {
  const drafts = specs.flatMap(({ drafts, ...spec }) => drafts.map((slo) => ({ ...spec, slo })));
  const all: Entry[] = [...drafts, ...others.map((slo) => ({ slo }))];
  const links: Links = {
    entries: new Map(all.map((entry) => [entry.slo.id, entry])),
    broken: specs.filter(({ drafts }) => drafts.length === 0).map(({ id }) => id),
    done: new Map(),
    unknownIds: new Set(),
  };
  return all.flatMap((entry) => resolve(entry, [], links) ?? []);
}

function resolve(entry: Entry, ancestors: readonly string[], links: Links): Slo | undefined {
  const { slo, place } = entry;
  const { indicator } = slo;
  if (!links.done.has(entry)) {
    const whole =
      indicator.kind === 'pending'
        ? composite(indicator, [...ancestors, slo.id], entry, links)
        : indicator;
    if (whole) checkMaintenance({ ...slo, indicator: whole }, place);
    links.done.set(entry, whole && { ...slo, indicator: whole });
  }
  return links.done.get(entry);
}

/** Maintenance that is limited to labels is subtracted from the counts, which must be exact for that. */
function checkMaintenance(slo: Slo, place?: Place): void {
  const index = slo.maintenance.findIndex(({ labels }) => labels !== undefined);
  const other = index === -1 ? undefined : withoutCounters(slo);
  if (other === undefined) return;
  place?.at('maintenance', index, 'labels').report({
    code: 'conflict',
    message: `maintenance can be limited to labels only where events are counted from counters, and those of ${other.id} are not`,
    fix: 'Remove "labels" to leave out the whole time, or exclude those series in the query.',
  });
}

/** The SLO, or a member of it, that is a ratio, time slices or an estimate. */
function withoutCounters(slo: Slo): Slo | undefined {
  const { indicator } = slo;
  if (indicator.kind === 'composite') {
    return indicator.members.map((member) => withoutCounters(member.slo)).find(Boolean);
  }
  if (indicator.kind === 'unsupported') return undefined;
  const counted = reduced(indicator, slo.groupBy).indicator;
  const isExact =
    counted.kind === 'events' &&
    [...counted.total, ...counted.bad].every(({ kind }) => kind === 'counter');
  return isExact ? undefined : slo;
}

function composite(
  { method, members }: PendingComposite,
  ancestors: readonly string[],
  { place, namespace }: Entry,
  links: Links,
): Slo['indicator'] | undefined {
  const list = place?.at('success_definition', method);
  const found = members.flatMap(({ slo: written, weight }, index) => {
    // A resource's members are in its own namespace, so that no other namespace can break it.
    const isWhole = written.startsWith(`${namespace}.`) && links.entries.has(written);
    const id = isWhole ? written : idIn(namespace, written);
    const entry = links.entries.get(id);
    const problem = entry ? loopProblem(id, ancestors) : unknownProblem(id, links, namespace);
    if (problem) list?.at(index, 'slo').report(problem);
    const slo = entry && !problem ? resolve(entry, ancestors, links) : undefined;
    return slo ? [{ slo, weight }] : [];
  });
  if (found.length < members.length) return undefined;
  const indicator = { kind: 'composite', method, members: found } as const;
  if (sizeOf(indicator) <= LIMITS.members) return indicator;
  const message = `the composite stands on more than ${plural(LIMITS.members, 'SLO')}`;
  list?.report({ code: 'limit_exceeded', message, fix: 'Use group_by on one SLO instead.' });
  return undefined;
}

function sizeOf(indicator: Slo['indicator']): number {
  if (indicator.kind !== 'composite') return 1;
  return sum(indicator.members.map(({ slo }) => sizeOf(slo.indicator)));
}

function loopProblem(id: string, ancestors: readonly string[]): Problem | undefined {
  if (ancestors.includes(id)) {
    const loop = [...ancestors.slice(ancestors.indexOf(id)), id].join(' → ');
    return {
      code: 'circular',
      message: `a composite contains itself: ${loop}`,
      fix: 'Remove this member.',
    };
  }
  if (ancestors.length <= LIMITS.nesting) return undefined;
  const message = `composites are nested more than ${LIMITS.nesting} levels deep`;
  return { code: 'limit_exceeded', message, fix: 'Name the SLOs underneath directly.' };
}

function unknownProblem(id: string, links: Links, namespace?: string): Problem | undefined {
  const { entries, broken, unknownIds } = links;
  if (broken.some((other) => other !== '' && (id === other || id.startsWith(`${other}-`))))
    return undefined;
  const isNear = (other: string): boolean => !namespace || other.startsWith(`${namespace}.`);
  // Looking for a similar id compares with every SLO, which is too slow to do thousands of times.
  const ids = unknownIds.add(id).size <= LIMITS.problems ? [...entries.keys()].filter(isNear) : [];
  const advice = namespace
    ? "A resource's members must be in its own namespace."
    : 'Give the folder that holds the members too.';
  const fix = didYouMean(id, ids) ?? advice;
  return { code: 'unknown_slo', message: `no SLO in this run has the id "${id}"`, fix };
}
