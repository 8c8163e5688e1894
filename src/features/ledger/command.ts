import type { DefineCommand } from '../../cli/command';
import { say } from '../../cli/io';
import {
  idOption,
  ledgerOption,
  type MeasureOptions,
  type SpecOptions,
  timezoneOption,
} from '../../cli/options';
import { outputOption, type OutputOptions, writeViews } from '../../cli/outputs';
import { startRun } from '../../cli/run';
import { duration } from '../../cli/values';
import { describeTime, describeZonedTime } from '../../core/model/calendar';
import { groupBy, sum, unique } from '../../core/model/collections';
import { formatCount } from '../../core/model/numbers';
import { EXIT } from '../../core/model/result';
import { listOf, plural, printable } from '../../core/model/text';
import {
  type Blocks,
  bold,
  coloured,
  drawing,
  group,
  heading,
  list,
  paragraph,
} from '../../ui/blocks';
import { listLedger, pruneLedger, refreshLedger } from './ledger';
import type { LedgerListing, PruneOptions } from './types';

type Choice = Pick<SpecOptions & MeasureOptions, 'id' | 'ledger' | 'timezone'>;

const age = duration('Write it like 90d.');

export const define: DefineCommand = (command, { io, exitWith }) => {
  command
    .description(
      'The ledger keeps settled hourly counts, so that a run asks only for what is new and a budget outlives retention.',
    )
    .example('slo ledger', 'See what is stored')
    .example('slo ledger refresh --id checkout', 'Count the whole period again')
    .example('slo ledger prune --older-than 400d --unused 90d', 'Remove what no period needs');

  command
    .command('list', { isDefault: true })
    .addOption(idOption())
    .addOption(ledgerOption())
    .addOption(outputOption(['table', 'json']))
    .addOption(timezoneOption())
    .description('show what is stored')
    .action(async ({ output, ...options }: Choice & OutputOptions<'table' | 'json'>) => {
      const json = listLedger(startRun(options, io).workspace, options.id);
      await writeViews(output, { blocks: () => blocksOf(json, options.timezone), json }, io);
    });

  command
    .command('refresh')
    .addSpecOptions()
    .addMeasureOptions()
    .description("count each SLO's period again, and correct the stored hours")
    .action(async (paths: string[], options: SpecOptions & MeasureOptions) => {
      const { workspace, loadSlos, evaluate } = startRun(options, io);
      const chosen = await loadSlos(paths);
      const { folder, slos, failures } = await evaluate((it) =>
        refreshLedger(workspace, chosen, it),
      );
      for (const message of unique(failures)) say(io, `error: ${message}`);
      const counted = `${slos - failures.length} of ${plural(slos, 'SLO')}`;
      io.stdout.write(`Counted ${counted} again, into ${printable(folder)}.\n`);
      if (failures.length > 0) exitWith(EXIT.unknown);
    });

  command
    .command('prune')
    .addOption(idOption())
    .addOption(ledgerOption())
    .description('remove stored hours')
    .option('--older-than <duration>', 'hours older than this', age)
    .option('--unused <duration>', 'entries that no run has added to for this long', age)
    .option('--all', 'every entry, or with --id every entry of those SLOs')
    .option('--dry-run', 'only say how much would be removed')
    .action((options: Choice & PruneOptions) => {
      const { workspace } = startRun(options, io);
      const { hours, entries } = pruneLedger(workspace, { ...options, ids: options.id });
      const amount = `${plural(hours, 'hour')} from ${plural(entries, 'entry', 'entries')}`;
      io.stdout.write(`${options.dryRun ? 'Would remove' : 'Removed'} ${amount}.\n`);
    });
};

function blocksOf({ folder, entries }: LedgerListing, timezone?: string): Blocks {
  const byServer = groupBy(entries, (it) => it.server + (it.tenant && ` (${it.tenant})`));
  const sections = [...byServer].map(([server, own]) => {
    const items = own.map(({ usedBy, from, to, hours, counts }) => {
      const span = `${describeTime(from, undefined, timezone)} to ${describeZonedTime(to, undefined, timezone)}`;
      const title = [bold(listOf(usedBy, 3)), `: ${plural(hours, 'hour')}, ${span}`];
      return group('indented', list([title]), paragraph(coloured('dim', counts)));
    });
    return group('indented', heading(2, server), items);
  });
  const kilobytes = formatCount(Math.ceil(sum(entries.map(({ bytes }) => bytes)) / 1000));
  const summary =
    entries.length > 0
      ? `${plural(entries.length, 'entry', 'entries')}, ${kilobytes} kB, in ${folder}`
      : `Nothing is stored in ${folder}. Every check adds the hours that have settled.`;
  // A path is never wrapped, so that it can be pasted.
  return [sections, drawing(() => printable(summary))];
}
