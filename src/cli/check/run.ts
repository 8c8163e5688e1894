import { applyGate } from '../../engine/gate';
import { evaluate } from '../../index';
import { UsageError } from '../../model/diagnostic';
import { EXIT, type GatedReport } from '../../model/result';
import { describeChanges } from '../../output/check/changes';
import { nagiosExitCode } from '../../output/check/nagios';
import { renderCheckTable } from '../../output/check/table';
import { withContext } from '../context/open';
import type { MeasureOptions } from '../context/options';
import { type Io, warn } from '../io';
import { type Notifier, openNotifier } from '../notify/open';
import type { NotifyOptions } from '../notify/options';
import { fileOutputs, printedFormat, wasWritten } from '../print/outputs';
import { loadProject, type Project } from '../project/load';
import type { SpecOptions } from '../project/options';
import { outageIn, watch } from '../watch/loop';
import { checkWatchable, type WatchOptions } from '../watch/options';
import type { GateOptions } from './gate-options';
import { asUnknown } from './nagios';
import { type PrintOptions, printReport } from './print';

export type CheckOptions = SpecOptions &
  MeasureOptions &
  GateOptions &
  PrintOptions &
  NotifyOptions &
  WatchOptions;

interface Run {
  readonly project: Project;
  readonly options: CheckOptions;
  readonly notifier: Notifier | undefined;
}

/** Returns the exit code. */
export async function runCheck(paths: string[], options: CheckOptions, io: Io): Promise<number> {
  const format = printedFormat(options);
  try {
    checkWatchable(options);
    cautionsOn(options).forEach((caution) => warn(io, caution));
    const project = await loadProject(paths, options, io);
    const run = { project, options, notifier: await openNotifier(options, project, io) };
    return await (options.watch ? checkRepeatedly(run, options.watch, io) : checkOnce(run, io));
  } catch (error) {
    if (format === 'nagios' && !io.signal.aborted) throw asUnknown(error, io);
    if (format === 'github' && error instanceof UsageError) {
      (await import('./github')).printDiagnosticAnnotations(error.diagnostics, io);
    }
    throw error;
  }
}

/** Options that are valid together, but may not do what was meant. */
function cautionsOn({ failOn, minBudget, at, notify, notifyTo, dryRun }: CheckOptions): string[] {
  const ignoresBudget = failOn === 'never' && minBudget !== 0 && minBudget !== 'off';
  const sendsThePast = at !== undefined && (notify || notifyTo) && !dryRun;
  return [
    ...(ignoresBudget ? ['--fail-on never turns off --min-budget too.'] : []),
    ...(sendsThePast
      ? [
          'receivers are sent the figures of --at, and a Pushgateway keeps them as the current ones.',
        ]
      : []),
  ];
}

async function checkOnce(run: Run, io: Io): Promise<number> {
  const report = await gatedReport(run, io);
  io.signal.throwIfAborted();
  const isDelivered = await deliver(report, run, io);
  const isNagios = printedFormat(run.options) === 'nagios';
  if (!isDelivered && report.gate.outcome === 'passed') return EXIT.unknown;
  return isNagios ? nagiosExitCode(report) : EXIT[report.gate.outcome];
}

async function checkRepeatedly(run: Run, every: number, io: Io): Promise<number> {
  const { all, quiet } = run.options;
  const offScreen = { ...run, options: { ...run.options, output: fileOutputs(run.options) } };
  const last = await watch<GatedReport>(
    {
      every,
      round: async (roundIo) => {
        const report = await gatedReport(run, roundIo);
        io.signal.throwIfAborted();
        await deliver(report, offScreen, roundIo);
        return report;
      },
      outage: ({ results }) => outageIn(results),
      render: (report, previous, style, urgentFirst) =>
        renderCheckTable(report, style, { all, previous, urgentFirst }),
      changes: (report, previous) => describeChanges(report, previous, quiet),
    },
    io,
  );
  return EXIT[last?.gate.outcome ?? 'unknown'];
}

async function gatedReport({ project, options }: Run, io: Io): Promise<GatedReport> {
  const { failOn, minBudget, onNoData, minCoverage } = options;
  const report = await withContext(project, options, io, (context) =>
    evaluate(project.slos, { ...context, minCoverage }),
  );
  return applyGate(report, { failOn, minBudget, onNoData });
}

/** A file that cannot be written neither holds back a notification nor hides a failed gate. */
async function deliver(report: GatedReport, { options, notifier }: Run, io: Io): Promise<boolean> {
  const isWritten = await wasWritten(printReport(report, options, io), io);
  const isSent = (await notifier?.check(report)) ?? true;
  return isWritten && isSent;
}
