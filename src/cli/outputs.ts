import { resolve } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { causeOf, UsageError } from '../core/model/diagnostic';
import { closest, printable } from '../core/model/text';
import { writeAtomically } from '../core/project/files';
import { PLAIN, type Style } from '../ui/style';
import { type Io, say } from './io';
import { styleOf } from './terminal';

/** One `--output`. Without a file it goes to standard output. */
export interface Output<Format extends string> {
  readonly format: Format;
  readonly file?: string;
}

export interface OutputOptions<Format extends string> {
  /** Exactly one of them is for standard output. */
  readonly output: readonly Output<Format>[];
}

/** Adds `--output FORMAT[=FILE]`. The first format is printed unless another is asked for. */
export function addOutputOption(command: Command, formats: readonly string[]): Command {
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
  return command.addOption(option.argParser(collect).default([fallback], format));
}

/** The format that goes to standard output. */
export function printedFormat<Format extends string>({
  output,
}: OutputOptions<Format>): Format | undefined {
  return output.find(({ file }) => file === undefined)?.format;
}

export function fileOutputs<Format extends string>({
  output,
}: OutputOptions<Format>): Output<Format>[] {
  return output.filter(({ file }) => file !== undefined);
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
