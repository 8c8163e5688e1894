import { type Command, Option } from 'commander';
import type { ServerOptions } from '../context/server-options';
import { collect } from '../values';

export interface NotifyOptions extends ServerOptions {
  readonly notify?: boolean;
  readonly notifyTo?: readonly string[];
  readonly notifyState?: string;
  readonly dryRun?: boolean;
  readonly quiet?: boolean;
}

const HELP_GROUP = 'Notification options:';

export function addNotifyOptions(command: Command): Command {
  const options = [
    new Option('--notify', 'tell the default receivers and those that the specs name'),
    new Option('--notify-to <receiver>', 'tell this receiver of every SLO; repeatable').argParser(
      collect,
    ),
    new Option('--dry-run', 'print to standard error what would be sent, and send nothing'),
  ];
  for (const option of options) command.addOption(option.helpGroup(HELP_GROUP));
  return command;
}

/** Only a check looks for changes, and so only a check has a state file. */
export function notifyStateOption(): Option {
  const help = 'remember here what chats and webhooks were told (else SLO_NOTIFY_STATE)';
  return new Option('--notify-state <file>', help).helpGroup(HELP_GROUP);
}
