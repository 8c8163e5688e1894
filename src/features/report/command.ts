import { Option } from 'commander';
import type { DefineCommand } from '../../cli/command';
import type { Io } from '../../cli/io';
import { minCoverageOption, type SharedOptions } from '../../cli/options';
import { outputOption, wasWritten, writeViews } from '../../cli/outputs';
import { startRun } from '../../cli/run';
import { accepted, collectLabelNames } from '../../cli/values';
import { EXIT } from '../../core/model/result';
import { addNotifyOptions, type NotifyFlags, openNotifier, printNotifications } from '../notify';
import { parsePeriodChoice } from './period';
import { report } from './report';
import type { ReportOptions } from './types';
import { REPORT_FORMATS, type ReportFormat, reportViews } from './view/views';

type Options = NotifyFlags &
  SharedOptions<ReportFormat> &
  Pick<ReportOptions, 'period' | 'from' | 'to' | 'by' | 'rollUp' | 'minCoverage'>;

const PERIODS = 'current, last-week, last-month, last-quarter, 2026-05, 2026-Q2, 2026-W20 or 7d';

const EXIT_CODES = `
Exit codes:
  0  every objective was judged, whether it was met or missed
  2  wrong usage, an invalid spec or config, or no specs
  3  could not tell: too little data, a failed query or a failed delivery`;

export const define: DefineCommand = (command, { io, exitWith }) => {
  command
    .description('Write up how each objective did over a period, and where its budget went.')
    .addOption(
      new Option('--period <period>', `${PERIODS} (default: each SLO's current one)`).argParser(
        checkPeriod,
      ),
    )
    .option('--from <time>', 'report from this time, written as for --at, in place of a period')
    .option('--to <time>', 'and up to this one (default: now)')
    .option(
      '--by <labels>',
      'break the budget down by these labels of the series only',
      collectLabelNames,
    )
    .option(
      '--roll-up <labels>',
      'sum up by these labels of the specs (default: team)',
      collectLabelNames,
    )
    .addOption(minCoverageOption())
    .addOption(outputOption(REPORT_FORMATS))
    .option(
      '-q, --quiet',
      'print nothing unless it could not tell; files and notifications still go',
    )
    .addSpecOptions()
    .addMeasureOptions()
    .addHelpText('after', EXIT_CODES)
    .example('slo report', 'See the current period')
    .example(
      'slo report --period last-month -o html=slo.html',
      'Make a page for the monthly review',
    )
    .example('slo report --period 2026-Q2 --roll-up feature_category -o csv', 'Export a quarter')
    .example(
      'slo report --id api --from 2026-05-13T09:00 --to 2026-05-13T12:00',
      'For a postmortem',
    )
    .example('slo report --period last-week --notify --quiet', 'From cron: send the weekly digest')
    .action(async (paths: string[], options: Options) => exitWith(await run(paths, options, io)));
  addNotifyOptions(command);
};

async function run(paths: string[], options: Options, io: Io): Promise<number> {
  const { at, period, from } = options;
  const { workspace, loadSlos, evaluate } = startRun(options, io);
  const slos = await loadSlos(paths);
  const notifier = await openNotifier(workspace, options);
  const made = await evaluate((evaluation) =>
    report(workspace, slos, { ...options, ...evaluation }),
  );
  const isPrinted = !options.quiet || made.score.unknown > 0;
  const isWritten = await wasWritten(
    writeViews(options.output, reportViews(made), io, isPrinted),
    io,
  );
  const notifications = await notifier?.report(made, { at, period, from, signal: io.signal });
  const isSent = printNotifications(notifications, options, io);
  return isWritten && isSent && made.score.unknown === 0 ? EXIT.passed : EXIT.unknown;
}

function checkPeriod(text: string): string {
  accepted(parsePeriodChoice(text));
  return text;
}
