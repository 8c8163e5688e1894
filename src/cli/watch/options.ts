import { type Command, Option } from 'commander';
import { UsageError } from '../../model/diagnostic';
import { DAY } from '../../model/time';
import { type OutputOptions, printedFormat } from '../print/outputs';
import { duration } from '../values';

export interface WatchOptions {
  /** Seconds from the start of one round to the start of the next. */
  readonly watch?: number;
}

export function addWatchOption(command: Command): Command {
  const help = 'evaluate again and again; piped, print a line for each change';
  return command.addOption(
    new Option('-w, --watch [interval]', help).preset('30s').argParser(parseInterval),
  );
}

export function checkWatchable(options: WatchOptions & OutputOptions<string>): void {
  const format = printedFormat(options);
  if (options.watch === undefined || format === 'table') return;
  throw new UsageError(`--watch prints the table. Write a file with --output ${format}=FILE.`);
}

/** A bare number is seconds, as for watch(1). */
function parseInterval(text: string): number {
  const advice = 'Give an interval from 1s to 1d, such as 30s. Ids and paths go before --watch.';
  return duration(advice, 1, DAY)(/^\d+$/.test(text) ? `${text}s` : text);
}
