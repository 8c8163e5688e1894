import { unique } from '../../core/model/collections';
import { labelsKey } from '../../core/model/labels';
import { complement } from '../../core/model/percent';
import type { GatedResult } from '../../core/model/result';
import type { Difference, DiffResult } from './types';

type Results = readonly GatedResult[];

/** The share of the budget that a change must give back for the figures to call it a loosening. */
const VISIBLE_GAIN = 0.01;

/** The specs decide where they can, and else the figures. What neither can clear is a loosening. */
export function verdictOn(
  differences: readonly Difference[],
  before: Results,
  after: Results,
): Pick<DiffResult, 'loosened' | 'evidence'> {
  const effects = differences.map(({ effect }) => effect);
  if (effects.includes('looser')) return { loosened: true, evidence: 'spec' };
  if (!effects.includes('unknown')) return { loosened: false, evidence: 'spec' };

  const measured = after.filter(({ sli }) => sli !== null);
  const [worst] = measured.toSorted((a, b) => (a.sli ?? 0) - (b.sli ?? 0));
  const hasFailed =
    before.length === 0 || [...before, ...after].some((it) => it.status === 'error');
  if (worst === undefined || hasFailed) return { loosened: true, evidence: 'none' };
  const byGroup = new Map(measured.map((result) => [labelsKey(result.group), result]));
  const loosened = before.some((was) =>
    looksBetter(was, byGroup.get(labelsKey(was.group)) ?? worst),
  );
  return { loosened, evidence: 'figures' };
}

/** Both SLIs are held against the earlier target, so that a stricter one hides nothing. */
function looksBetter(before: GatedResult, after: GatedResult): boolean {
  if (before.outcome === 'failed' && after.outcome !== 'failed') return true;
  const gain = ((after.sli ?? 0) - (before.sli ?? 1)) / complement(before.target);
  return gain >= VISIBLE_GAIN;
}

/** The results of both sides by group. Without any, one empty pair stands for the SLO. */
export function pairByGroup(
  before: Results,
  after: Results,
): Pick<DiffResult, 'group' | 'before' | 'after'>[] {
  const [was, now] = [before, after].map(
    (results) => new Map(results.map((result) => [labelsKey(result.group), result])),
  );
  const keys = unique([...before, ...after].map(({ group }) => labelsKey(group)));
  return (keys.length > 0 ? keys : ['']).map((key) => {
    const pair = { before: was?.get(key) ?? null, after: now?.get(key) ?? null };
    return { group: (pair.after ?? pair.before)?.group ?? {}, ...pair };
  });
}
