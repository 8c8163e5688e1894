import { InvalidArgumentError, Option } from 'commander';
import { type Config, loadConfig } from '../../config/load';
import { unknownDatasource } from '../../config/names';
import type { LiveReport } from '../../discover/live';
import type { Diagnostic } from '../../model/diagnostic';
import { parseInstant } from '../../model/instant';
import { EXIT } from '../../model/result';
import type { Slo } from '../../model/slo';
import { renderDiagnostics } from '../../output/diagnostics';
import { renderJson } from '../../output/json';
import { renderValidation, renderValidationJson } from '../../output/validation';
import { adviseOn } from '../../spec/advice';
import { loadSpecs } from '../../spec/load';
import { withSourceLines } from '../../spec/quote';
import { type DefineCommand, examples } from '../command';
import { addServerOptions, openConnections, type ServerOptions } from '../connections';
import type { Io } from '../io';
import { addOutputOption, type OutputOptions, writeOutputs } from '../outputs';
import { styleOf } from '../terminal';

interface Options extends ServerOptions, OutputOptions<'table' | 'json'> {
  readonly config?: string;
  readonly live?: boolean;
  readonly strict?: boolean;
  readonly at?: number;
  readonly schema?: 'spec' | 'config';
}

export const define: DefineCommand = (command, { io, exitWith }) => {
  command
    .description(
      'Find every mistake in the specs, with its place and a fix. Needs no server. With --live, ' +
        'also see whether the metrics, labels, buckets and history are there.',
    )
    .argument('[paths...]', 'files, folders, globs or - (default: ./slo-specs)')
    .option('--config <file>', 'the config file')
    .option('--live', 'also compare the specs with the server')
    .option('--at <time>', 'with --live, look at the server as of this time', (text) => {
      const at = parseInstant(text, io.now());
      if (at === undefined)
        throw new InvalidArgumentError('Give RFC 3339, Unix seconds or "2h ago".');
      return at;
    })
    .option('--strict', 'fail on warnings too')
    .addOption(
      new Option('--schema <file>', 'print the JSON Schema for editors, and check nothing').choices(
        ['spec', 'config'],
      ),
    );
  addServerOptions(addOutputOption(command, ['table', 'json']))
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
  const config = await loadConfig({ path: options.config, cwd: io.cwd, env: io.env });
  const readStdin = async (): Promise<Buffer> => Buffer.concat(await io.stdin.toArray());
  const { slos, files, ...read } = await loadSpecs(paths, {
    cwd: io.cwd,
    readStdin,
    defaults: config.defaults,
  });
  const offline = [
    ...read.diagnostics,
    ...slos.flatMap((slo) => [...datasourceProblems(slo, config), ...adviseOn(slo)]),
  ];
  const isError = ({ level }: Diagnostic): boolean => level === 'error';
  const live =
    options.live && !offline.some(isError)
      ? await askServers(slos, options, config, io)
      : undefined;
  const diagnostics = withSourceLines([...offline, ...(live?.diagnostics ?? [])], files);
  const faults = options.strict ? diagnostics : diagnostics.filter(isError);

  const validation = {
    valid: faults.length === 0,
    live: live?.unanswered === false,
    slos,
    diagnostics,
  };
  if (diagnostics.length > 0)
    io.stderr.write(`${renderDiagnostics(diagnostics, styleOf(io.stderr, io.env))}\n`);
  await writeOutputs(
    options.output,
    (format, style) =>
      format === 'json' ? renderValidationJson(validation) : renderValidation(validation, style),
    io,
  );
  if (faults.length === 0) return EXIT.passed;
  return faults.every(({ code }) => code === 'server_unanswered') ? EXIT.unknown : EXIT.usage;
}

function datasourceProblems({ datasource, location }: Slo, config: Config): Diagnostic[] {
  if (datasource === undefined || config.datasources.has(datasource)) return [];
  return [{ ...unknownDatasource(datasource, config), level: 'error', location }];
}

async function askServers(
  slos: readonly Slo[],
  options: Options,
  config: Config,
  io: Io,
): Promise<LiveReport> {
  const { checkLive } = await import('../../discover/live');
  const { sourceOf, delay } = await openConnections(options, config, io);
  const at = options.at ?? io.now() - delay;
  return checkLive(slos, { at, prometheusOf: (slo) => sourceOf(slo.datasource).prometheus });
}
