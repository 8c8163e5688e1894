import { type Command, Option } from 'commander';
import { ledgerOption, type LedgerOptions } from '../ledger/folder';
import { addServerOptions, type ServerOptions } from './server-options';
import { atOption, type AtOptions } from './times';

export type MeasureOptions = ServerOptions & LedgerOptions & AtOptions;

/** A script may give the same shared options to every command, also to one that stays offline. */
export function addIgnoredOptions(command: Command): Command {
  const shared = ['--url <url>', '--at <time>', '--ledger <dir>', '--no-ledger', '--verbose'];
  for (const flags of shared) command.addOption(new Option(flags).hideHelp());
  return command;
}

export function addMeasureOptions(command: Command): Command {
  const options = [
    atOption(),
    ledgerOption(),
    new Option('--no-ledger', 'ask the server for everything, and keep nothing'),
  ];
  for (const option of options) command.addOption(option.helpGroup('Counting options:'));
  return addServerOptions(command);
}
