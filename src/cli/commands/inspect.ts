import { InvalidArgumentError } from 'commander';
import type { Condition } from '../../app/inspect/narrow';
import { type DefineCommand, examples } from '../command';
import { addMeasureOptions } from '../context/options';
import { sinceOption } from '../context/times';
import { FORMATS, type InspectOptions, runInspect } from '../inspect/run';
import { addOutputOption } from '../print/outputs';
import { addSpecOptions } from '../project/options';
import { collectLabelNames } from '../values';
import { addWatchOption } from '../watch/options';

export const define: DefineCommand = (command, { io, exitWith }) => {
  command
    .description('See when an incident began, where it is, how bad it is and how long is left.')
    .argument('<id>', "the SLO's id, as `slo check` shows it")
    .addOption(sinceOption('where the charts begin (default: 6h, or before the onset)'))
    .option('--by <labels>', 'break the errors down by these labels only', collectLabelNames)
    .option(
      '--where <label=value>',
      'look only at these events (also !=); repeatable',
      collectConditions,
    )
    .option('--links', 'print the addresses of the Prometheus graphs in full');
  addOutputOption(command, FORMATS);
  addWatchOption(command);
  addSpecOptions(command);
  addMeasureOptions(command)
    .addHelpText(
      'after',
      examples(
        ['slo inspect payments', 'You were just paged'],
        ['slo inspect payments --where zone=west --by instance', 'Drill down'],
        ['slo inspect payments --output markdown', 'Tell the incident channel'],
        ['slo inspect payments --watch', 'Follow the recovery'],
        ['slo inspect api --at "3d ago" --since 12h', 'Look back, for a postmortem'],
      ),
    )
    .action(async (id: string, paths: string[], options: InspectOptions) => {
      exitWith(await runInspect(id, paths, options, io));
    });
};

/** The value is text. Quotes around it are dropped, since people paste matchers. */
function collectConditions(text: string, earlier: readonly Condition[] = []): Condition[] {
  const [, label, op, value = ''] = /^\s*([^=!\s]+)\s*(!?=)(.*)$/s.exec(text) ?? [];
  if (label === undefined || label === '__name__' || value.startsWith('~')) {
    throw new InvalidArgumentError(
      'Write label=value or label!=value, such as zone=west. A value is text, not a pattern.',
    );
  }
  return [
    ...earlier,
    { label, op: op === '=' ? '=' : '!=', value: value.replace(/^"(.*)"$/s, '$1') },
  ];
}
