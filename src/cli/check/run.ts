import { applyGate } from '../../engine/gate';
import { evaluate } from '../../index';
import { UsageError } from '../../model/diagnostic';
import type { GatedReport } from '../../model/gate';
import { EXIT } from '../../model/result';
import { printable } from '../../model/text';
import { describeChanges } from '../../output/check/changes';
import { nagiosExitCode } from '../../output/check/nagios';
import { renderCheckTable } from '../../output/check/table';
import { type MeasureOptions, withContext } from '../context/open';
import type { Io } from '../io';
import { type Notifier, type NotifyOptions, openNotifier } from '../notify/open';
import { printedFormat } from '../print/outputs';
import { loadProject, type Project, type SpecOptions } from '../project/load';
import { watch, type WatchOptions } from '../watch/loop';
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
    if (options.watch !== undefined && format !== 'table') {
      throw new UsageError(`--watch prints the table. Write a file with --output ${format}=FILE.`);
    }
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

async function checkOnce(run: Run, io: Io): Promise<number> {
  const report = await gatedReport(run, io);
  io.signal.throwIfAborted();
  const isDelivered = await deliver(report, run, io);
  const isNagios = printedFormat(run.options) === 'nagios';
  if (!isDelivered && report.gate.outcome === 'passed') return EXIT.unknown;
  return isNagios ? nagiosExitCode(report) : EXIT[report.gate.outcome];
}

async function checkRepeatedly(run: Run, every: number, io: Io): Promise<number> {
  const { all, output, quiet } = run.options;
  const files = output.filter(({ file }) => file !== undefined);
  const last = await watch<GatedReport>(
    {
      every,
      round: async (roundIo) => {
        const report = await gatedReport(run, roundIo);
        io.signal.throwIfAborted();
        await deliver(report, { ...run, options: { ...run.options, output: files } }, roundIo);
        return report;
      },
      outage: outageIn,
      render: (report, previous, style) => renderCheckTable(report, style, { all, previous }),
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
  const isWritten = await printReport(report, options, io).then(
    () => true,
    (error: unknown) => {
      if (!(error instanceof UsageError)) throw error;
      io.stderr.write(`error: ${printable(error.message)}\n`);
      return false;
    },
  );
  const isSent = (await notifier?.check(report)) ?? true;
  return isWritten && isSent;
}

/** Nothing at all could be measured. Counts that contradict each other were measured. */
function outageIn({ results }: GatedReport): string | undefined {
  const isOut = results.every(({ status, notes }) => {
    return status === 'error' && notes[0]?.code !== 'contradiction';
  });
  return isOut ? results[0]?.reason : undefined;
}
