import { type Command, InvalidArgumentError, Option } from 'commander';
import { type Config, loadConfig } from '../../config/load';
import { isError, UsageError } from '../../model/diagnostic';
import { labelValue } from '../../model/labels';
import type { Slo } from '../../model/slo';
import { byLikeness, listOf } from '../../model/text';
import { renderDiagnostics, tallyDiagnostics } from '../../output/diagnostics';
import { escapeRegex } from '../../promql/selector';
import { loadSpecs } from '../../spec/load';
import type { Io } from '../io';
import { styleOf } from '../print/terminal';
import { readSpecInput } from './stdin';

export interface SpecOptions {
  readonly config?: string;
  readonly id?: readonly string[];
  readonly label?: readonly string[];
  /** Leaves out warnings about the specs, which cron would mail after every run. */
  readonly quiet?: boolean;
}

/** What the user wrote: the chosen SLOs and the config. */
export interface Project {
  readonly slos: readonly Slo[];
  readonly config: Config;
}

export function idOption(): Option {
  return new Option('--id <id>', 'only this SLO; * matches anything; repeatable').argParser(
    collectIds,
  );
}

export function addSpecOptions(command: Command): Command {
  const options = [
    idOption(),
    new Option('--label <name=value>', 'only SLOs with this label; repeatable').argParser(
      collectLabels,
    ),
    new Option('--config <file>', 'the config file (else SLO_CONFIG, the nearest slo.config.yaml)'),
  ];
  for (const option of options) command.addOption(option.helpGroup('Spec options:'));
  return command;
}

/** Prints warnings, and throws a `UsageError` that holds every problem if there is an error. */
export async function loadProject(
  paths: readonly string[],
  options: SpecOptions,
  io: Io,
): Promise<Project> {
  const config = await loadConfig({ path: options.config, cwd: io.cwd, env: io.env });
  const readStdin = (): Promise<Buffer> => readSpecInput(io);
  const { slos, diagnostics } = await loadSpecs(paths, {
    cwd: io.cwd,
    readStdin,
    defaults: config.defaults,
  });
  if (diagnostics.some(isError)) throw new UsageError(tallyDiagnostics(diagnostics), diagnostics);
  if (!options.quiet && diagnostics.length > 0)
    io.stderr.write(`${renderDiagnostics(diagnostics, styleOf(io.stderr, io.env))}\n`);
  return { slos: chosen(slos, options), config };
}

/** Values of one label are alternatives, as ids are. A filter that finds nothing is an error. */
export function chosen(
  slos: readonly Slo[],
  { id: ids = [], label: labels = [] }: SpecOptions,
): Slo[] {
  const unknown = ids.find((id) => !slos.some((slo) => fits(id, slo.id)));
  if (unknown !== undefined) {
    const known = byLikeness(
      unknown,
      slos.map(({ id }) => id),
    );
    throw new UsageError(`no SLO has the id "${unknown}". The ids are ${listOf(known, 5)}.`);
  }
  const pairs = labels.map((label) => label.split(/=(.*)/s));
  const hasLabels = (slo: Slo): boolean =>
    pairs.every(([name = '']) =>
      pairs.some(
        ([other, value = '']) => other === name && fits(value, labelValue(slo.labels, name)),
      ),
    );
  const kept = slos.filter(
    (slo) => (ids.length === 0 || ids.some((id) => fits(id, slo.id))) && hasLabels(slo),
  );
  if (kept.length > 0 || slos.length === 0) return kept;
  const present = new Set(
    slos.flatMap((slo) => Object.entries(slo.labels).map((pair) => pair.join('='))),
  );
  const advice =
    present.size === 0
      ? 'None has labels.'
      : `Their labels are ${listOf(byLikeness(labels[0] ?? '', [...present]), 5)}.`;
  throw new UsageError(`no SLO matches ${listOf([...ids, ...labels])}. ${advice}`);
}

export function fits(pattern: string, text: string): boolean {
  if (!pattern.includes('*')) return pattern === text;
  return new RegExp(`^${pattern.split(/\*+/).map(escapeRegex).join('.*')}$`, 's').test(text);
}

function collectIds(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

function collectLabels(value: string, earlier: readonly string[] = []): string[] {
  if (!/^[^=]+=/.test(value)) throw new InvalidArgumentError('Write it like team=payments.');
  return [...earlier, value];
}
