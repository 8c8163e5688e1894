import { Option } from 'commander';
import { type Config, loadConfig } from '../../config/load';
import { unknownNames } from '../../config/references';
import type { LiveReport } from '../../discover/live';
import { type Diagnostic, isError } from '../../model/diagnostic';
import { EXIT } from '../../model/result';
import type { Slo } from '../../model/slo';
import { renderDiagnostics } from '../../output/diagnostics';
import { renderJson } from '../../output/json';
import { renderValidation, renderValidationJson, type Validation } from '../../output/validation';
import { adviseOn } from '../../spec/advice';
import { loadSpecs } from '../../spec/load';
import { withSourceLines } from '../../spec/quote';
import { type DefineCommand, examples } from '../command';
import { addServerOptions, type ServerOptions } from '../context/server-options';
import type { Io } from '../io';
import { addOutputOption, type OutputOptions, writeOutputs } from '../print/outputs';
import { styleOf } from '../print/terminal';
import { addSpecOptions, chosen, type SpecOptions } from '../project/load';
import { readSpecInput } from '../project/stdin';

interface Options extends SpecOptions, ServerOptions, OutputOptions<'table' | 'json'> {
  readonly live?: boolean;
  readonly strict?: boolean;
  readonly at?: string;
  readonly schema?: 'spec' | 'config';
}

export const define: DefineCommand = (command, { io, exitWith }) => {
  command
    .description(
      'Find every mistake in the specs, with its place and a fix. Needs no server. With --live, ' +
        'also see whether the metrics, labels, buckets and history are there.',
    )
    .argument('[paths...]', 'files, folders, globs or - (default: ./slo-specs)')
    .option('--live', 'also compare the specs with the server')
    .option('--at <time>', 'with --live, look at the server as of this time (default: now)')
    .option('--strict', 'fail on warnings too')
    .addOption(
      new Option('--schema <file>', 'print the JSON Schema for editors, and check nothing').choices(
        ['spec', 'config'],
      ),
    );
  addServerOptions(addSpecOptions(addOutputOption(command, ['table', 'json'])))
    .addHelpText(
      'after',
      examples(
        ['slo validate', 'Check the specs in ./slo-specs'],
        ['slo validate --strict --output json', 'In CI: fail on warnings, and list them as JSON'],
        [
          'slo validate api.yaml --live --url http://localhost:9090',
          'Try a new spec on the server',
        ],
        ['slo validate --schema spec > slo.schema.json', 'Get completion in your editor'],
      ),
    )
    .action(async (paths: string[], options: Options) => {
      if (options.schema) io.stdout.write(renderJson(await schemaOf(options.schema)));
      else exitWith(await validate(paths, options, io));
    });
};

async function schemaOf(file: 'spec' | 'config'): Promise<unknown> {
  const { jsonSchemaOf, specJsonSchema } = await import('../../spec/json-schema');
  if (file === 'spec') return specJsonSchema();
  return jsonSchemaOf((await import('../../config/read')).configSchema, 'slo.config.yaml');
}

async function validate(paths: readonly string[], options: Options, io: Io): Promise<number> {
  const validation = await examine(paths, options, io);
  const { valid, diagnostics } = validation;
  if (diagnostics.length > 0) {
    io.stderr.write(`${renderDiagnostics(diagnostics, styleOf(io.stderr, io.env))}\n`);
  }
  const renderers = { table: renderValidation, json: renderValidationJson };
  await writeOutputs(options.output, (format, style) => renderers[format](validation, style), io);
  if (valid) return EXIT.passed;
  const isServersFault = faultsIn(diagnostics, options).every(
    ({ code }) => code === 'server_unanswered',
  );
  return isServersFault ? EXIT.unknown : EXIT.usage;
}

async function examine(paths: readonly string[], options: Options, io: Io): Promise<Validation> {
  const { cwd, env } = io;
  const config = await loadConfig({ path: options.config, cwd, env });
  const readStdin = (): Promise<Buffer> => readSpecInput(io);
  const read = await loadSpecs(paths, { cwd, readStdin, defaults: config.defaults });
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

function faultsIn(diagnostics: readonly Diagnostic[], { strict }: Options): readonly Diagnostic[] {
  return strict ? diagnostics : diagnostics.filter(isError);
}

async function askServers(
  slos: readonly Slo[],
  options: Options,
  config: Config,
  io: Io,
): Promise<LiveReport> {
  const { checkLive } = await import('../../discover/live');
  const { withContext } = await import('../context/open');
  return withContext({ slos, config }, { ...options, ledger: false }, io, ({ at, sourceOf }) =>
    checkLive(slos, { at, prometheusOf: (slo) => sourceOf(slo).prometheus }),
  );
}
