import { DEFAULT_FOLDER } from '../../model/environment';
import { type DefineCommand, examples } from '../command';
import { addMeasureOptions } from '../context/options';
import { type InitOptions, runInit } from '../init/run';
import { MAIN_EXAMPLES } from '../package/examples';
import { configOption } from '../project/options';
import { choiceOption, collect } from '../values';

export const define: DefineCommand = (command, { io }) => {
  command
    .description(
      "Find a server's request counters and latency histograms, and write a commented spec for " +
        'each service, with a target taken from its history. No file is ever overwritten.',
    )
    .option('--dir <dir>', 'the folder to write to', DEFAULT_FOLDER)
    .option('-y, --yes', 'do not ask before writing (nor does it without a terminal)')
    .option('--service <name>', 'only this service; repeatable', collect)
    .addOption(
      choiceOption(
        '--template <name>',
        'write an example to edit; needs no server',
        MAIN_EXAMPLES,
      ).conflicts('service'),
    )
    .addOption(configOption());
  addMeasureOptions(command)
    .addHelpText(
      'after',
      examples(
        ['slo init --url http://localhost:9090', 'See what is there, and choose'],
        ['slo init --service checkout --yes', 'One service, without a question'],
        ['slo init --template payment', 'Start from an example'],
      ),
    )
    .action((options: InitOptions) => runInit(options, io));
};
