import { appendFile } from 'node:fs/promises';
import { relative, resolve, sep } from 'node:path';
import { InvalidArgumentError, Option } from 'commander';
import { causeOf, UsageError } from '../core/model/diagnostic';
import { closest, printable } from '../core/model/text';
import { writeAtomically } from '../core/project/files';
import { annotate, type Locate } from '../ui/github';
import { PLAIN, type Style } from '../ui/style';
import { renderView, type Views } from '../ui/views';
import { type Io, say, warn } from './io';
import { styleOf } from './terminal';

/** One `--output`. Without a file it goes to standard output. */
interface Output<Format extends string> {
  readonly format: Format;
  readonly file?: string;
}

export interface OutputOptions<Format extends string> {
  /** Exactly one of them is for standard output. */
  readonly output: readonly Output<Format>[];
}

/** `--output FORMAT[=FILE]`. The first format is printed unless another is asked for. */
export function outputOption(formats: readonly string[]): Option {
  const [format = ''] = formats;
  const fallback = { format };
  const collect = (text: string, earlier: readonly Output<string>[]): Output<string>[] => {
    const output = parseOutput(text, formats);
    const kept = earlier.filter((other) => other !== fallback || output.file !== undefined);
    if (kept.some(({ file }) => file === output.file)) {
      const place = output.file === undefined ? 'standard output' : printable(output.file);
      throw new InvalidArgumentError(
        `Only one format can go to ${place}. Give this one a file of its own: ${output.format}=FILE.`,
      );
    }
    return [...kept, output];
  };
  const help = 'what to print; FORMAT=FILE writes a file; repeatable';
  const option = new Option('-o, --output <format>', help).choices(formats);
  return option.argParser(collect).default([fallback], format);
}

/** The format that goes to standard output. */
export function printedFormat<Format extends string>({
  output,
}: OutputOptions<Format>): Format | undefined {
  return output.find(({ file }) => file === undefined)?.format;
}

/** Writes every output that it can, and then throws if some file could not be written. */
export async function writeOutputs<Format extends string>(
  outputs: readonly Output<Format>[],
  render: (format: Format, style: Style) => string,
  io: Io,
): Promise<void> {
  const faults: string[] = [];
  for (const { format, file } of outputs) {
    if (file === undefined) {
      io.stdout.write(render(format, styleOf(io.stdout, io.env)));
      continue;
    }
    const text = render(format, PLAIN);
    await writeAtomically(resolve(io.cwd, file), text).catch((error: Error) => {
      faults.push(`cannot write ${file}: ${causeOf(error)}`);
    });
  }
  if (faults.length > 0) throw new UsageError(faults.join('; '));
}

/** Says which file could not be written, and lets the run go on to its notifications and verdict. */
export async function wasWritten(writing: Promise<void>, io: Io): Promise<boolean> {
  try {
    await writing;
    return true;
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    say(io, `error: ${error.message}`);
    return false;
  }
}

function parseOutput(text: string, formats: readonly string[]): Output<string> {
  const [name = '', ...rest] = text.split('=');
  const typed = name.trim().toLowerCase();
  // What is drawn for a terminal is `table` in every command, also where it is mostly text.
  const format = typed === 'text' && formats.includes('table') ? 'table' : typed;
  if (!formats.includes(format)) {
    const near = closest(format, formats);
    const hint = near === undefined ? '' : `Did you mean ${near}? `;
    throw new InvalidArgumentError(`${hint}The formats are ${formats.join(', ')}.`);
  }
  const file = rest.join('=');
  if (rest.length > 0 && file === '') throw new InvalidArgumentError('Name a file after the "=".');
  return file === '' || file === '-' ? { format } : { format, file };
}

/**
 * `github` is the table with annotations, and the Markdown as the step's summary. That summary and
 * the files are written even when nothing `isPrinted`.
 */
export async function writeViews<Format extends string>(
  outputs: readonly Output<Format>[],
  views: Views<NoInfer<Format>>,
  io: Io,
  isPrinted = true,
): Promise<void> {
  if (outputs.some(({ format }) => format === 'github')) {
    await appendStepSummary(renderView(views, 'markdown'), io);
  }
  const render = (format: Format, style: Style): string =>
    renderView(views, format, style) +
    (format === 'github' ? annotate(views.annotations?.() ?? [], locator(io)) : '');
  await writeOutputs(
    outputs.filter(({ file }) => isPrinted || file !== undefined),
    render,
    io,
  );
}

/** GitHub drops a summary of over 1 MiB whole. This leaves room for what else the step writes. */
const MOST_SUMMARY_BYTES = 900_000;

/** The summary only repeats the log, so failing to write it does not change the verdict. */
async function appendStepSummary(markdown: string, io: Io): Promise<void> {
  const file = io.env.GITHUB_STEP_SUMMARY;
  if (!file) return;
  const bytes = Buffer.from(markdown);
  const kept = bytes.subarray(0, bytes.lastIndexOf('\n', MOST_SUMMARY_BYTES) + 1);
  const ending = kept.length < bytes.length ? '\nThe rest is in the log.\n' : '\n';
  await appendFile(resolve(io.cwd, file), kept.toString() + ending).catch((error: Error) => {
    warn(io, `cannot write the step summary: ${causeOf(error)}`);
  });
}

/** A step may run in a subfolder, but annotations name files from the repository's root. */
export function locator({ cwd, env }: Io): Locate {
  const root = env.GITHUB_WORKSPACE || cwd;
  return (file) => relative(root, resolve(cwd, file)).split(sep).join('/');
}
