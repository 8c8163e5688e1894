import type { Config } from '../config/config';
import { unique } from '../model/collections';
import { isError, UsageError } from '../model/diagnostic';
import { labelValue } from '../model/labels';
import type { Slo } from '../model/slo';
import { byLikeness, closest, listOf } from '../model/text';
import { countDiagnostics } from '../output/diagnostics';
import { escapeRegex } from '../promql/selector';
import { loadSpecs } from '../spec/load';
import type { Project, ProjectOptions, SloFilter } from './api';

/** If a spec has an error, throws a `UsageError` that holds every problem. */
export async function loadProject(
  options: ProjectOptions,
  config: Config,
  cwd: string,
): Promise<Project> {
  const { slos, diagnostics } = await readSpecs(options, config, cwd);
  if (diagnostics.some(isError)) throw new UsageError(countDiagnostics(diagnostics), diagnostics);
  return { slos: filterSlos(slos, options), warnings: diagnostics };
}

/** Every SLO that loads, before any filter, with the problems of the specs as data. */
export async function readSpecs(
  { paths = [], readInput }: ProjectOptions,
  { defaults, publicUrl }: Config,
  cwd: string,
): ReturnType<typeof loadSpecs> {
  const readStdin = readInput && (async (): Promise<Buffer> => Buffer.from(await readInput()));
  const loaded = await loadSpecs(paths, { cwd, readStdin, defaults });
  if (publicUrl === undefined) return loaded;
  const linked = (slo: Slo): Slo => ({
    ...slo,
    url: `${publicUrl}/slo/${encodeURIComponent(slo.id)}`,
  });
  return { ...loaded, slos: loaded.slos.map(linked) };
}

/** A filter that finds nothing is a `UsageError`. */
export function filterSlos(slos: readonly Slo[], { ids = [], labels = [] }: SloFilter): Slo[] {
  const unknown = ids.find((id) => !slos.some((slo) => matchesGlob(id, slo.id)));
  if (unknown !== undefined) throw unknownId(unknown, slos);
  const kept = slos.filter(
    (slo) =>
      (ids.length === 0 || ids.some((id) => matchesGlob(id, slo.id))) && hasLabels(slo, labels),
  );
  if (kept.length > 0 || slos.length === 0) return kept;
  const advice = describeLabelsLike(labels[0] ?? '', slos);
  throw new UsageError(`no SLO matches ${listOf([...ids, ...labels])}. ${advice}`);
}

/** The one SLO with this id or, failing that, this name. */
export function findSlo(id: string, slos: readonly Slo[]): Slo {
  const slo = slos.find((one) => one.id === id) ?? slos.find(({ name }) => name === id);
  if (slo === undefined) throw unknownId(id, slos);
  return slo;
}

export function matchesGlob(pattern: string, text: string): boolean {
  if (!pattern.includes('*')) return pattern === text;
  return new RegExp(`^${pattern.split(/\*+/).map(escapeRegex).join('.*')}$`, 's').test(text);
}

/** Values of one label are alternatives, as ids are. Different labels must all hold. */
function hasLabels(slo: Slo, wanted: readonly string[]): boolean {
  const pairs = wanted.map((label) => label.split(/=(.*)/s));
  const holding = pairs.filter(([name = '', value = '']) =>
    matchesGlob(value, labelValue(slo.labels, name)),
  );
  return pairs.every(([name]) => holding.some(([held]) => held === name));
}

function unknownId(id: string, slos: readonly Slo[]): UsageError {
  const ids = slos.map((slo) => slo.id);
  const meant = closest(id, ids);
  const fix = meant ? `Did you mean ${meant}?` : `The ids are ${listOf(byLikeness(id, ids), 10)}.`;
  return new UsageError(`no SLO has the id "${id}". ${fix}`);
}

function describeLabelsLike(wanted: string, slos: readonly Slo[]): string {
  const present = unique(
    slos.flatMap((slo) => Object.entries(slo.labels).map((pair) => pair.join('='))),
  );
  if (present.length === 0) return 'None has labels.';
  return `Their labels are ${listOf(byLikeness(wanted, present), 5)}.`;
}
