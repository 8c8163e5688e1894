import type { Config } from '../../config/load';
import { unknownNames } from '../../config/references';
import type { LiveReport } from '../../discover/live';
import { withSourceLines } from '../../document/source';
import { type Diagnostic, isError } from '../../model/diagnostic';
import { EXIT } from '../../model/result';
import type { Slo } from '../../model/slo';
import { renderValidation, renderValidationJson, type Validation } from '../../output/validation';
import { adviseOn } from '../../spec/advice';
import type { ServerOptions } from '../context/server-options';
import type { AtOptions } from '../context/times';
import type { Io } from '../io';
import { type OutputOptions, writeOutputs } from '../print/outputs';
import { chosen } from '../project/filter';
import { printDiagnostics, readProject } from '../project/load';
import type { SpecOptions } from '../project/options';

export interface ValidateOptions
  extends SpecOptions, ServerOptions, AtOptions, OutputOptions<'table' | 'json'> {
  readonly live?: boolean;
  readonly strict?: boolean;
}

/** Returns the exit code. */
export async function runValidate(
  paths: readonly string[],
  options: ValidateOptions,
  io: Io,
): Promise<number> {
  const validation = await examine(paths, options, io);
  const { valid, diagnostics } = validation;
  printDiagnostics(diagnostics, io);
  const renderers = { table: renderValidation, json: renderValidationJson };
  await writeOutputs(options.output, (format, style) => renderers[format](validation, style), io);
  if (valid) return EXIT.passed;
  const isServersFault = faultsIn(diagnostics, options).every(
    ({ code }) => code === 'server_unanswered',
  );
  return isServersFault ? EXIT.unknown : EXIT.usage;
}

async function examine(
  paths: readonly string[],
  options: ValidateOptions,
  io: Io,
): Promise<Validation> {
  const { config, ...read } = await readProject(paths, options, io);
  // A filter may name the very SLO that failed to load.
  const slos = read.diagnostics.some(isError) ? read.slos : chosen(read.slos, options);
  const offline = slos.flatMap((slo) => [...unknownNames(slo, config), ...adviseOn(slo)]);
  const isLive = options.live && ![...read.diagnostics, ...offline].some(isError);
  const live = isLive ? await askServers(slos, options, config, io) : undefined;
  const inSlos = withSourceLines([...offline, ...(live?.diagnostics ?? [])], read.files);
  const diagnostics = [...read.diagnostics, ...inSlos];
  const valid = faultsIn(diagnostics, options).length === 0;
  return { valid, live: live?.unanswered === false, slos, diagnostics };
}

function faultsIn(
  diagnostics: readonly Diagnostic[],
  { strict }: ValidateOptions,
): readonly Diagnostic[] {
  return strict ? diagnostics : diagnostics.filter(isError);
}

async function askServers(
  slos: readonly Slo[],
  options: ValidateOptions,
  config: Config,
  io: Io,
): Promise<LiveReport> {
  const { checkLive } = await import('../../discover/live');
  const { withContext } = await import('../context/open');
  return withContext({ slos, config }, { ...options, ledger: false }, io, ({ at, sourceOf }) =>
    checkLive(slos, { at, prometheusOf: (slo) => sourceOf(slo).prometheus }),
  );
}
