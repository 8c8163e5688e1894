import { type Command, Option } from 'commander';
import type { Config } from '../../config/load';
import { UsageError } from '../../model/diagnostic';
import type { PeriodReport } from '../../model/period-report';
import type { CheckReport } from '../../model/result';
import type { ServerOptions } from '../context/server-options';
import type { Io } from '../io';

export interface NotifyOptions extends ServerOptions {
  readonly notify?: boolean;
  readonly notifyTo?: readonly string[];
  readonly notifyState?: string;
  readonly dryRun?: boolean;
  readonly quiet?: boolean;
}

/** Each says on standard error what went wrong, and resolves with whether all was delivered. */
export interface Notifier {
  readonly check: (report: CheckReport) => Promise<boolean>;
  /** `period` tells one recurring report from another. */
  readonly report: (report: PeriodReport, period: string) => Promise<boolean>;
}

/** Only a check looks for changes, and so only a check has a state file. */
export function addNotifyOptions(command: Command): Command {
  const options = [
    new Option('--notify', 'tell the default receivers and those that the specs name'),
    new Option('--notify-to <receiver>', 'tell this receiver of every SLO; repeatable').argParser(
      (name, earlier: string[] = []) => [...earlier, name],
    ),
    new Option('--dry-run', 'print to standard error what would be sent, and send nothing'),
  ];
  if (command.name() === 'check') {
    const help = 'remember here what chats and webhooks were told (else SLO_NOTIFY_STATE)';
    options.push(new Option('--notify-state <file>', help));
  }
  for (const option of options) command.addOption(option.helpGroup('Notification options:'));
  return command;
}

/** Undefined unless the options ask for notifications. Throws a `UsageError`. */
export async function openNotifier(
  options: NotifyOptions,
  { config }: { readonly config: Config },
  io: Io,
): Promise<Notifier | undefined> {
  if (options.notify || options.notifyTo) {
    const { createNotifier } = await import('./notifier');
    return createNotifier(options, config, io);
  }
  if (options.dryRun) throw new UsageError('--dry-run needs --notify or --notify-to.');
  return undefined;
}
