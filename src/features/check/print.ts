/** Prints the report of `slo check`, and does what GitHub Actions and Nagios expect beside it. */
import type { Command } from 'commander';
import { appendStepSummary, locator } from '../../cli/github';
import { type Io } from '../../cli/io';
import { fileOutputs, type OutputOptions, writeOutputs } from '../../cli/outputs';
import { type Diagnostic, isError, messageOf, UsageError } from '../../core/model/diagnostic';
import type { GatedReport } from '../../core/model/result';
import { annotateDiagnostics } from '../../ui/github';
import type { Style } from '../../ui/style';
import { isNews } from './view/digest';
import { renderCheck } from './view/formats';
import { annotateReport } from './view/github';
import { renderCheckMarkdown } from './view/markdown';
import { nagiosUnknown } from './view/nagios';

export const FORMATS = [
  'table',
  'json',
  'markdown',
  'junit',
  'github',
  'prometheus',
  'nagios',
] as const;
type Format = (typeof FORMATS)[number];

export interface PrintOptions extends OutputOptions<Format> {
  readonly all?: boolean;
  readonly quiet?: boolean;
}

/** Writes every output. Files and the step summary are written also when there is no news. */
export async function printReport(
  report: GatedReport,
  options: PrintOptions,
  io: Io,
): Promise<void> {
  const isSilent = options.quiet && !report.results.some(isNews);
  const outputs = isSilent ? fileOutputs(options) : options.output;
  if (options.output.some(({ format }) => format === 'github')) {
    await appendStepSummary(renderCheckMarkdown(report, options.all), io);
  }
  const render = async (format: Format, style: Style): Promise<string> =>
    format === 'github'
      ? (await render('table', style)) + annotateReport(report, locator(io))
      : renderCheck(report, format, style, options.all);
  await writeOutputs(outputs, render, io);
}

export function printDiagnosticAnnotations(diagnostics: readonly Diagnostic[], io: Io): void {
  io.stdout.write(annotateDiagnostics(diagnostics, locator(io)));
}

/**
 * To Nagios, exit code 2 means CRITICAL, so a mistake of usage must be UNKNOWN instead. This prints
 * that line, and returns an error that ends the run with exit code 3.
 */
export function asUnknown(error: unknown, io: Io): Error {
  const message = describeForNagios(error);
  io.stdout.write(nagiosUnknown(message));
  return new Error(message, { cause: error });
}

/** Does the same for what commander refuses, perhaps before it has come to `--output`. */
export function treatBadArgumentsAsUnknown(command: Command, io: Io): void {
  const isNagios = (): boolean => asksForNagios(command.parent?.args ?? []);
  const { outputError } = command.configureOutput();
  command
    .configureOutput({ outputError: (text, write) => isNagios() || outputError?.(text, write) })
    .exitOverride((error) => {
      throw error.exitCode !== 0 && isNagios() ? asUnknown(error, io) : error;
    });
}

function asksForNagios(args: readonly string[]): boolean {
  return args.some((arg, i) => {
    const followsFlag = args[i - 1] === '-o' || args[i - 1] === '--output';
    const format = followsFlag ? arg : /^(?:-o|--output=)(.+)/.exec(arg)?.[1];
    return /^nagios(=-)?$/i.test(format ?? '');
  });
}

function describeForNagios(error: unknown): string {
  const message = messageOf(error).replace(/^error: /, '');
  const diagnostics = error instanceof UsageError ? error.diagnostics : [];
  const first = diagnostics.find(isError);
  if (first === undefined) return message.replaceAll('\n', ' ');
  const place = first.location ? `${first.location.file}:${first.location.line}: ` : '';
  return `${message} (${place}${first.message})`;
}
