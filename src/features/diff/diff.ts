import { existsSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import type { Config } from '../../core/config/config';
import { findConfig, loadConfig, NO_CONFIG } from '../../core/config/load';
import { applyGate } from '../../core/engine/gate';
import { groupBy, unique } from '../../core/model/collections';
import { isError, messageOf, UsageError } from '../../core/model/diagnostic';
import { DEFAULT_FOLDER } from '../../core/model/environment';
import type { GatedResult } from '../../core/model/result';
import type { Slo } from '../../core/model/slo';
import { formatInstant } from '../../core/model/time';
import type { Context, Host } from '../../core/project/context';
import { filterSlos } from '../../core/project/filter';
import type { ProjectOptions } from '../../core/project/options';
import { readSpecs, refuseErrors } from '../../core/project/project';
import { parseAt } from '../../core/project/times';
import type { Workspace } from '../../core/project/workspace';
import { judgeSlos } from '../check';
import { differencesOf } from './differences';
import { type Checkout, withCheckout } from './git';
import type { Diff, DiffOptions, DiffResult } from './types';
import { pairByGroup, verdictOn } from './verdict';

/** Only the SLOs that differ are evaluated, both sides at one instant and on the same servers. */
export async function diff(host: Workspace, options: DiffOptions): Promise<Diff> {
  const config = host.readConfig();
  const evaluate = host.evaluatorFor(config);
  const { base, readResources } = options;
  const paths = options.paths?.length ? options.paths : [DEFAULT_FOLDER];
  // A cluster's specs stand beside both sides, as they were at one moment.
  const resources = await readResources?.();
  const shared = {
    ...options,
    readResources: resources && (async (): Promise<typeof resources> => resources),
  };
  const load = async (some: readonly string[]): Promise<readonly Slo[]> => {
    const { slos, diagnostics } = await readSpecs({ ...shared, paths: some }, config, host.cwd);
    refuseErrors(diagnostics);
    return slos;
  };
  const later = await load(paths);
  const earlier = await ('ref' in base
    ? withCheckout(base.ref, host, (checkout) =>
        loadBase(checkout, base.ref, { paths, readResources: shared.readResources }, config, host),
      )
    : load(base.paths));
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

  const sides = [
    // A datasource that the config no longer has cannot be asked.
    changes
      .flatMap(({ before }) => before ?? [])
      .filter(({ datasource }) => datasource === undefined || config.datasources.has(datasource)),
    changes.flatMap(({ after }) => after ?? []),
  ] as const;
  const figures =
    options.offline || changes.length === 0
      ? undefined
      : await evaluate(sides.flat(), options, async (context) => ({
          evaluatedAt: formatInstant(context.at),
          before: await checkById(sides[0], context),
          after: await checkById(sides[1], context),
        }));

  const results = changes.flatMap(({ id, before, after, differences }): DiffResult[] => {
    const [was, now] = [figures?.before.get(id) ?? [], figures?.after.get(id) ?? []];
    const change = !before ? 'added' : !after ? 'removed' : 'changed';
    const verdict = after
      ? verdictOn(differences, was, now)
      : ({ loosened: true, evidence: 'spec' } as const);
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

/** The same paths at an earlier commit, under its config. A config outside the repository serves both. */
async function loadBase(
  { cwd, contains }: Checkout,
  ref: string,
  { paths = [], readResources }: ProjectOptions,
  config: Config,
  host: Host,
): Promise<readonly Slo[]> {
  const inCheckout = (file: string): string => relative(host.cwd, resolve(host.cwd, file)) || '.';
  const given = paths.map(inCheckout);
  const outside = given.find((file) => file === '-' || !contains(file));
  if (outside) throw new UsageError(`${outside} is not in the git repository, as --base needs.`);

  const named = host.config ?? (host.env.SLO_CONFIG || undefined);
  const file = named === undefined ? findConfig(cwd) : resolve(cwd, inCheckout(named));
  const isShared = config.file !== undefined && !contains(inCheckout(config.file));
  let own = isShared ? config : NO_CONFIG;
  if (file !== undefined && contains(file) && existsSync(file)) {
    try {
      own = loadConfig({ path: relative(cwd, file), cwd, env: host.env });
    } catch (error) {
      throw new UsageError(`at ${ref}, ${messageOf(error)} Check that commit with slo validate.`);
    }
  }
  // The change under review may be the one that adds a folder or mends a spec.
  const { slos, diagnostics } = await readSpecs({ paths: given, readResources }, own, cwd);
  for (const { message, location } of diagnostics.filter(isError).slice(0, 3)) {
    const place = location ? `${location.file}:${location.line}: ` : '';
    host.onWarning(`at ${ref}, ${place}${message}. What did not load there counts as added.`);
  }
  return slos;
}
