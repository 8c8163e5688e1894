import type { Problem } from '../document/fields';
import { exceededLimit, LIMITS } from '../document/limits';
import type { Place } from '../document/place';
import { sum } from '../model/collections';
import type { Indicator, Slo } from '../model/slo';
import { didYouMean } from '../model/text';
import { reduced } from '../promql/reduce';
import type { UnlinkedSlo } from './binding';
import type { ParsedSpec } from './native/read';
import { idIn } from './resources';

/** Only an SLO of a native spec has a place and a namespace. */
type Entry = Partial<ParsedSpec> & { readonly slo: UnlinkedSlo | Slo };

/** Finishes the drafts, in order, by putting SLOs in the place of composites' member ids. */
export function link(specs: readonly ParsedSpec[], others: readonly Slo[]): Slo[] {
  const drafts = specs.flatMap((spec) => spec.drafts.map((slo) => ({ ...spec, slo })));
  const all: Entry[] = [...drafts, ...others.map((slo) => ({ slo }))];
  const entries = new Map(all.map((entry) => [entry.slo.id, entry]));
  // The errors of these specs are already reported.
  const broken = specs.filter(({ id, drafts }) => id !== '' && drafts.length === 0);
  const done = new Map<Entry, Slo | undefined>();
  const unknownIds = new Set<string>();

  function resolve(entry: Entry, ancestors: readonly string[]): Slo | undefined {
    if (done.has(entry)) return done.get(entry);
    const indicator = indicatorOf(entry, [...ancestors, entry.slo.id]);
    const slo = indicator && { ...entry.slo, indicator };
    if (slo) checkMaintenance(slo, entry.place);
    done.set(entry, slo);
    return slo;
  }

  function indicatorOf({ slo, place, namespace }: Entry, chain: string[]): Indicator | undefined {
    if (slo.indicator.kind !== 'pending') return slo.indicator;
    const { method, members: written } = slo.indicator;
    const list = place?.at('success_definition', method);
    const members = written.flatMap(({ slo: name, weight }, index) => {
      // A resource's members are in its own namespace, so that no other namespace can break it.
      const id =
        name.startsWith(`${namespace}.`) && entries.has(name) ? name : idIn(namespace, name);
      const entry = entries.get(id);
      const problem = entry ? loopProblem(id, chain) : unknownProblem(id, namespace);
      const member = problem
        ? list?.at(index, 'slo').report(problem)
        : entry && resolve(entry, chain);
      return member ? [{ slo: member, weight }] : [];
    });
    if (members.length < written.length) return undefined;
    const indicator = { kind: 'composite', method, members } as const;
    const excess = exceededLimit({ members: sizeOf(indicator) });
    return excess ? list?.report(excess) : indicator;
  }

  function unknownProblem(id: string, namespace?: string): Problem | undefined {
    if (broken.some((spec) => `${id}-`.startsWith(`${spec.id}-`))) return undefined;
    // Looking for a similar id compares with every SLO, which is too slow to do thousands of times.
    const ids = unknownIds.add(id).size <= LIMITS.problems ? [...entries.keys()] : [];
    const near = ids.filter((other) => !namespace || other.startsWith(`${namespace}.`));
    const advice = namespace
      ? "A resource's members must be in its own namespace."
      : 'Give the folder that holds the members too.';
    const fix = didYouMean(id, near) ?? advice;
    return { code: 'unknown_slo', message: `no SLO in this run has the id "${id}"`, fix };
  }

  return all.flatMap((entry) => resolve(entry, []) ?? []);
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

function sizeOf(indicator: Indicator): number {
  if (indicator.kind !== 'composite') return 1;
  return sum(indicator.members.map(({ slo }) => sizeOf(slo.indicator)));
}

function loopProblem(id: string, ancestors: readonly string[]): Problem | undefined {
  if (ancestors.includes(id)) {
    const loop = [...ancestors.slice(ancestors.indexOf(id)), id].join(' → ');
    const message = `a composite contains itself: ${loop}`;
    return { code: 'circular', message, fix: 'Remove this member.' };
  }
  if (ancestors.length <= LIMITS.nesting) return undefined;
  const message = `composites are nested more than ${LIMITS.nesting} levels deep`;
  return { code: 'limit_exceeded', message, fix: 'Name the SLOs underneath directly.' };
}
