import { type Config, loadConfig } from '../../config/load';
import type { SourceFile } from '../../document/source';
import { type Diagnostic, isError, UsageError } from '../../model/diagnostic';
import type { Slo } from '../../model/slo';
import { renderDiagnostics, tallyDiagnostics } from '../../output/diagnostics';
import { loadSpecs } from '../../spec/load';
import type { Io } from '../io';
import { styleOf } from '../print/terminal';
import { chosen } from './filter';
import type { SpecOptions } from './options';
import { readSpecInput } from './stdin';

/** What the user wrote: the chosen SLOs and the config. */
export interface Project {
  readonly slos: readonly Slo[];
  readonly config: Config;
}

interface Reading extends Project {
  readonly diagnostics: readonly Diagnostic[];
  readonly files: readonly SourceFile[];
}

/** Prints warnings, and throws a `UsageError` that holds every problem if there is an error. */
export async function loadProject(
  paths: readonly string[],
  options: SpecOptions,
  io: Io,
): Promise<Project> {
  const { slos, diagnostics, config } = await readProject(paths, options, io);
  if (diagnostics.some(isError)) throw new UsageError(tallyDiagnostics(diagnostics), diagnostics);
  if (!options.quiet) printDiagnostics(diagnostics, io);
  return { slos: chosen(slos, options), config };
}

/** Every SLO that loads, before any filter, with the problems of the specs as data. */
export async function readProject(
  paths: readonly string[],
  options: SpecOptions,
  io: Io,
): Promise<Reading> {
  const { cwd, env } = io;
  const config = await loadConfig({ path: options.config, cwd, env });
  const readStdin = (): Promise<Buffer> => readSpecInput(io);
  return { ...(await loadSpecs(paths, { cwd, readStdin, defaults: config.defaults })), config };
}

export function printDiagnostics(diagnostics: readonly Diagnostic[], { stderr, env }: Io): void {
  if (diagnostics.length > 0) {
    stderr.write(`${renderDiagnostics(diagnostics, styleOf(stderr, env))}\n`);
  }
}
