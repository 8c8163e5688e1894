/** `--notify` and its companions. */
import { Option } from 'commander';
import type { SloCommand } from '../../cli/command';
import { type Io, say } from '../../cli/io';
import { collect } from '../../cli/values';
import { UsageError } from '../../core/model/diagnostic';
import { printable } from '../../core/model/text';
import type { Workspace } from '../../core/project/workspace';
import { withoutLogCommands } from '../../ui/escape';
import { createNotifier } from './notifier';
import type { Notification, NotificationStore, Notifier } from './types';

export interface NotifyFlags {
  readonly notify?: boolean;
  readonly notifyTo?: readonly string[];
  readonly notifyState?: string;
  readonly dryRun?: boolean;
  readonly quiet?: boolean;
}

export function addNotifyOptions(command: SloCommand): SloCommand {
  return command
    .optionsGroup('Notification options:')
    .option('--notify', 'tell the default receivers and those that the specs name')
    .option('--notify-to <receiver>', 'tell this receiver of every SLO; repeatable', collect)
    .option('--dry-run', 'print to standard error what would be sent, and send nothing');
}

/** Only a check looks for changes, and so only a check has a state file. */
export function notifyStateOption(): Option {
  const help = 'remember here what chats and webhooks were told (else SLO_NOTIFY_STATE)';
  return new Option('--notify-state <file>', help);
}

/** Undefined unless the flags ask for notifications. */
export async function openNotifier(
  workspace: Workspace,
  flags: NotifyFlags,
  store?: NotificationStore,
): Promise<Notifier | undefined> {
  const { notify: routed, notifyTo: receivers, notifyState: stateFile, dryRun } = flags;
  const options = { routed, receivers, stateFile, store, dryRun };
  if (routed || receivers) return createNotifier(workspace, options);
  if (dryRun) throw new UsageError('--dry-run needs --notify or --notify-to.');
  return undefined;
}

/** Says on standard error how each delivery went, and returns whether none has failed. */
export function printNotifications(
  notifications: readonly Notification[] = [],
  { quiet }: NotifyFlags,
  io: Io,
): boolean {
  for (const { receiver, summary, error, requests } of notifications) {
    if (error !== undefined) {
      if (!io.signal.aborted) say(io, `error: could not notify "${receiver}": ${error}`);
    } else if (requests) {
      for (const { method, path, body } of requests) {
        const lines = [`${receiver}: ${method} <url>${path}`, ...body.split('\n')];
        io.stderr.write(withoutLogCommands(lines.map(printable).join('\n')));
      }
      const outcome = summary ? `would send: ${summary}` : 'nothing new to send';
      say(io, `${receiver}: dry run, ${outcome}`);
    } else if (summary !== undefined && !quiet) say(io, `Notified ${receiver}: ${summary}`);
  }
  return notifications.every(({ error }) => error === undefined);
}
