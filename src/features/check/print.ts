/** Prints the report of `slo check`, and does what GitHub Actions and Nagios expect beside it. */
import { appendFile } from 'node:fs/promises';
import path from 'node:path';
import type { Command } from 'commander';
import {
  causeOf,
  type Diagnostic,
  isError,
  messageOf,
  UsageError,
} from '../../core/model/diagnostic';
import type { GatedReport } from '../../core/model/result';
import { isNews } from './view/digest';
import { renderCheck } from './view/formats';
import { annotateDiagnostics, annotateReport, type Locate } from '../../ui/github';
import { renderCheckMarkdown } from './view/markdown';
import { nagiosUnknown } from './view/nagios';
import type { Style } from '../../ui/style';
import { type Io, warn } from '../../cli/io';
import { fileOutputs, type OutputOptions, writeOutputs } from '../../cli/outputs';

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

/** GitHub drops a summary of over 1 MiB whole. This leaves room for what else the step writes. */
const MOST_SUMMARY_BYTES = 900_000;

export function printDiagnosticAnnotations(diagnostics: readonly Diagnostic[], io: Io): void {
  io.stdout.write(annotateDiagnostics(diagnostics, locator(io)));
}

/** The summary only repeats the log, so failing to write it does not change the verdict. */
export async function appendStepSummary(markdown: string, io: Io): Promise<void> {
  const file = io.env.GITHUB_STEP_SUMMARY;
  if (!file) return;
  const bytes = Buffer.from(markdown);
  const kept = bytes.subarray(0, bytes.lastIndexOf('\n', MOST_SUMMARY_BYTES) + 1);
  const ending = kept.length < bytes.length ? '\nThe rest is in the log.\n' : '\n';
  await appendFile(path.resolve(io.cwd, file), kept.toString() + ending).catch((error: Error) => {
    warn(io, `cannot write the step summary: ${causeOf(error)}`);
  });
}

/** A step may run in a subfolder, but annotations name files from the repository's root. */
export function locator({ cwd, env }: Io): Locate {
  const root = env.GITHUB_WORKSPACE || cwd;
  return (file) => path.relative(root, path.resolve(cwd, file)).split(path.sep).join('/');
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
