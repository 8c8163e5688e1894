import type { DefineCommand } from '../../cli/command';
import { type SpecOptions, timezoneOption } from '../../cli/options';
import { outputOption, type OutputOptions, writeViews } from '../../cli/outputs';
import { startRun } from '../../cli/run';
import { duration } from '../../cli/values';
import { MINUTE } from '../../core/model/time';
import { explainAll } from './explain';
import { explanationBlocks } from './view';

interface Options extends SpecOptions, OutputOptions<'table' | 'json'> {
  readonly window?: number;
  readonly timezone?: string;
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
    )
    .addOption(timezoneOption())
    .addOption(outputOption(['table', 'json']))
    .addSpecOptions()
    .example('slo explain --id api', 'See what one SLO counts')
    .example('slo explain sloth.yaml --window 5m', "See how another tool's file is read")
    .example("slo explain -o json | jq -r '.slos[].queries[0].errorRatio'", 'Take the queries')
    .action(async (paths: string[], options: Options) => {
      const { loadSlos } = startRun(options, io);
      const json = explainAll(await loadSlos(paths), io.now(), options);
      await writeViews(options.output, { blocks: () => explanationBlocks(json.slos), json }, io);
    });
};
