import { countDiagnostics } from '../../ui/diagnostics';
import type { Config } from '../config/config';
import { unique } from '../model/collections';
import { isError, UsageError } from '../model/diagnostic';
import { labelValue } from '../model/labels';
import type { Slo } from '../model/slo';
import { byLikeness, closest, listOf } from '../model/text';
import { escapeRegex } from '../promql/selector';
import { loadSpecs } from '../spec/load';
import type { Project, ProjectOptions, SloFilter } from './options';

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
  config: Config,
  cwd: string,
): ReturnType<typeof loadSpecs> {
  const readStdin = readInput && (async (): Promise<Buffer> => Buffer.from(await readInput()));
  const read = await loadSpecs(paths, { cwd, readStdin, defaults: config.defaults });
  return { ...read, slos: read.slos.map((slo) => withConfig(slo, config)) };
}

/** Adds what the config says of an SLO. A later policy wins over an earlier, and the spec's over all. */
function withConfig(slo: Slo, config: Config): Slo {
  const selects = ({ selection }: { selection: SloFilter }): boolean => isSelected(slo, selection);
  const layers = [...config.policies.filter(selects), slo].flatMap(({ policy }) => policy ?? []);
  const waivers = config.waivers.filter(selects).map(({ waiver }) => waiver);
  return {
    ...slo,
    ...(config.publicUrl && { url: `${config.publicUrl}/slo/${encodeURIComponent(slo.id)}` }),
    ...(layers.length > 0 && { policy: layers.reduce((under, over) => ({ ...under, ...over })) }),
    ...(waivers.length > 0 && { waivers }),
  };
}

/** A filter that finds nothing is a `UsageError`. */
export function filterSlos(slos: readonly Slo[], { ids = [], labels = [] }: SloFilter): Slo[] {
  const unknown = ids.find(
    (id) => !id.startsWith('!') && !slos.some((slo) => matchesGlob(id, slo.id)),
  );
  if (unknown !== undefined) throw unknownId(unknown, slos);
  const kept = slos.filter((slo) => isSelected(slo, { ids, labels }));
  if (kept.length > 0 || slos.length === 0) return kept;
  const advice = labels[0] ? describeLabelsLike(labels[0], slos) : 'Every SLO is left out.';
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

/** The ids are alternatives, and so are the values of one label. What is left out stays out. */
export function isSelected(slo: Slo, { ids = [], labels = [] }: SloFilter): boolean {
  const tests = [
    ...ids.map((id) => {
      const isNegated = id.startsWith('!');
      return { name: '', isNegated, matches: matchesGlob(id.slice(+isNegated), slo.id) };
    }),
    ...labels.map((label) => {
      const [name = '', operator, value = ''] = label.split(/(!?=)(.*)/s);
      const matches = matchesGlob(value, labelValue(slo.labels, name));
      return { name, isNegated: operator === '!=', matches };
    }),
  ];
  const wanted = tests.filter(({ isNegated }) => !isNegated);
  return (
    !tests.some(({ isNegated, matches }) => isNegated && matches) &&
    wanted.every(({ name }) => wanted.some((one) => one.name === name && one.matches))
  );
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
