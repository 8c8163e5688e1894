import type { DefineCommand } from '../../cli/command';
import { type Io, warn } from '../../cli/io';
import type { SharedOptions } from '../../cli/options';
import { locator, outputOption, printedFormat, wasWritten, writeViews } from '../../cli/outputs';
import { startRun } from '../../cli/run';
import { checkWatchable, watch, watchOption, type WatchOptions } from '../../cli/watch';
import { UsageError } from '../../core/model/diagnostic';
import { EXIT, type GatedReport, outageIn } from '../../core/model/result';
import type { EvaluationOptions } from '../../core/project/options';
import { annotate, diagnosticAnnotations } from '../../ui/github';
import {
  addNotifyOptions,
  type NotifyFlags,
  notifyStateOption,
  openNotifier,
  printNotifications,
} from '../notify';
import { check } from './check';
import { isNews } from './digest';
import { asUnknown, nagiosExitCode, treatBadArgumentsAsUnknown } from './nagios';
import { checkBlocks } from './table';
import type { CheckOptions } from './types';
import { type CheckFormat, checkViews, describeChanges, FORMATS } from './views';

type Options = SharedOptions<CheckFormat> &
  NotifyFlags &
  WatchOptions &
  Omit<CheckOptions, keyof EvaluationOptions> & { readonly all?: boolean };

const EXIT_CODES = `
Exit codes:
  0  the gate passed
  1  the gate failed: an alert fires, or too little budget is left
  2  wrong usage, an invalid spec or config, or no specs
  3  could not tell: missing data, a failed query or a failed delivery`;

export const define: DefineCommand = (command, { io, exitWith }) => {
  command
    .description('Evaluate SLOs, print budget and severity, and set the exit code.')
    .addOption(outputOption(FORMATS))
    .option('--all', 'give every group a row, however many there are')
    .option('-q, --quiet', 'print nothing when all is well')
    .addOption(watchOption())
    .addSpecOptions()
    .addGateOptions()
    .option('--waive <reason>', 'let a breach pass this once; missing data and errors do not')
    .addMeasureOptions()
    .addHelpText('after', EXIT_CODES)
    .example('slo check --url http://prometheus:9090', 'Check the specs in ./slo-specs')
    .example('slo check --min-budget 20% -o junit=slo.xml', 'Gate a release, with a report for CI')
    .example(
      'slo check --quiet --notify',
      'From cron: send changes, and print only while something is wrong',
    )
    .example('slo check --waive "Security fix"', 'Ship a hotfix although the budget is spent')
    .example('slo check --id checkout --at "2h ago"', 'See how one SLO stood earlier')
    .example('slo check --watch 15s', 'Follow an incident')
    .action(async (paths: string[], options: Options) => {
      const format = printedFormat(options);
      try {
        exitWith(await runCheck(paths, options, io));
      } catch (error) {
        if (format === 'nagios' && !io.signal.aborted) throw asUnknown(error, io);
        if (format === 'github' && error instanceof UsageError) {
          io.stdout.write(annotate(diagnosticAnnotations(error.diagnostics), locator(io)));
        }
        throw error;
      }
    });
  addNotifyOptions(command).addOption(notifyStateOption());
  treatBadArgumentsAsUnknown(command, io);
};

/** Options that are valid together, but may not do what was meant. */
function warnOfSurprises(options: Options, io: Io): void {
  const { failOn, minBudget, at, notify, notifyTo, dryRun } = options;
  if (failOn === 'never' && typeof minBudget === 'number' && minBudget !== 0) {
    warn(io, '--fail-on never turns off --min-budget too.');
  }
  if (at !== undefined && (notify || notifyTo) && !dryRun) {
    warn(io, 'receivers are sent the figures of --at, not the current ones.');
  }
}

/** Returns the exit code. */
async function runCheck(paths: string[], options: Options, io: Io): Promise<number> {
  checkWatchable(options);
  warnOfSurprises(options, io);
  const { at, all, quiet, timezone, watch: every } = options;
  const { workspace, loadSlos, evaluate } = startRun(options, io);
  const slos = await loadSlos(paths);
  const notifier = await openNotifier(workspace, options);
  let isDelivered = false;
  const round = async (roundIo: Io): Promise<GatedReport> => {
    const report = await evaluate(
      (evaluation) => check(workspace, slos, { ...options, ...evaluation }),
      roundIo,
    );
    const isPrinted = !every && (!quiet || report.results.some(isNews));
    // A file that cannot be written neither holds back a notification nor hides a failed gate.
    const writing = writeViews(options.output, checkViews(report, all), roundIo, isPrinted);
    const isWritten = await wasWritten(writing, roundIo);
    const notifications = await notifier?.check(report, { at, signal: io.signal });
    isDelivered = printNotifications(notifications, options, roundIo) && isWritten;
    return report;
  };

  if (!every) {
    const report = await round(io);
    if (!isDelivered && report.gate.outcome === 'passed') return EXIT.unknown;
    return printedFormat(options) === 'nagios' ? nagiosExitCode(report) : EXIT[report.gate.outcome];
  }
  const last = await watch<GatedReport>(
    {
      every,
      timezone,
      round,
      failureOf: ({ results }) => outageIn(results),
      blocks: (report, screen) => checkBlocks(report, { ...screen, all }),
      changes: (report, previous) => describeChanges(report, previous, quiet),
    },
    io,
  );
  return EXIT[last?.gate.outcome ?? 'unknown'];
}
