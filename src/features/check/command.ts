import { Option } from 'commander';
import { type DefineCommand, examples } from '../../cli/command';
import { addGateOptions } from '../../cli/gate-options';
import { type Io, warn } from '../../cli/io';
import {
  addMeasureOptions,
  addSpecOptions,
  type MeasureOptions,
  type SpecOptions,
} from '../../cli/options';
import { addOutputOption, fileOutputs, printedFormat, wasWritten } from '../../cli/outputs';
import { startRun } from '../../cli/run';
import { addWatchOption, checkWatchable, watch, type WatchOptions } from '../../cli/watch';
import { UsageError } from '../../core/model/diagnostic';
import { EXIT, type GatedReport, outageIn } from '../../core/model/result';
import type { EvaluationOptions } from '../../core/project/options';
import {
  addNotifyOptions,
  type NotifyFlags,
  notifyStateOption,
  openNotifier,
  printNotifications,
} from '../notify';
import { check } from './check';
import {
  asUnknown,
  FORMATS,
  printDiagnosticAnnotations,
  type PrintOptions,
  printReport,
  treatBadArgumentsAsUnknown,
} from './print';
import type { CheckOptions } from './types';
import { describeChanges } from './view/changes';
import { nagiosExitCode } from './view/nagios';
import { renderCheckTable } from './view/table';

type Options = SpecOptions &
  MeasureOptions &
  PrintOptions &
  NotifyFlags &
  WatchOptions &
  Omit<CheckOptions, keyof EvaluationOptions>;

/** One evaluation, printed to `output` and sent to the receivers. */
type CheckOnce = (
  output: Options['output'],
  io: Io,
) => Promise<{ report: GatedReport; isDelivered: boolean }>;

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
  addGateOptions(
    command,
    new Option('--waive <reason>', 'let a breach pass this once; missing data and errors do not'),
  );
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
        ['slo check --waive "Security fix"', 'Ship a hotfix although the budget is spent'],
        ['slo check --id checkout --at "2h ago"', 'See how one SLO stood earlier'],
        ['slo check --watch 15s', 'Follow an incident'],
      ),
    )
    .action(async (paths: string[], options: Options) => {
      exitWith(await runCheck(paths, options, io));
    });
};

/** Returns the exit code. */
async function runCheck(paths: string[], options: Options, io: Io): Promise<number> {
  const format = printedFormat(options);
  try {
    checkWatchable(options);
    warnOfSurprises(options, io);
    const checkOnce = await prepare(paths, options, io);
    if (options.watch) return await checkRepeatedly(checkOnce, options.watch, options, io);
    const { report, isDelivered } = await checkOnce(options.output, io);
    if (!isDelivered && report.gate.outcome === 'passed') return EXIT.unknown;
    return format === 'nagios' ? nagiosExitCode(report) : EXIT[report.gate.outcome];
  } catch (error) {
    if (format === 'nagios' && !io.signal.aborted) throw asUnknown(error, io);
    if (format === 'github' && error instanceof UsageError) {
      printDiagnosticAnnotations(error.diagnostics, io);
    }
    throw error;
  }
}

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

async function prepare(paths: string[], options: Options, io: Io): Promise<CheckOnce> {
  const { at, failOn, minBudget, onNoData, minCoverage, waive } = options;
  const gate = { failOn, minBudget, onNoData, minCoverage, waive };
  const { workspace, loadSlos, evaluate } = startRun(options, io);
  const slos = await loadSlos(paths);
  const notifier = await openNotifier(workspace, options);
  return async (output, roundIo) => {
    const report = await evaluate(
      (evaluation) => check(workspace, slos, { ...evaluation, ...gate }),
      roundIo,
    );
    // A file that cannot be written neither holds back a notification nor hides a failed gate.
    const isWritten = await wasWritten(
      printReport(report, { ...options, output }, roundIo),
      roundIo,
    );
    const notifications = await notifier?.check(report, { at, signal: io.signal });
    return {
      report,
      isDelivered: printNotifications(notifications, options, roundIo) && isWritten,
    };
  };
}

async function checkRepeatedly(
  checkOnce: CheckOnce,
  every: number,
  options: Options,
  io: Io,
): Promise<number> {
  const { all, quiet } = options;
  const last = await watch<GatedReport>(
    {
      every,
      timezone: options.timezone,
      round: async (roundIo) => (await checkOnce(fileOutputs(options), roundIo)).report,
      outage: ({ results }) => outageIn(results),
      render: (report, previous, style, urgentFirst) =>
        renderCheckTable(report, style, { all, previous, urgentFirst }),
      changes: (report, previous) => describeChanges(report, previous, quiet),
    },
    io,
  );
  return EXIT[last?.gate.outcome ?? 'unknown'];
}
