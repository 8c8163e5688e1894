import { addGateOptions } from '../check/gate-options';
import { treatBadArgumentsAsUnknown } from '../check/nagios';
import { FORMATS } from '../check/print';
import { type CheckOptions, runCheck } from '../check/run';
import { type DefineCommand, examples } from '../command';
import { addMeasureOptions } from '../context/options';
import { addNotifyOptions, notifyStateOption } from '../notify/options';
import { addOutputOption } from '../print/outputs';
import { addSpecOptions } from '../project/options';
import { addWatchOption } from '../watch/options';

const EXIT_CODES = `
Exit codes:
  0  the gate passed
  1  the gate failed: an alert fires, or too little budget is left
  2  wrong usage, an invalid spec or config, or no specs
  3  could not tell: missing data, a failed query or a failed delivery`;

export const define: DefineCommand = (command, { io, exitWith }) => {
  command.description('Evaluate SLOs, print budget and severity, and set the exit code.');
  addOutputOption(command, FORMATS)
    .option('--all', 'give every group a row, however many there are')
    .option('-q, --quiet', 'print nothing when all is well');
  addWatchOption(command);
  addSpecOptions(command);
  addGateOptions(command);
  addMeasureOptions(command);
  addNotifyOptions(command).addOption(notifyStateOption());
  treatBadArgumentsAsUnknown(command, io);
  command
    .addHelpText('after', EXIT_CODES)
    .addHelpText(
      'after',
      examples(
        ['slo check --url http://prometheus:9090', 'Check the specs in ./slo-specs'],
        ['slo check --min-budget 20% -o junit=slo.xml', 'Gate a release, with a report for CI'],
        [
          'slo check --quiet --notify',
          'From cron: send changes, and print only while something is wrong',
        ],
        ['slo check --id checkout --at "2h ago"', 'See how one SLO stood earlier'],
        ['slo check --watch 15s', 'Follow an incident'],
      ),
    )
    .action(async (paths: string[], options: CheckOptions) => {
      exitWith(await runCheck(paths, options, io));
    });
};
