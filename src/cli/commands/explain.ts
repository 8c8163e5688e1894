import { explain } from '../../explain/explain';
import { HOUR, MINUTE } from '../../model/time';
import { renderExplanations } from '../../output/explain';
import { renderJson } from '../../output/json';
import { type DefineCommand, examples } from '../command';
import { addIgnoredOptions } from '../context/options';
import { addOutputOption, type OutputOptions, writeOutputs } from '../print/outputs';
import { loadProject } from '../project/load';
import { addSpecOptions, type SpecOptions } from '../project/options';
import { duration } from '../values';

interface Options extends SpecOptions, OutputOptions<'table' | 'json'> {
  readonly window?: number;
}

export const define: DefineCommand = (command, { io }) => {
  command
    .description(
      'Show what counts as good, bad and excluded, the alert rules and the PromQL. Needs no server.',
    )
    .option(
      '--window <duration>',
      'the range of the ratio query (default: 1h)',
      duration('Write it like 5m or 1h, and no shorter than 1m.', MINUTE),
    );
  addOutputOption(addIgnoredOptions(addSpecOptions(command)), ['table', 'json'])
    .addHelpText(
      'after',
      examples(
        ['slo explain --id api', 'See what one SLO counts'],
        ['slo explain sloth.yaml --window 5m', "See how another tool's file is read"],
        ["slo explain -o json | jq -r '.slos[].queries[0].errorRatio'", 'Take the queries'],
      ),
    )
    .action(async (paths: string[], options: Options) => {
      const project = await loadProject(paths, options, io);
      const slos = project.slos.map((slo) => explain(slo, options.window ?? HOUR));
      await writeOutputs(
        options.output,
        (format, style) =>
          format === 'json'
            ? renderJson({ schemaVersion: 1, slos })
            : renderExplanations(slos, style),
        io,
      );
    });
};
