import { renderJson } from '../../output/json';
import { type DefineCommand, examples } from '../command';
import { addServerOptions } from '../context/server-options';
import { atOption } from '../context/times';
import { addOutputOption } from '../print/outputs';
import { addSpecOptions } from '../project/options';
import { runValidate, type ValidateOptions } from '../validate/run';
import { choiceOption } from '../values';

interface Options extends ValidateOptions {
  readonly schema?: 'spec' | 'config';
}

export const define: DefineCommand = (command, { io, exitWith }) => {
  command
    .description(
      'Find every mistake in the specs, with its place and a fix. Needs no server. With --live, ' +
        'also see whether the metrics, labels, buckets and history are there.',
    )
    .option('--live', 'also compare the specs with the server')
    .addOption(atOption())
    .option('--strict', 'fail on warnings too')
    .addOption(
      choiceOption('--schema <kind>', 'print the JSON Schema for editors, and check nothing', [
        'spec',
        'config',
      ]),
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
      else exitWith(await runValidate(paths, options, io));
    });
};

async function schemaOf(kind: 'spec' | 'config'): Promise<unknown> {
  if (kind === 'spec') return (await import('../../spec/native/schema')).specJsonSchema();
  return (await import('../../config/json-schema')).configJsonSchema();
}
