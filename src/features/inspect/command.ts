import { InvalidArgumentError } from 'commander';
import type { DefineCommand } from '../../cli/command';
import type { Io } from '../../cli/io';
import { type SharedOptions, sinceOption } from '../../cli/options';
import { outputOption, writeViews } from '../../cli/outputs';
import { startRun } from '../../cli/run';
import { collectLabelNames } from '../../cli/values';
import { checkWatchable, watch, watchOption, type WatchOptions } from '../../cli/watch';
import { gate } from '../../core/engine/gate';
import { EXIT, outageIn } from '../../core/model/result';
import { findSlo } from '../../core/project/filter';
import type { Blocks } from '../../ui/blocks';
import { inspect } from './inspect';
import type { Inspection, InspectOptions } from './types';
import { inspectionBlocks } from './view/screen';
import { describeChanges } from './view/verdict';

const FORMATS = ['table', 'markdown', 'json'] as const;

type Condition = NonNullable<InspectOptions['where']>[number];

type Options = WatchOptions &
  SharedOptions<(typeof FORMATS)[number]> &
  Pick<InspectOptions, 'since' | 'by' | 'where'> & { readonly links?: boolean };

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
    .option('--links', 'print the addresses of the Prometheus graphs in full')
    .addOption(outputOption(FORMATS))
    .addOption(watchOption())
    .addSpecOptions()
    .addMeasureOptions()
    .example('slo inspect payments', 'You were just paged')
    .example('slo inspect payments --where zone=west --by instance', 'Drill down')
    .example('slo inspect payments --output markdown', 'Tell the incident channel')
    .example('slo inspect payments --watch', 'Follow the recovery')
    .example('slo inspect api --at "3d ago" --since 12h', 'Look back, for a postmortem')
    .action(async (id: string, paths: string[], options: Options) => {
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

/** Returns the exit code. An incident is no failure of this command; being unable to tell is. */
async function runInspect(id: string, paths: string[], options: Options, io: Io): Promise<number> {
  checkWatchable(options);
  const { since, by, where, links, timezone, watch: every } = options;
  const { workspace, loadSlos, evaluate } = startRun(options, io);
  const slo = findSlo(id, await loadSlos(paths, id));
  const round = async (roundIo: Io): Promise<Inspection> => {
    const json = await evaluate(
      (evaluation) => inspect(workspace, slo, { ...evaluation, since, by, where }),
      roundIo,
    );
    const blocks = (columns?: number): Blocks => inspectionBlocks(json, { columns, links });
    await writeViews(options.output, { blocks, json }, roundIo, !every);
    return json;
  };
  const last = await (every
    ? watch<Inspection>(
        {
          every,
          timezone,
          round,
          failureOf: ({ results: [inspected] }) => outageIn([inspected]),
          blocks: (inspection, screen) => inspectionBlocks(inspection, { ...screen, links }),
          changes: describeChanges,
        },
        io,
      )
    : round(io));
  if (last === undefined || last.history.length === 0) return EXIT.unknown;
  return gate([last.results[0]], { failOn: 'never' });
}
