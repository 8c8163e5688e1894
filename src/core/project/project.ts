import { countDiagnostics } from '../../ui/diagnostics';
import type { Config } from '../config/config';
import { type Diagnostic, isError, UsageError } from '../model/diagnostic';
import { loadSpecs, type Specs } from '../spec/load';
import { isSelected, mayBeSelected } from './filter';
import type { ProjectOptions } from './options';
import { withConfig } from './policy';

/** If a spec has an error, throws a `UsageError` that holds every problem. */
export function refuseErrors(diagnostics: readonly Diagnostic[]): void {
  if (diagnostics.some(isError)) throw new UsageError(countDiagnostics(diagnostics), diagnostics);
}

/**
 * Every SLO that loads, before any filter, with the problems of the specs as data. If the filter
 * leaves out every invalid spec, their errors become one warning each.
 */
export async function readSpecs(
  options: ProjectOptions,
  config: Config,
  cwd: string,
): Promise<Pick<Specs, 'slos' | 'diagnostics' | 'files'>> {
  const { paths = [], readInput, readResources, subject } = options;
  const filter = subject === undefined ? options : { ...options, ids: [subject] };
  const read = await loadSpecs(paths, {
    cwd,
    readStdin: readInput && (async (): Promise<Buffer> => Buffer.from(await readInput())),
    resources: await readResources?.(),
    defaults: config.defaults,
    isPreferred: (slo) => isSelected(slo, filter),
  });
  const { valid, invalid, pathErrors, files } = read;
  const known = { slos: valid, labels: config.defaults.labels };
  // An id that no valid SLO has may well be that of an invalid one.
  const isFound = (id: string): boolean => valid.some((slo) => isSelected(slo, { ids: [id] }));
  const isUnaffected =
    pathErrors.length === 0 &&
    invalid.length > 0 &&
    !invalid.some((spec) => mayBeSelected(spec, filter, known)) &&
    (filter.ids ?? []).every(isFound);
  const slos = (isUnaffected ? valid : read.slos).map((slo) => withConfig(slo, config));
  if (!isUnaffected) return { slos, diagnostics: read.diagnostics, files };
  const leftOut = invalid.flatMap(({ errors }) => errors.slice(0, 1).map(asLeftOut));
  const warnings = read.diagnostics.filter((one) => !isError(one));
  return { slos, diagnostics: [...warnings, ...leftOut], files };
}

function asLeftOut({ code, message, location }: Diagnostic): Diagnostic {
  const text = `a spec that the filter leaves out is invalid: ${message}`;
  return { level: 'warning', code, message: text, location };
}
