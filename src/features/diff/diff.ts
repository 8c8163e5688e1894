import { applyGate } from '../../core/engine/gate';
import { groupBy, unique } from '../../core/model/collections';
import { isError } from '../../core/model/diagnostic';
import { DEFAULT_FOLDER } from '../../core/model/environment';
import { labelsKey } from '../../core/model/labels';
import { complement } from '../../core/model/percent';
import type { GatedResult } from '../../core/model/result';
import type { Slo } from '../../core/model/slo';
import { formatInstant } from '../../core/model/time';
import type { Context } from '../../core/project/context';
import { filterSlos } from '../../core/project/filter';
import { readSpecs, refuseErrors } from '../../core/project/project';
import { parseAt } from '../../core/project/times';
import type { Workspace } from '../../core/project/workspace';
import { judgeSlos } from '../check';
import { differencesOf } from './differences';
import { loadAtCommit } from './git';
import type { Diff, DiffOptions, DiffResult, Effect } from './types';

const WRONG_PATH = ['no_specs', 'unreadable_file'];

/** Only the SLOs that differ are evaluated, both sides at one instant and on the same servers. */
export async function diff(host: Workspace, options: DiffOptions): Promise<Diff> {
  const config = host.readConfig();
  const evaluate = host.evaluatorFor(config);
  const { base } = options;
  const paths = options.paths?.length ? options.paths : [DEFAULT_FOLDER];
  // A cluster's specs stand beside both sides, as they were at one moment.
  const resources = await options.readResources?.();
  const readResources = resources && (async (): Promise<typeof resources> => resources);
  const load = (some: readonly string[]): ReturnType<typeof readSpecs> =>
    readSpecs({ ...options, readResources, paths: some }, config, host.cwd);
  const { slos: later, diagnostics } = await load(paths);
  refuseErrors(diagnostics);
  const { slos: earlier, diagnostics: inBase } = await ('ref' in base
    ? loadAtCommit(base.ref, { paths, readResources }, config, host)
    : load(base.paths));
  // The change under review may be the one that mends a spec, or adds a folder to the repository.
  if ('paths' in base) refuseErrors(inBase.filter(({ code }) => WRONG_PATH.includes(code)));
  for (const { message, location } of inBase.filter(isError).slice(0, 3)) {
    const side = 'ref' in base ? `at ${base.ref}` : 'before the change';
    const place = location ? `${location.file}:${location.line}: ` : '';
    host.onWarning(`${side}, ${place}${message}. What did not load there counts as added.`);
  }
  // An Objective whose file is deleted counts as removed, though the cluster still has it.
  const applied = new Set(resources?.map(({ name }) => name));
  const inFiles = earlier.filter(({ location }) => !applied.has(location.file)).map(({ id }) => id);
  const head = later.filter(
    ({ id, location }) => !applied.has(location.file) || !inFiles.includes(id),
  );

  // A change of labels must not take an SLO out of the filter, so either side may match.
  const ids = unique(filterSlos([...head, ...earlier], options).map(({ id }) => id));
  const at = parseAt(options.at, host.now(), options.timezone);
  const changes = ids.flatMap((id) => {
    const [before, after] = [earlier, head].map((slos) => slos.find((slo) => slo.id === id));
    const differences = before && after ? differencesOf(before, after, at) : [];
    return before && after && differences.length === 0 ? [] : { id, before, after, differences };
  });

  // A datasource that the config no longer has cannot be asked.
  const canBeAsked = ({ datasource }: Slo): boolean =>
    datasource === undefined || config.datasources.has(datasource);
  const older = changes.flatMap(({ before }) => before ?? []).filter(canBeAsked);
  const newer = changes.flatMap(({ after }) => after ?? []);
  const figures =
    options.offline || changes.length === 0
      ? undefined
      : await evaluate([...older, ...newer], options, async (context) => ({
          evaluatedAt: formatInstant(context.at),
          before: await checkById(older, context),
          after: await checkById(newer, context),
        }));

  const results = changes.flatMap(({ id, before, after, differences }): DiffResult[] => {
    const [was, now] = [figures?.before.get(id) ?? [], figures?.after.get(id) ?? []];
    const unpaired = after ? 'added' : 'removed';
    const change = before && after ? 'changed' : unpaired;
    const effects = after ? differences.map(({ effect }) => effect) : ['looser' as const];
    const verdict = verdictOn(effects, was, now);
    const { location } = (after ?? before) as Slo;
    return pairByGroup(was, now).map(({ group, ...pair }) => {
      return { id, group, change, ...verdict, differences, location, ...pair };
    });
  });
  return {
    schemaVersion: 1,
    evaluatedAt: figures?.evaluatedAt ?? null,
    loosened: results.some(({ loosened }) => loosened),
    unchanged: ids.length - changes.length,
    results,
  };
}

async function checkById(slos: Slo[], context: Context): Promise<Map<string, GatedResult[]>> {
  return groupBy(applyGate(await judgeSlos(slos, context), {}).results, ({ id }) => id);
}

type Results = readonly GatedResult[];
type Verdict = Pick<DiffResult, 'loosened' | 'evidence'>;

/** The share of the budget that a change must give back for the figures to call it a loosening. */
export const VISIBLE_GAIN = 0.01;

/** The specs decide where they can, and else the figures. What neither can clear is a loosening. */
function verdictOn(effects: readonly Effect[], before: Results, after: Results): Verdict {
  if (effects.includes('looser')) return { loosened: true, evidence: 'spec' };
  if (!effects.includes('unknown')) return { loosened: false, evidence: 'spec' };

  const measured = after.filter(({ sli }) => sli !== null);
  const [worst] = measured.toSorted((a, b) => (a.sli ?? 0) - (b.sli ?? 0));
  const hasFailed =
    before.length === 0 || [...before, ...after].some((it) => it.status === 'error');
  if (worst === undefined || hasFailed) return { loosened: true, evidence: 'none' };
  const now = byGroup(measured);
  const loosened = before.some((was) => looksBetter(was, now.get(labelsKey(was.group)) ?? worst));
  return { loosened, evidence: 'figures' };
}

/** Both SLIs are held against the earlier target, so that a stricter one hides nothing. */
function looksBetter(before: GatedResult, after: GatedResult): boolean {
  if (before.outcome === 'failed' && after.outcome !== 'failed') return true;
  const gain = ((after.sli ?? 0) - (before.sli ?? 1)) / complement(before.target);
  return gain >= VISIBLE_GAIN;
}

/** The results of both sides by group. Without any, one empty pair stands for the SLO. */
function pairByGroup(was: Results, now: Results): Pick<DiffResult, 'group' | 'before' | 'after'>[] {
  const keys = unique([...was, ...now].map(({ group }) => labelsKey(group)));
  const [before, after] = [byGroup(was), byGroup(now)];
  return (keys.length > 0 ? keys : ['']).map((key) => {
    const pair = { before: before.get(key) ?? null, after: after.get(key) ?? null };
    return { group: (pair.after ?? pair.before)?.group ?? {}, ...pair };
  });
}

function byGroup(results: Results): Map<string, GatedResult> {
  return new Map(results.map((result) => [labelsKey(result.group), result]));
}
