import type { Command } from 'commander';
import { type DefineCommand, examples } from '../command';
import { addMeasureOptions, type MeasureOptions } from '../context/options';
import { ledgerOption } from '../ledger/folder';
import { list, type ListOptions, prune, type PruneOptions, refresh } from '../ledger/upkeep';
import { addOutputOption } from '../print/outputs';
import { addSpecOptions, idOption, type SpecOptions } from '../project/options';
import { duration } from '../values';

const age = duration('Write it like 90d.');

export const define: DefineCommand = (command, { io, exitWith }) => {
  command
    .description(
      'The ledger keeps settled hourly counts, so that a run asks only for what is new and a budget outlives retention.',
    )
    .addHelpText(
      'after',
      examples(
        ['slo ledger', 'See what is stored'],
        ['slo ledger refresh --id checkout', 'Count again after a backfill'],
        ['slo ledger prune --older-than 400d --unused 90d', 'Remove what no period needs'],
      ),
    );
  const withChoice = (subcommand: Command): Command =>
    subcommand.addOption(idOption()).addOption(ledgerOption());

  addOutputOption(withChoice(command.command('list', { isDefault: true })), ['table', 'json'])
    .description('show what is stored')
    .action((options: ListOptions) => list(options, io));

  addMeasureOptions(addSpecOptions(command.command('refresh')))
    .description("count each SLO's period again, and correct the stored hours")
    .action(async (paths: string[], options: SpecOptions & MeasureOptions) =>
      exitWith(await refresh(paths, options, io)),
    );

  withChoice(command.command('prune'))
    .description('remove stored hours')
    .option('--older-than <duration>', 'hours older than this', age)
    .option('--unused <duration>', 'entries that no run has added to for this long', age)
    .option('--all', 'every entry, or with --id every entry of those SLOs')
    .option('--dry-run', 'only say how much would be removed')
    .action((options: PruneOptions) => prune(options, io));
};
