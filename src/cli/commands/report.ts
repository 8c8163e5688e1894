import { InvalidArgumentError, Option } from 'commander';
import { parsePeriodChoice, type PeriodChoice, seriesName } from '../../engine/report/choice';
import { UsageError } from '../../model/diagnostic';
import type { PeriodReport } from '../../model/period-report';
import { EXIT } from '../../model/result';
import { printable } from '../../model/text';
import { renderReport, REPORT_FORMATS, type ReportFormat } from '../../output/report/formats';
import { report, type ReportOptions } from '../../workflows/report';
import { minCoverageOption } from '../check/gate-options';
import { type DefineCommand, examples } from '../command';
import { addMeasureOptions, type MeasureOptions, withContext } from '../context/open';
import type { Io } from '../io';
import { addNotifyOptions, type NotifyOptions, openNotifier } from '../notify/open';
import { addOutputOption, type OutputOptions, writeOutputs } from '../print/outputs';
import { addSpecOptions, loadProject, type SpecOptions } from '../project/load';

type Options = SpecOptions &
  MeasureOptions &
  NotifyOptions &
  OutputOptions<ReportFormat> &
  ReportOptions & { readonly period: PeriodChoice };

const PERIODS = 'current, last-week, last-month, last-quarter, 2026-05, 2026-Q2, 2026-W20 or 7d';

const EXIT_CODES = `
Exit codes:
  0  every objective was judged, whether it was met or missed
  2  wrong usage, an invalid spec or config, or no specs
  3  could not tell: missing data, a failed query or a failed delivery`;

export const define: DefineCommand = (command, { io, exitWith }) => {
  command
    .description('Write up how each objective did over a period, and where its budget went.')
    .argument('[paths...]', 'spec files, folders, globs or - (default: ./slo-specs)')
    .addOption(
      new Option('--period <period>', PERIODS)
        .argParser(parsePeriod)
        .default({ kind: 'current' }, "each SLO's current one"),
    )
    .option('--by <labels>', 'break the budget down by these labels of the series only', collect)
    .option('--roll-up <labels>', 'sum up by these labels of the specs (default: team)', collect)
    .addOption(minCoverageOption());
  addOutputOption(command, REPORT_FORMATS);
  addSpecOptions(command);
  addMeasureOptions(command);
  addNotifyOptions(command);
  command
    .addHelpText('after', EXIT_CODES)
    .addHelpText(
      'after',
      examples(
        ['slo report', 'See the current period'],
        ['slo report --period last-month -o html=slo.html', 'Make a page for the monthly review'],
        ['slo report --period 2026-Q2 --roll-up feature_category -o csv', 'Export a quarter'],
        ['slo report --period last-week --notify', 'From cron: send the weekly digest'],
      ),
    )
    .action(async (paths: string[], options: Options) => exitWith(await run(paths, options, io)));
};

async function run(paths: string[], options: Options, io: Io): Promise<number> {
  const project = await loadProject(paths, options, io);
  const notifier = await openNotifier(options, project, io);
  const made = await withContext(project, options, io, (context) =>
    report(project.slos, context, options),
  );
  io.signal.throwIfAborted();
  const isWritten = await write(made, options, io);
  const isSent = (await notifier?.report(made, seriesName(options.period))) ?? true;
  return isWritten && isSent && made.score.unknown === 0 ? EXIT.passed : EXIT.unknown;
}

/** A file that cannot be written does not hold back a notification. */
async function write(made: PeriodReport, { output }: Options, io: Io): Promise<boolean> {
  try {
    await writeOutputs(output, (format, style) => renderReport(made, format, style), io);
    return true;
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    io.stderr.write(`error: ${printable(error.message)}\n`);
    return false;
  }
}

function parsePeriod(text: string): PeriodChoice {
  const parsed = parsePeriodChoice(text);
  if ('value' in parsed) return parsed.value;
  throw new InvalidArgumentError(`${parsed.problem.message}. ${parsed.problem.fix}`);
}

function collect(value: string, earlier: readonly string[] = []): string[] {
  return [
    ...earlier,
    ...value
      .split(',')
      .map((name) => name.trim())
      .filter(Boolean),
  ];
}
