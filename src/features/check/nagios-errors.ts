/** To Nagios, exit code 2 means CRITICAL, so a mistake of usage must be UNKNOWN instead. */
import type { Command } from 'commander';
import { type Io } from '../../cli/io';
import { isError, messageOf, UsageError } from '../../core/model/diagnostic';
import { nagiosUnknown } from './view/nagios';

/** Prints the UNKNOWN line, and returns an error that ends the run with exit code 3. */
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
