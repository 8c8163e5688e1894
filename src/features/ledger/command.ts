import type { Command } from 'commander';
import { type DefineCommand, examples } from '../../cli/command';
import { type Io, say } from '../../cli/io';
import {
  addMeasureOptions,
  addSpecOptions,
  idOption,
  ledgerOption,
  type MeasureOptions,
  type SpecOptions,
  timezoneOption,
} from '../../cli/options';
import { addOutputOption, type OutputOptions, writeOutputs } from '../../cli/outputs';
import { startRun } from '../../cli/run';
import { duration } from '../../cli/values';
import { unique } from '../../core/model/collections';
import { EXIT } from '../../core/model/result';
import { plural, printable } from '../../core/model/text';
import { renderJson } from '../../ui/json';
import { listLedger, pruneLedger, refreshLedger } from './ledger';
import type { PruneOptions } from './types';
import { renderLedger } from './view';

type Choice = Pick<SpecOptions & MeasureOptions, 'id' | 'ledger' | 'timezone'>;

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
        ['slo ledger refresh --id checkout', 'Count the whole period again'],
        ['slo ledger prune --older-than 400d --unused 90d', 'Remove what no period needs'],
      ),
    );
  const withChoice = (subcommand: Command): Command =>
    subcommand.addOption(idOption()).addOption(ledgerOption());

  addOutputOption(withChoice(command.command('list', { isDefault: true })), ['table', 'json'])
    .addOption(timezoneOption())
    .description('show what is stored')
    .action((options: Choice & OutputOptions<'table' | 'json'>) => list(options, io));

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
    .action((options: Choice & PruneOptions) => prune(options, io));
};

async function list(options: Choice & OutputOptions<'table' | 'json'>, io: Io): Promise<void> {
  const listing = listLedger(startRun(options, io).workspace, options.id);
  await writeOutputs(
    options.output,
    (format, style) =>
      format === 'json'
        ? renderJson(listing)
        : renderLedger(listing.folder, listing.entries, style, options.timezone),
    io,
  );
}

async function prune(options: Choice & PruneOptions, io: Io): Promise<void> {
  const { workspace } = startRun(options, io);
  const { hours, entries } = pruneLedger(workspace, { ...options, ids: options.id });
  const verb = options.dryRun ? 'Would remove' : 'Removed';
  io.stdout.write(
    `${verb} ${plural(hours, 'hour')} from ${plural(entries, 'entry', 'entries')}.\n`,
  );
}

async function refresh(
  paths: readonly string[],
  options: SpecOptions & MeasureOptions,
  io: Io,
): Promise<number> {
  const { workspace, loadSlos, evaluate } = startRun(options, io);
  const chosen = await loadSlos(paths);
  const { folder, slos, failures } = await evaluate((evaluation) =>
    refreshLedger(workspace, chosen, evaluation),
  );
  for (const message of unique(failures)) say(io, `error: ${message}`);
  io.stdout.write(
    `Counted ${slos - failures.length} of ${plural(slos, 'SLO')} again, into ${printable(folder)}.\n`,
  );
  return failures.length > 0 ? EXIT.unknown : EXIT.passed;
}
