import type { DefineCommand } from '../../cli/command';
import type { Io } from '../../cli/io';
import { atOption, type SharedOptions } from '../../cli/options';
import { outputOption, writeViews } from '../../cli/outputs';
import { startRun } from '../../cli/run';
import { printDiagnostics } from '../../cli/terminal';
import { choiceOption } from '../../cli/values';
import { isError } from '../../core/model/diagnostic';
import { EXIT } from '../../core/model/result';
import { renderJson } from '../../ui/json';
import { VIEW_FORMATS, type ViewFormat } from '../../ui/views';
import { UNANSWERED } from './live';
import { jsonSchema, validate } from './validate';
import { validationViews } from './view';

interface Options extends SharedOptions<ViewFormat> {
  readonly live?: boolean;
  readonly strict?: boolean;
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
    )
    .addOption(outputOption(VIEW_FORMATS))
    .addSpecOptions()
    .addServerOptions()
    .example('slo validate', 'Check the specs in ./slo-specs')
    .example(
      'slo validate --strict --output json',
      'In CI: fail on warnings, and list them as JSON',
    )
    .example(
      'slo validate api.yaml --live --url http://localhost:9090',
      'Try a new spec on the server',
    )
    .example('slo validate --schema spec > slo.schema.json', 'Get completion in your editor')
    .action(async (paths: string[], options: Options) => {
      if (!options.schema) return exitWith(await runValidate(paths, options, io));
      io.stdout.write(renderJson(await jsonSchema(options.schema)));
    });
};

/** Returns the exit code. */
async function runValidate(paths: readonly string[], options: Options, io: Io): Promise<number> {
  const { live, strict } = options;
  const { workspace, specsAt, evaluate } = startRun(options, io);
  const request = { ...specsAt(paths), at: options.at, live, strict };
  const validation = await (live
    ? evaluate((evaluation) => validate(workspace, { ...request, ...evaluation }))
    : validate(workspace, request));
  const { valid, diagnostics } = validation;
  printDiagnostics(diagnostics, io);
  await writeViews(options.output, validationViews(validation), io);
  if (valid) return EXIT.passed;
  const faults = strict ? diagnostics : diagnostics.filter(isError);
  return faults.every(({ code }) => code === UNANSWERED) ? EXIT.unknown : EXIT.usage;
}
